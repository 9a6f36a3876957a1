"""The answer to a problem."""

from dataclasses import dataclass, field
from typing import Any, NamedTuple

FIGURES = (
    "travel",
    "sum_of_cost",
    "makespan",
    "delay",
    "objective",
    "lower_bound",
    "gap",
    "optimal",
    "solver",
    "solve_time",
    "lateness",
)
"""The fields that have the same name and meaning in Python, JSON and the Plan message."""


Path = list[list[float]]
"""[t, x, y] from time 0. Between two points a robot drives straight at one speed; at the last it stays."""


class Visit(NamedTuple):
    """One task of a route. The robot sets off at `start` and reaches the pod at `pickup`."""

    task: str
    start: float
    pickup: float
    finish: float
    travel: float
    own_cost: float


class Charge(NamedTuple):
    """A robot stands on the charger of this name from `start` to `finish`."""

    robot: str
    charger: str
    start: float
    finish: float


@dataclass(frozen=True)
class Plan:
    """Each robot's tasks in order, what they cost, and how far from the best possible that can be."""

    routes: dict[str, list[str]]
    unassigned: dict[str, str]
    travel: float
    sum_of_cost: float
    makespan: float
    delay: float
    objective: float
    lower_bound: float
    gap: float
    optimal: bool
    solver: str
    solve_time: float
    front: tuple["Plan", ...] = ()
    schedule: dict[str, list[Visit]] = field(default_factory=dict, repr=False, compare=False)
    names: dict[str, dict[str, str]] = field(default_factory=dict, repr=False, compare=False)
    """Task id -> `pod`, `station` or `target` -> the name that this point was given by, if any."""
    paths: dict[str, Path] = field(default_factory=dict, repr=False, compare=False)
    """For each robot, if they were asked for."""
    clearance: float | None = field(default=None, repr=False, compare=False)
    """What the paths keep between any two robots. None if they may pass through each other."""
    lateness: float = 0.0
    """The sum of priority times the seconds by which a task ends after its deadline."""
    late: dict[str, float] = field(default_factory=dict)
    """Task id -> those seconds."""
    charges: list[Charge] | None = None
    """By their start. None if no robot has a battery."""

    def rows(self) -> list[dict[str, Any]]:
        """The schedule, with a row for each task."""
        return [
            {"task": visit.task, "robot": robot, "order": order}
            | visit._asdict()
            | self.names.get(visit.task, {})
            for robot, route in self.schedule.items()
            for order, visit in enumerate(route, 1)
        ]

    def to_dict(self) -> dict[str, Any]:
        """The plan as `opmatsp solve --json` prints it."""
        result: dict[str, Any] = {"routes": self.routes, "unassigned": self.unassigned}
        result |= {name: getattr(self, name) for name in FIGURES}
        result["late"] = self.late
        if self.charges is not None:
            result["charges"] = [charge._asdict() for charge in self.charges]
        if self.names:
            result["names"] = self.names
        if self.paths or self.clearance is not None:
            result |= {"paths": self.paths, "schedule": self.rows()}
        if self.clearance is not None:
            result["clearance"] = self.clearance
        if self.front:
            result["front"] = [plan.to_dict() for plan in self.front]
        return result
