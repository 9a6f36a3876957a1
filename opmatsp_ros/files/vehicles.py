"""The file of settings for VDA 5050 vehicles."""

import reprlib
from collections.abc import Callable
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from opmatsp_ros.errors import InputError
from opmatsp_ros.files import values
from opmatsp_ros.files.document import read_document
from opmatsp_ros.robot.vda5050.settings import FleetSettings, VehicleSettings

VERSION = 1

_TEXTS = "lhd", "stationType", "stationName", "loadType", "loadId", "side"
"""The standard's action parameters that are text, however they look."""
_SWITCHES = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}


def read_vehicles(path: str | Path) -> FleetSettings:
    path = Path(path).expanduser()
    document = read_document(path)
    with values.located(path):
        top = values.mapping("the file", document, ("version", "defaults", "vehicles"))
        if (version := values.number("version", top.get("version") or str(VERSION))) != VERSION:
            raise InputError(f"it has version {version:g}, and this release reads up to {VERSION}")
        defaults = _settings("defaults", top.get("defaults"), VehicleSettings())
        listed = _any_mapping("vehicles", top.get("vehicles"))
        own = {values.text("a serial number", serial): entry for serial, entry in listed.items()}
        return FleetSettings(
            defaults, {s: _settings(f"vehicle {s!r}", entry, defaults) for s, entry in own.items()}
        )


def _settings(name: str, entry: Any, base: VehicleSettings) -> VehicleSettings:
    given = values.mapping(name, _any_mapping(name, entry), [field.name for field in fields(base)])
    with values.located(name):
        read = {key: _READERS[key](key, value) for key, value in given.items()}
        read |= {key: {**getattr(base, key), **read[key]} for key in ("pick", "drop") if key in read}
        return replace(base, **read)


def _any_mapping(name: str, value: Any) -> dict[str, Any]:
    if isinstance(value, dict):
        return value
    if not values.is_absent(value):
        raise InputError(f"{name} must be a mapping, not {reprlib.repr(value)}")
    return {}


def _switch(name: str, value: Any) -> bool:
    found = value if isinstance(value, bool) else _SWITCHES.get(str(value).strip().lower())
    if found is None:
        raise InputError(f"{name} must be true or false, not {reprlib.repr(value)}")
    return found


def _whole(name: str, value: Any) -> float:
    number = values.number(name, value)
    return int(number) if number.is_integer() else number


def _names(name: str, value: Any) -> frozenset[str]:
    return frozenset(values.labels(name, value))


def _parameters(name: str, value: Any) -> dict[str, Any]:
    return {key: _parameter(key, each) for key, each in _any_mapping(name, value).items()}


def _parameter(key: str, value: Any) -> Any:
    """The reader does not tell `5` from `"5"`, so what looks like a number is one. None is not sent."""
    if isinstance(value, dict):
        return _parameters(key, value)
    if isinstance(value, list):
        return [_parameter(key, item) for item in value]
    if not isinstance(value, str) or values.is_absent(value):
        return value if isinstance(value, bool) else None
    if key not in _TEXTS:
        with suppress(InputError):
            return _whole(key, value)
    return {"true": True, "false": False}.get("" if key in _TEXTS else value, values.text(key, value))


_READERS: dict[str, Callable[[str, Any], Any]] = {
    **{field.name: values.number for field in fields(VehicleSettings)},
    **dict.fromkeys(("managed", "follows_curves", "old_instant_actions", "repeats_actions"), _switch),
    **dict.fromkeys(("capabilities", "omit", "ignore"), _names),
    **dict.fromkeys(("pick", "drop"), _parameters),
    "map_id": values.text,
    "charging": values.keyword,
    "horizon": _whole,
}
