"""Finds the keys of a Nav2 map that give its shades of grey a meaning which was surely not meant."""

import numpy as np
from numpy.typing import NDArray

from opmatsp_ros.floor.grid.occupancy import OCCUPIED

# What the map savers write in `trinary` mode.
_SAVED_FREE, _SAVED_UNKNOWN, _SAVED_WALL = 254, 205, 0
_UNKNOWN_GREYS = range(200, _SAVED_UNKNOWN + 1)
"""An image editor may darken the grey a little."""
_GREYS = slice(20, 236)
_PAINTED_SHARE = 0.1
"""A shade with this share of all grey pixels was painted; blurred edges and gradients spread over many."""
_AMPLE_SHARE = 0.01
"""So was one with this share of all pixels, whatever other greys there are."""
_LEAST_SHARE = 1e-4
"""Of all pixels. Fewer are stray ones."""


def misread_shades(
    counts: NDArray[np.int64],
    by_shade: NDArray[np.int8],
    mode: str,
    negate: bool,
    free_thresh: float,
    mask: bool,
) -> str:
    """`counts` holds each shade's opaque pixels, and `by_shade` its cell value. Empty if all is well."""
    if mode == "raw":
        if negate:
            return "negate has no effect with mode: raw; set it to 0, and invert the image if that was meant"
        if counts[_SAVED_FREE] > counts[_SAVED_WALL] > 0:
            return "mode: raw makes black walls free and white floor unknown; set mode: trinary"
        return ""
    if negate and counts[_SAVED_FREE] > counts[_SAVED_WALL] > 0:
        return "negate makes this image's black walls free and its white floor occupied; set negate: 0"
    for shade in _painted(counts):
        # As it would be without `negate`.
        plain = 255 - shade if negate else shade
        passable, grey = 0 <= by_shade[shade] < OCCUPIED, f"{counts[shade]:,} pixels of grey {shade}"
        if mask:
            if by_shade[shade] not in (0, OCCUPIED) and plain not in _UNKNOWN_GREYS:
                return f"{grey} are short of occupied_thresh and forbid nothing; lower it, or repaint them"
        elif not passable or not (counts[::-1] if negate else counts)[_SAVED_UNKNOWN + 1 :].any():
            continue  # With nothing lighter, this grey is the floor.
        elif mode == "scale" and plain == _SAVED_UNKNOWN:
            return (
                f"mode: scale makes unknown space ({grey}) free floor, whatever free_thresh is; "
                "set mode: trinary and free_thresh: 0.196"
            )
        elif mode == "trinary" and plain in _UNKNOWN_GREYS:
            return (
                f"free_thresh: {free_thresh:g} makes unknown space ({grey}) free floor, such as inside racks "
                "and outside the building; set free_thresh: 0.196"
            )
    return ""


def _painted(counts: NDArray[np.int64]) -> list[int]:
    least = np.clip(
        _PAINTED_SHARE * counts[_GREYS].sum(), _LEAST_SHARE * counts.sum(), _AMPLE_SHARE * counts.sum()
    )
    painted = [shade for shade in range(256)[_GREYS] if counts[shade] > least]
    return sorted(painted, key=lambda shade: -counts[shade])
