"""Values of a graph's file, which hold numbers as numbers or as text, and errors that say where they are."""

import math
import reprlib
from collections.abc import Callable
from typing import Any, TypeVar

from opmatsp_ros.errors import InputError
from opmatsp_ros.files import values
from opmatsp_ros.model.checks import LARGEST

T = TypeVar("T")

_FAULTS = KeyError, TypeError, AttributeError, IndexError, ValueError
_ABSENT = (*values.NOTHING, "None")
_TRUTH = dict.fromkeys(("true", "yes", "on", "1"), True) | dict.fromkeys(("false", "no", "off", "0"), False)


def number(name: str, value: Any) -> float:
    try:
        if abs(result := float(value)) <= LARGEST and value is not True and value is not False:
            return result
    except (TypeError, ValueError, OverflowError):
        pass
    return values.number(name, str(value) if isinstance(value, int | float) else value)


def optional_number(name: str, value: Any) -> float | None:
    return None if value in _ABSENT else number(name, value)


def limit(name: str, value: Any) -> float:
    """A speed limit, where nothing and 0 both mean none."""
    speed = optional_number(name, value)
    if speed is not None and speed < 0:
        raise InputError(f"{name} must be 0 or more, not {speed:g}")
    return speed or math.inf


def flag(name: str, value: Any, default: bool = False) -> bool:
    if value in _ABSENT:
        return default
    if (truth := _TRUTH.get(str(value).strip().lower())) is None:
        raise InputError(f"{name} must be true or false, not {reprlib.repr(value)}")
    return truth


def label(name: str, value: Any) -> str:
    """An id or a name; empty if there is none. Editors write ids as numbers too."""
    if type(value) is str and value.isascii():
        return value.strip()
    if type(value) is int:
        return str(value)
    if isinstance(value, int | float):
        return str(value).removesuffix(".0")
    return "" if value is None else values.label(name, value)


def mapping(name: str, value: Any) -> dict[str, Any]:
    if isinstance(value, dict):
        return value
    if value in _ABSENT:
        return {}
    raise InputError(f"{name} must be a mapping, not {reprlib.repr(value)}")


def entries(name: str, value: Any) -> list[Any]:
    if isinstance(value, list):
        return value
    if value in _ABSENT:
        return []
    raise InputError(f"{name} must be a list, not {reprlib.repr(value)}")


def read_each(noun: str, items: Any, read: Callable[[Any], object], id_key: str = "") -> None:
    """An error names the entry by its id, or else by its index, from 0 as the formats count."""
    for index, item in enumerate(entries(f"the list of {noun} entries", items)):
        try:
            read(item)
        except _FAULTS as error:
            name = item.get(id_key) if isinstance(item, dict) else None
            cause = f"it is not laid out as the format says: {reprlib.repr(item)}"
            if isinstance(error, InputError | KeyError):
                cause = f"{error.args[0]} is missing" if isinstance(error, KeyError) else str(error)
            with values.located(f"{noun} {reprlib.repr(name)}" if name else f"{noun} number {index}"):
                raise InputError(cause) from None


def column(noun: str, items: Any, read: Callable[[Any], T]) -> list[T]:
    """As `read_each`, but quicker, for a function that only returns a value."""
    try:
        return list(map(read, entries(f"the list of {noun} entries", items)))
    except _FAULTS:
        read_each(noun, items, read)
        raise
