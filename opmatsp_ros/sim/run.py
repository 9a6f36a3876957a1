"""The record of what a fleet did."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

from opmatsp_ros.model import Charge, Point, Problem
from opmatsp_ros.model.plan import Path
from opmatsp_ros.traffic.free_paths import Drive, Tracer

TOTALS = ("travel", "sum_of_cost", "makespan", "mean_flow", "worst_flow")


class Leg(NamedTuple):
    """One drive, or with `origin` equal to `destination` the handling of a pod."""

    robot: str
    task: str
    start: float
    end: float
    origin: Point
    destination: Point
    loaded: bool
    length: float
    hold_ups: tuple[tuple[float, float], ...] = ()
    """The start and end of each."""
    path: Sequence[Sequence[float]] = ()
    """Under traffic control, its [t, x, y]. Otherwise it is the floor's shortest way."""

    def share_by(self, time: float) -> float:
        """Of its length, at a time between its start and its end."""
        stood = sum(min(max(time - start, 0.0), end - start) for start, end in self.hold_ups)
        driving = self.end - self.start - sum(end - start for start, end in self.hold_ups)
        return (time - self.start - stood) / driving if driving > 0 else 0.0


class Done(NamedTuple):
    """A task that was done. Its robot set off for it at `start`, and reached its pod at `pickup`."""

    task: str
    robot: str
    release: float
    start: float
    finish: float
    pickup: float = 0.0


@dataclass(frozen=True)
class Run:
    """A task's flow time runs from its release to its finish."""

    log: tuple[Done, ...]
    legs: tuple[Leg, ...] = ()
    unfinished: tuple[str, ...] = ()
    reasons: Mapping[str, str] = field(default_factory=dict)
    """Why each unfinished task was not done, in the dispatcher's words."""
    driven: Mapping[str, Path] | None = None
    """Under traffic control, each robot's path."""
    has_deadlines: bool = False
    late: Mapping[str, float] = field(default_factory=dict)
    lateness: float = 0.0
    charges: Sequence[Charge] | None = None
    lowest_charge: float | None = None
    """That any robot ever had. Both are None without batteries."""

    @property
    def travel(self) -> float:
        return float(sum(leg.length for leg in self.legs if not leg.loaded))

    @property
    def sum_of_cost(self) -> float:
        return float(sum(leg.length for leg in self.legs))

    @property
    def makespan(self) -> float:
        return max((done.finish for done in self.log), default=0.0)

    @property
    def mean_flow(self) -> float:
        return sum(done.finish - done.release for done in self.log) / max(len(self.log), 1)

    @property
    def worst_flow(self) -> float:
        return max((done.finish - done.release for done in self.log), default=0.0)

    def paths(self, problem: Problem) -> dict[str, Path]:
        if self.driven is not None:
            return dict(self.driven)
        tracer, drives = Tracer(problem.floor), {robot.id: list[Drive]() for robot in problem.robots}
        for leg in self.legs:
            drives[leg.robot].append(
                Drive(leg.start, leg.end, leg.origin, leg.destination, leg.loaded, leg.hold_ups)
            )
        return {robot.id: tracer.path(robot.position, drives[robot.id]) for robot in problem.robots}

    def to_dict(self) -> dict[str, Any]:
        totals = {name: getattr(self, name) for name in TOTALS}
        totals |= {"lateness": self.lateness, "late": dict(self.late)}
        if self.charges is not None:
            totals |= {"lowest_charge": self.lowest_charge, "charges": [c._asdict() for c in self.charges]}
        return totals | {"unfinished": list(self.unfinished), "log": [done._asdict() for done in self.log]}


@dataclass(frozen=True)
class Comparison:
    """The same tasks under the allocator and under STA."""

    allocator: Run
    sta: Run

    def change(self, total: str) -> float | None:
        """The allocator's total as a share above STA's, so less is better. None if STA's is zero."""
        base: float = getattr(self.sta, total)
        return float(getattr(self.allocator, total) / base - 1) if base else None

    @property
    def legs(self) -> dict[str, Sequence[Leg]]:
        """By the names that pictures show, as are `charges`."""
        return {"allocator": self.allocator.legs, "STA": self.sta.legs}

    @property
    def charges(self) -> dict[str, Sequence[Charge]]:
        runs = {"allocator": self.allocator, "STA": self.sta}
        return {name: run.charges for name, run in runs.items() if run.charges is not None}

    def to_dict(self, paths_in: Problem | None = None) -> dict[str, Any]:
        """As `opmatsp simulate --json` prints it. Given its problem, it has the paths too."""
        runs = {"allocator": self.allocator, "sta": self.sta}
        return {
            name: run.to_dict() | ({"paths": run.paths(paths_in)} if paths_in else {})
            for name, run in runs.items()
        }
