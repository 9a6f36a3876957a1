"""From locations' names to points, in robots and tasks."""

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeVar

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Point
from opmatsp_ros.floor.locations import MAX_LOCATIONS, ROLES, Location, Locations, NamedPoint, name_of
from opmatsp_ros.model import checks
from opmatsp_ros.model.listing import quoted

Listed = Mapping[str, Point | str] | Sequence[Location]
T = TypeVar("T")

POINT_FIELDS = ("position", "pod", "station", "target")


class _Checked(tuple[Location, ...]):
    """Spares each copy of a problem the checks."""


def location(name: Any, position: Any, role: Any = "") -> Location:
    try:
        label = str(checks.place("its name", checks.text("its name", name)))
        return Location(
            label, checks.place("position", position), role and checks.one_of("role", role, ROLES)
        )
    except InputError as error:
        raise InputError(f"location {name!r}: {error}") from None


def checked(given: Listed) -> tuple[Location, ...]:
    if isinstance(given, _Checked):
        return given
    if isinstance(given, str) or not isinstance(given, Iterable):
        raise InputError(f"locations must map names to points, or be a list of Location, not {given!r}")
    listed = [Location(*pair) for pair in given.items()] if isinstance(given, Mapping) else list(given)
    if len(listed) > MAX_LOCATIONS:
        raise InputError(f"{len(listed):,} locations are more than the limit of {MAX_LOCATIONS:,}")
    for each in listed:
        if not isinstance(each, Location):
            raise InputError(f"each location must be a Location, not {each!r}")
    result = _Checked(location(each.name, each.position, each.role) for each in listed)
    for name, count in Counter(each.name for each in result).items():
        if count > 1:
            raise InputError(f"location {name!r}: duplicate name, used {count} times; give each its own")
    return result


def names_in(item: object) -> dict[str, str]:
    """Field -> name, for each point of a robot or task that has one."""
    return {key: name for key in POINT_FIELDS if (name := name_of(vars(item).get(key)))}


def lacks_a_point(item: object) -> bool:
    """Whether a robot or task holds a name that has not been looked up."""
    return str in map(type, map(vars(item).get, POINT_FIELDS))


def unknown_names(item: object, locations: Locations) -> list[str]:
    values = map(vars(item).get, POINT_FIELDS)
    return [name for name in values if isinstance(name, str) and name not in locations]


def resolve(item: T, locations: Locations) -> T:
    """The robot or task with a point for each name. InputError names the field, but not its owner."""
    points = {}
    for key in POINT_FIELDS:
        if isinstance(name := vars(item).get(key), str):
            try:
                points[key] = locations.find(name)
            except InputError as error:
                raise InputError(f"{key} {error}") from None
    return replace(item, **points) if points else item  # type: ignore[type-var]


def resolve_known(item: T, positions: Mapping[str, Point | str]) -> T:
    """As far as that goes without the floor."""
    found = {}
    for key, name in names_in(item).items():
        if name in positions:
            position = positions.get(other, other) if isinstance(other := positions[name], str) else other
            found[key] = position if isinstance(position, str) else NamedPoint(position, name)
    return replace(item, **found) if found else item  # type: ignore[type-var]


def resolve_all(items: Sequence[Any], locations: Locations) -> tuple[Any, ...]:
    """An error also lists the other unknown names, so that one run shows all that must be corrected."""
    resolved = []
    for item in items:
        try:
            resolved.append(resolve(item, locations))
        except InputError as error:
            _, *others = dict.fromkeys(name for each in items for name in unknown_names(each, locations))
            more = f" (also unknown: {quoted(others)})" if others else ""
            raise InputError(f"{type(item).__name__.lower()} {item.id!r}: {error}{more}") from None
    return tuple(resolved)
