"""Values out of JSON that others wrote. Each function gives None, or nothing, for what is of no use."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any

from opmatsp_ros.model.checks import LARGEST

_LONGEST_TEXT = 200


def first(entry: Mapping[str, Any], *keys: str) -> Any:
    """For a field that the versions name differently."""
    return next((entry[key] for key in keys if entry.get(key) is not None), None)


def mapping(value: Any) -> Mapping[str, Any]:
    return value if isinstance(value, dict) else {}


def mappings(value: Any) -> list[Mapping[str, Any]]:
    return [item for item in value if isinstance(item, dict)] if isinstance(value, list) else []


def text(value: Any) -> str:
    """Short, and safe for a log or a ROS message."""
    spelt = value[:_LONGEST_TEXT] if isinstance(value, str) else str(value) if type(value) is int else ""
    return spelt if spelt.isprintable() else "".join(c if c.isprintable() else " " for c in spelt)


def number(value: Any) -> float | None:
    with suppress(TypeError, ValueError, OverflowError):
        if not isinstance(value, bool) and abs(found := float(value)) <= LARGEST:
            return found
    return None


def whole(value: Any) -> int:
    return int(number(value) or 0)


def flag(value: Any) -> bool | None:
    return value if isinstance(value, bool) else {"true": True, "false": False}.get(text(value).lower())
