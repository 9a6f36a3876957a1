"""The look that all pictures share."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style

INK = "#22262b"
MUTED = "#8a9099"
WALL = "#c3c8cf"
LANE = "#dfe2e6"
ARROW = "#565d66"
KEEPOUT = "#f3cfcb"
POD = "#6b5236"
CHARGER = "#1b7f4b"
ALERT = "#c62828"

_LONGEST_LABEL = 16
_SETTINGS: dict[str, Any] = {
    "text.parse_math": False,  # Users' ids may hold dollar signs.
    "svg.fonttype": "none",
    "svg.hashsalt": "opmatsp",
    "font.size": 9,
    "axes.titlesize": 10,
    "axes.titlelocation": "left",
    "axes.edgecolor": MUTED,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "text.color": INK,
    "legend.frameon": False,
    "figure.dpi": 110,
    "figure.constrained_layout.use": True,
}


@contextmanager
def styled() -> Iterator[None]:
    """Draw with our settings, whatever the user's matplotlibrc says."""
    with matplotlib.style.context(["default", _SETTINGS]), warnings.catch_warnings():
        # There would be one for each character. A PNG shows a box for it, and an SVG keeps the text.
        warnings.filterwarnings("ignore", "Glyph .* missing from|Matplotlib currently does not support")
        yield


def label(name: str, longest: int = _LONGEST_LABEL) -> str:
    """An id, short and on one line. Both ends stay, as either may be what tells ids apart."""
    text = "".join(char if char.isprintable() else "?" for char in name)
    half = longest // 2
    return text if len(text) <= longest else f"{text[: half - 1]}…{text[-half:]}"


def number(value: float) -> str:
    return f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
