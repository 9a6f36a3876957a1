"""Checks of single values. Each returns the value in its normal form, or raises an error that names it."""

import math
import unicodedata
from collections.abc import Callable, Collection, Iterable, Mapping
from numbers import Integral, Real
from typing import Any, cast

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Point
from opmatsp_ros.floor.locations import NamedPoint

LARGEST = 1e12
"""No number may be larger, nor a positive one smaller than its inverse, so that no cost can overflow."""


def number(name: str, value: Any) -> float:
    if type(value) is not float and (isinstance(value, bool) or not isinstance(value, Real)):
        raise InputError(f"{name} must be a number, not {value!r}")
    if not -LARGEST <= cast(float, value) <= LARGEST:
        cause = "is not a finite number" if value != value or abs(value) == math.inf else "is too large"
        raise InputError(f"{name} {value} {cause}; the limit is {LARGEST:g}")
    return float(value)


def non_negative(name: str, value: Any) -> float:
    checked = number(name, value)
    if checked < 0:
        raise InputError(f"{name} must be 0 or more, not {checked:g}")
    return checked


def positive(name: str, value: Any) -> float:
    checked = number(name, value)
    if checked < 1 / LARGEST:
        raise InputError(
            f"{name} must be greater than {1 / LARGEST if checked > 0 else 0:g}, not {checked:g}"
        )
    return checked


def share(name: str, value: Any) -> float:
    checked = number(name, value)
    if not 0 <= checked <= 1:
        hint = f"; write {checked / 100:g} for {checked:g} %" if 1 < checked <= 100 else ""
        raise InputError(f"{name} must be from 0 to 1, not {checked:g}{hint}")
    return checked


def reserve(value: Any) -> float:
    if share("reserve", value) == 1:
        raise InputError("a reserve of 1 leaves no charge to drive on; lower it")
    return float(value)


def optional(check: Callable[[str, Any], float]) -> Callable[[str, Any], float | None]:
    return lambda name, value: None if value is None else check(name, value)


def whole(name: str, value: Any, least: int) -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}, not {value!r}")
    return int(value)


def point(name: str, value: Any) -> Point:
    try:
        x, y = value
    except (TypeError, ValueError):
        raise InputError(f"{name} must be a point [x, y], not {value!r}") from None
    return number(f"{name} x", x), number(f"{name} y", y)


def place(name: str, value: Any) -> Point | str:
    """A point, or a location's name, spelt as a file's reader would hand it over."""
    if isinstance(value, str):
        return unicodedata.normalize("NFC", text(name, value).strip())
    checked = point(name, value)
    return NamedPoint(checked, value.name) if isinstance(value, NamedPoint) else checked


def text(name: str, value: Any) -> str:
    if not isinstance(value, str) or not value.strip():
        raise InputError(f"{name} must be text that is not empty, not {value!r}")
    return value


def one_of(name: str, value: Any, choices: Collection[str]) -> str:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} {value!r} is not one of {', '.join(choices)}")
    return value


def names(name: str, value: Any) -> frozenset[str]:
    if isinstance(value, str | Mapping) or not isinstance(value, Iterable):
        raise InputError(f"{name} must be a list of names, not {value!r}")
    return frozenset(text(f"each of {name}", item) for item in value)
