"""The text of a field to its value. Every reader hands over scalars as they were spelt."""

import difflib
import os
import re
import reprlib
import unicodedata
from collections.abc import Collection, Iterator, Mapping
from contextlib import contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.budget import MAX_VALUES
from opmatsp_ros.model import Point, checks
from opmatsp_ros.model.problem import After

_NUMBER = re.compile(r"[+-]?((\d+\.?\d*|\.\d+)(e[+-]?\d+)?|nan|inf|infinity)", re.IGNORECASE)
_MOMENT = re.compile(
    r"(\d{4}-\d\d-\d\d)[T ](\d\d?)(:\d\d(?::\d\d)?)(?:[.,](\d+))? ?(?:([+-])(\d\d):?(\d\d)?|(Z))?",
    re.IGNORECASE,
)
# An East Asian keyboard types full-width forms, and a typeset minus is not a hyphen.
_TO_ASCII = {code: code - 0xFEE0 for code in range(0xFF01, 0xFF5F)} | {0x2212: ord("-")}
NOTHING = (None, "", "~", "null", "Null", "NULL")
_LONGEST_MESSAGE = 2_000
"""Characters. Only a message that quotes a huge value is longer; it loses its middle."""


@contextmanager
def located(place: object) -> Iterator[None]:
    """Say where in the input an error inside the block arose."""
    try:
        yield
    except InputError as error:
        message, half = f"{place}: {error}", _LONGEST_MESSAGE // 2
        if len(message) > _LONGEST_MESSAGE:
            message = f"{message[:half]}...{message[-half:]}"
        raise InputError(message) from None


def is_absent(value: Any) -> bool:
    return value in NOTHING


def mapping(name: str, value: Any, keys: Collection[str]) -> Mapping[str, Any]:
    if not isinstance(value, dict):
        raise InputError(
            f"{name} must be a mapping with the keys {', '.join(keys)}, not {reprlib.repr(value)}"
        )
    for key in value:
        if key not in keys:
            close = difflib.get_close_matches(key[:50].lower(), keys, n=1)
            remedy = f"did you mean {close[0]!r}?" if close else f"the keys are {', '.join(keys)}"
            raise InputError(f"unknown key {reprlib.repr(key)} in {name}; {remedy}")
    return value


def number(name: str, value: Any) -> float:
    if isinstance(value, str):
        spelt = value.strip()[:400].translate(_TO_ASCII)
        if len(spelt) < 400 and _NUMBER.fullmatch(spelt):
            return checks.number(name, float(spelt))
    raise InputError(f"{name} must be a number such as 2.5, not {reprlib.repr(value)}")


def share(name: str, value: Any) -> float:
    """From 0 to 1, or with a per cent sign."""
    if isinstance(value, str) and (spelt := value.strip().translate(_TO_ASCII)).endswith("%"):
        return checks.share(name, number(name, spelt[:-1]) / 100)
    return checks.share(name, number(name, value))


def seconds(name: str, value: Any) -> float:
    """From the start."""
    if isinstance(value, str) and _MOMENT.fullmatch(value.strip()):
        raise InputError(
            f"{name} must be seconds from the start, not {value.strip()!r}; only a running allocator takes "
            "a date"
        )
    return checks.non_negative(name, number(name, value))


def moment(name: str, value: Any) -> float:
    """ISO 8601, local unless it has a zone, as seconds since 1970. A number counts from submission."""
    spelt = text(name, value)[:400].translate(_TO_ASCII)
    if _NUMBER.fullmatch(spelt):
        return After(seconds(name, spelt))
    with suppress(ValueError, OverflowError):
        if match := _MOMENT.fullmatch(spelt):
            # Python 3.10 reads only the spelling that it writes.
            day, hour, rest, fraction, sign, hours, minutes, utc = match.groups()
            zone = "+00:00" if utc else f"{sign}{hours}:{minutes or '00'}" if sign else ""
            found = datetime.fromisoformat(f"{day}T{hour:0>2}{rest}{zone}").timestamp()
            return checks.positive(name, found + float(f"0.{fraction or 0}"))
    raise InputError(
        f"{name} must be seconds from now, or a date and time such as 2030-01-31T15:00+01:00, not "
        f"{reprlib.repr(value)}"
    )


def point(name: str, value: Any) -> Point:
    """[x, y], or {x, y} with the z of a ROS point allowed and dropped.

    A list of three is refused, since [1,5, 2] is as likely a decimal comma as a height.
    """
    if isinstance(value, dict):
        axes = mapping(name, value, ("x", "y", "z"))
        if "x" in axes and "y" in axes:
            x, y, *_ = (number(f"{name} {axis}", axes[axis]) for axis in "xyz" if axis in axes)
            return x, y
    elif isinstance(value, list) and len(value) == 2:
        return number(f"{name} x", value[0]), number(f"{name} y", value[1])
    raise InputError(f"{name} must be a point, [x, y] or {{x: 1, y: 2}}, not {reprlib.repr(value)}")


def place(name: str, value: Any) -> Point | str:
    """A point, or a location's name."""
    return label(name, value) if isinstance(value, str) else point(name, value)


def text(name: str, value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f"{name} must be text, not {reprlib.repr(value)}")
    if re.search("[\ud800-\udfff]", value):
        raise InputError(f"{name} {reprlib.repr(value)} holds half of a Unicode character")
    return value.strip()


def keyword(name: str, value: Any) -> str:
    """One of our own words, such as a kind, in any case."""
    return text(name, value).translate(_TO_ASCII).lower()


def label(name: str, value: Any) -> str:
    """An id or a capability. Two that look the same are the same, however their accents were composed."""
    return unicodedata.normalize("NFC", text(name, value))


def labels(name: str, value: Any) -> list[str]:
    """A list of names, or one text that separates them with commas, semicolons or bars."""
    if isinstance(value, list):
        return [label(f"each of {name}", item) for item in value]
    # Brackets and quotes are what a table holds after a list was written into one cell.
    parts = re.split("[,;|\n]", label(name, value).removeprefix("[").removesuffix("]"), maxsplit=MAX_VALUES)
    if len(parts) > MAX_VALUES:
        raise InputError(f"{name} holds more than the limit of {MAX_VALUES:,} values; cut it")
    return [bare for part in parts if (bare := part.strip().strip("'\""))]


def path(name: str, value: Any, folder: Path) -> Path:
    """A path relative to `folder`, which may have been written on Windows."""
    return folder / os.path.expanduser(text(name, value).replace("\\", "/"))
