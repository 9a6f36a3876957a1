"""The whole check: the floor, the locations on it, and then the robots and tasks."""

import math
import warnings
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, Protocol, cast

import numpy as np

from opmatsp_ros.checking.findings import Finding, Report, counted
from opmatsp_ros.errors import InputError
from opmatsp_ros.files import open_floor
from opmatsp_ros.files.problems import floor_of, read_parts
from opmatsp_ros.files.snaps import far_snaps, warn_of_snaps
from opmatsp_ros.floor.base import Floats, Floor, Point, points
from opmatsp_ros.floor.locations import Landmarks, Locations, describe
from opmatsp_ros.model import Location, Problem, Robot, naming
from opmatsp_ros.model.eligibility import Eligibility

_SAME_PLACE = 0.05


class FloorCheck(Protocol):
    def summary(self) -> str: ...
    def home(self) -> Point: ...
    def causes(self, places: Floats) -> list[str]: ...
    def findings(self) -> Iterator[Finding]: ...


class _OpenCheck:
    def summary(self) -> str:
        return "an open floor"

    def home(self) -> Point:
        return 0.0, 0.0

    def causes(self, places: Floats) -> list[str]:
        return [""] * len(places)

    def findings(self) -> Iterator[Finding]:
        return iter(())


def check(path: str | Path | None = None, *, encoding: str | None = None, **given: Any) -> Report:
    """Takes what `load` does, but needs no robots or tasks. Only unreadable input raises InputError."""
    findings: list[Finding] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        parts = read_parts(path, encoding, **given)
        if not parts:
            raise InputError("there is nothing to check; give an instance file, --map or --locations")
        floor = open_floor(**floor_of(parts), encoding=encoding)
        site = _known_part(floor, parts, findings)
        warn_of_snaps(site)
    of_floor = _check_for(floor)
    findings += [*of_floor.findings(), *_of_locations(site, of_floor), *_of_work(site, of_floor)]
    findings += [
        Finding("warning", text, problem=False) for text in dict.fromkeys(str(w.message) for w in caught)
    ]
    return Report(site, _summary(site, of_floor, parts), sorted(findings, key=lambda each: not each.problem))


def _check_for(floor: Floor) -> FloorCheck:
    # Each loads only what its kind of floor has loaded already.
    if hasattr(floor, "lanes"):
        from opmatsp_ros.checking.lanes import LaneCheck

        return LaneCheck(cast(Any, floor))
    if hasattr(floor, "grid"):
        from opmatsp_ros.checking.grids import GridCheck

        return GridCheck(cast(Any, floor))
    return _OpenCheck()


def _known_part(floor: Floor, parts: dict[str, Any], findings: list[Finding]) -> Problem:
    """Without whatever has an unknown name, for which there is a finding instead."""

    def known(items: Sequence[Any], names: Locations) -> list[Any]:
        kept = []
        for item in items:
            if not (unknown := naming.unknown_names(item, names)):
                kept.append(item)
                continue
            owner = f"{type(item).__name__.lower()} {item.name if isinstance(item, Location) else item.id!r}"
            findings.extend(
                Finding("unknown name", f"{owner}: {names.why_unknown(name)}") for name in unknown
            )
        return kept

    listed, landmarks = parts.get("locations", ()), Landmarks.of(floor)
    listed = known(
        listed, Locations([each for each in listed if not isinstance(each.position, str)], landmarks)
    )
    names = Locations(listed, landmarks)
    return Problem(
        known(parts.get("robots", ()), names), known(parts.get("tasks", ()), names), floor, locations=listed
    )


def _of_locations(site: Problem, of_floor: FloorCheck) -> Iterator[Finding]:
    theirs = Landmarks.of(site.floor).positions
    for point in (site.named.find(cast(Location, each).name) for each in site.locations):
        if math.dist(point, theirs.get(point.name, point)) > _SAME_PLACE:
            message = (
                f"{describe(point)} is listed, and wins over the graph's place of that name at "
                f"{describe(theirs[point.name])}"
            )
            yield Finding("moved name", message, [point], problem=False)
    named = site.named.notable()
    places = points(named)
    off, moved = site.floor.regions(places) < 0, far_snaps(site.floor, places)
    causes = iter(of_floor.causes(places[~off]))
    for point, is_off, metres in zip(named, off.tolist(), moved.tolist(), strict=True):
        if cause := site.floor.explain(point) if is_off else next(causes):
            yield Finding("unreachable location", f"{describe(point)} {cause}", [point])
        elif metres:
            yield Finding(
                "far location",
                f"{describe(point)} is served from {metres:.2f} m away",
                [point],
                problem=False,
            )


def _of_work(site: Problem, of_floor: FloorCheck) -> Iterator[Finding]:
    """With no robots given, the tasks are checked for one that stands in the site proper and can do all."""
    able = Robot("any", of_floor.home(), capabilities={need for task in site.tasks for need in task.needs})
    eligible = Eligibility(site if site.robots else replace(site, robots=[able]))
    reasons, unfit = eligible.unassigned(), eligible.unfit_robots() if site.robots else {}
    for task in site.tasks:
        if task.id in reasons:
            yield Finding("task", f"{task.id!r}: {reasons[task.id]}", [task.pod, task.destination])
    starts = points(robot.position for robot in site.robots)
    causes = np.full(len(starts), "", object)
    on = site.floor.regions(starts) >= 0
    causes[on] = of_floor.causes(starts[on])
    for robot, cause, is_on in zip(site.robots, causes, on, strict=True):
        if robot.id in unfit:
            yield Finding(
                "robot", f"{robot.id!r}: {unfit[robot.id]}", [robot.position], bool(cause) or not is_on
            )
        elif cause:
            yield Finding("robot", f"{robot.id!r}: its position {cause}", [robot.position], problem=False)


def _summary(site: Problem, of_floor: FloorCheck, parts: dict[str, Any]) -> str:
    counts = {
        "listed location": len(site.locations),
        "charger": len(site.named.with_role("charger")),
        "parking place": len(site.named.with_role("parking")),
        "robot": len(parts.get("robots", ())),
        "task": len(parts.get("tasks", ())),
    }
    return "; ".join([of_floor.summary(), *(counted(count, noun) for noun, count in counts.items() if count)])
