"""Which tasks can be done on a floor, and from where, without a robot ever being trapped."""

from collections.abc import Collection
from typing import Protocol, cast

import numpy as np

from opmatsp_ros.floor.base import Bools, Floats, Floor, Ints, Point, Ways, points


class OneWay(Protocol):
    """What a floor has besides, if a robot can leave a region for good or its load limits where it drives."""

    @property
    def laden(self) -> Ways:
        """For a robot that carries a pod."""

    @property
    def laden_shortcuts(self) -> bool:
        """Whether doing a task can take a robot somewhere sooner than driving there empty."""

    def onward(self, regions: Ints) -> Ints:
        """The region that a robot in each of these moves on to, if it has no work where it is."""

    def task_regions(self, pods: Floats, destinations: Floats, moves: Bools) -> Ints:
        """As the function of this name."""

    def no_way(self, pod: Point, destination: Point, move: bool) -> str:
        """As the function of this name."""


def one_way(floor: Floor) -> OneWay | None:
    return cast(OneWay, floor) if hasattr(floor, "no_way") else None


def ways(floor: Floor, laden: bool) -> Ways:
    """The distances and paths of a robot with a pod, or without."""
    found: Ways = getattr(floor, "laden", floor) if laden else floor
    return found


def onward(floor: Floor, regions: Ints) -> Ints:
    return lanes.onward(regions) if (lanes := one_way(floor)) else regions


def task_regions(floor: Floor, pods: Floats, destinations: Floats, moves: Bools) -> Ints:
    """A robot in a task's region can do it and be back there. It is -1 for a task that has none."""
    if lanes := one_way(floor):
        return lanes.task_regions(pods, destinations, moves)
    at_pod = floor.regions(pods)
    return np.where(at_pod == floor.regions(destinations), at_pod, -1)


def no_way(floor: Floor, pod: Point, destination: Point, move: bool) -> str:
    """Why a task has no region, though a robot can stand at both of its points."""
    if lanes := one_way(floor):
        return lanes.no_way(pod, destination, move)
    at_pod, at_destination = floor.regions(points([pod, destination])).tolist()
    noun = "target" if move else "station"
    return f"its {noun} is walled off from its pod{barrier(floor, [at_pod], [at_destination])}"


def barrier(floor: Floor, regions: Collection[int], others: Collection[int]) -> str:
    """What parts these regions from those, as " by a keep-out zone" after "walled off". It may be ""."""
    return str(floor.barrier(regions, others)) if hasattr(floor, "barrier") else ""
