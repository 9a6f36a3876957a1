"""Places by name: those that the user lists, and those that a floor brings along."""

import difflib
import heapq
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floor, Ints, Point

MAX_LOCATIONS = 200_000
ROLES = ("charger", "parking", "station", "storage")

_LONGEST_SHOWN = 100
_COMPARED = 40
"""Names that an unknown one is compared with in full. The others share too few letters with it."""


class NamedPoint(tuple[float, float]):
    """A point that remembers the name it was given by. In every other way it is the point."""

    name: str

    def __new__(cls, point: Point, name: str) -> "NamedPoint":
        named = super().__new__(cls, point)
        named.name = name
        return named

    def __reduce__(self) -> tuple[Any, ...]:
        return NamedPoint, (tuple(self), self.name)


def name_of(point: Point | str | None) -> str:
    """Empty for bare coordinates."""
    return point if isinstance(point, str) else getattr(point, "name", "")


def describe(point: Point) -> str:
    """For a message."""
    place = f"({point[0]:g}, {point[1]:g})"
    return f"{point.name!r} {place}" if isinstance(point, NamedPoint) else place


@dataclass(frozen=True)
class Location:
    """`position` is a point, or the name of a graph's node or station. `role` is one of ROLES, or empty."""

    name: str
    position: Point | str
    role: str = ""


class Landmarks(NamedTuple):
    """A floor's own names, as its attribute `landmarks`."""

    positions: Mapping[str, Point]
    roles: Mapping[str, tuple[str, ...]]
    """Role -> names."""
    notable: tuple[str, ...]
    """The names that somebody chose, unlike most nodes' ids."""

    @classmethod
    def of(cls, floor: Floor) -> "Landmarks":
        return getattr(floor, "landmarks", None) or cls({}, {}, ())


class Locations:
    """Every name of a site. A listed location wins over the floor's of the same name."""

    def __init__(self, listed: Iterable[Location], landmarks: Landmarks) -> None:
        self._landmarks, self._listed = landmarks, list(listed)
        self._own: dict[str, Point] = {
            e.name: e.position for e in self._listed if not isinstance(e.position, str)
        }
        aliases = {}
        for each in self._listed:
            if isinstance(each.position, str):
                if each.position not in self and any(
                    other.name == each.position for other in self._listed if other is not each
                ):
                    raise InputError(
                        f"location {each.name!r}: position {each.position!r} is itself only a name; give "
                        "what that stands for"
                    )
                try:
                    aliases[each.name] = self.find(each.position)
                except InputError as error:
                    raise InputError(f"location {each.name!r}: position {error}") from None
        self._own |= aliases

    def __contains__(self, name: str) -> bool:
        return name in self._own or name in self._landmarks.positions

    def find(self, name: str) -> NamedPoint:
        """Raises InputError, with the closest matches, for an unknown name."""
        point = self._own.get(name) or self._landmarks.positions.get(name)
        if point is None:
            raise InputError(self.why_unknown(name))
        return NamedPoint(point, name)

    def why_unknown(self, name: str) -> str:
        if not self._own and not self._landmarks.positions:
            remedy = "no locations are given; list them, or write a point as [x, y]"
        elif close := self._closest(name):
            remedy = f"did you mean {' or '.join(map(repr, close))}?"
        else:
            some = heapq.nsmallest(3, self._own or self._landmarks.notable or self._landmarks.positions)
            remedy = f"none is like it; the names look like {', '.join(map(repr, some))}"
        return f"{name[:_LONGEST_SHOWN]!r} is not a known location; {remedy}"

    def with_role(self, role: str) -> list[NamedPoint]:
        """Each place once."""
        names = [each.name for each in self._listed if each.role == role]
        names += [name for name in self._landmarks.roles.get(role, ()) if name not in self._with_own_role]
        return list(dict.fromkeys(map(self.find, names)))

    def notable(self) -> list[NamedPoint]:
        """All but the nodes that have only an id."""
        with_roles = (name for names in self._landmarks.roles.values() for name in names)
        return [
            self.find(name) for name in dict.fromkeys([*self._own, *self._landmarks.notable, *with_roles])
        ]

    @cached_property
    def _with_own_role(self) -> set[str]:
        return {each.name for each in self._listed if each.role}

    @cached_property
    def _index(self) -> tuple[list[str], dict[str, Ints]]:
        """Every name, and for each run of three letters the names that have it."""
        names, holders = list(dict.fromkeys([*self._own, *self._landmarks.positions])), dict[str, list[int]]()
        for number, name in enumerate(names):
            for run in _runs(name):
                holders.setdefault(run, []).append(number)
        return names, {run: np.array(numbers) for run, numbers in holders.items()}

    def _closest(self, name: str) -> list[str]:
        (names, holders), wanted = self._index, name[:_LONGEST_SHOWN]
        if len(names) > _COMPARED:
            found = [holders[run] for run in _runs(wanted) if run in holders]
            shared = np.bincount(np.concatenate([np.zeros(0, np.int64), *found]), minlength=len(names))
            names = [names[i] for i in np.argpartition(-shared, _COMPARED)[:_COMPARED].tolist()]
        folded = {each.casefold(): each for each in names}
        return [
            folded[each] for each in difflib.get_close_matches(wanted.casefold(), folded, n=3, cutoff=0.5)
        ]


def _runs(name: str) -> set[str]:
    padded = f" {name[:_LONGEST_SHOWN].casefold()} "
    return {padded[i : i + 3] for i in range(len(padded) - 2)}
