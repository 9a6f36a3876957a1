"""The dispatcher's settings. They check themselves when they are made, and may be replaced while it runs."""

import math
from dataclasses import dataclass

from opmatsp_ros.errors import InputError
from opmatsp_ros.model import MAX_TASKS, checks
from opmatsp_ros.solvers import SOLVER_NAMES


@dataclass(frozen=True)
class DispatchSettings:
    """Times are in seconds."""

    window: float = 1.0
    """How long new tasks are gathered before they are planned."""
    close_early: bool = True
    """End the window at once, with a short solve, when a robot needs work."""
    time_limit: float = 0.5
    """For each solve."""
    solver: str = "auto"
    replan: bool = True
    """False is the paper's mode: windows run their full length and each plan is committed whole."""
    travel_weight: float = 0.0
    """While all three weights are zero, they are chosen for each window to suit a stream."""
    makespan_weight: float = 0.0
    delay_weight: float = 0.0
    robot_timeout: float = 5.0
    """A robot whose position is not heard for this long is lost. Infinity means never."""
    commit_ahead: float = 1.0
    """A robot's next task is committed this long before its current one should end."""
    overdue_factor: float = 5.0
    """A robot is overdue after this many times its task's expected duration, plus `overdue_grace`."""
    overdue_grace: float = 60.0
    retries: int = 2
    """How often a task that a robot failed is tried again."""
    queue_limit: int = 10_000
    """Open tasks; more are rejected."""
    plan_limit: int = 1_000
    """Tasks in one solve. With more queued, the oldest and most urgent go first."""
    list_limit: int = 100
    """Tasks in a robot's list; committed ones are always listed."""
    keep_finished: float = 86_400.0
    """How long a finished task is remembered, so that submitting it again does not repeat it."""

    def __post_init__(self) -> None:
        for name in "close_early", "replan":
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}")
        weights = "travel_weight", "makespan_weight", "delay_weight"
        for name in "window", "commit_ahead", "overdue_grace", *weights:
            checks.non_negative(name, getattr(self, name))
        for name in "time_limit", "keep_finished":
            checks.positive(name, getattr(self, name))
        if self.robot_timeout != math.inf:
            checks.positive("robot_timeout", self.robot_timeout)
        if checks.number("overdue_factor", self.overdue_factor) < 1:
            raise InputError(f"overdue_factor must be 1 or more, not {self.overdue_factor:g}")
        checks.whole("retries", self.retries, least=0)
        for name in "queue_limit", "plan_limit", "list_limit":
            if checks.whole(name, getattr(self, name), least=1) > MAX_TASKS:
                raise InputError(f"{name} {getattr(self, name):,} is more than the limit of {MAX_TASKS:,}")
        checks.one_of("solver", self.solver, SOLVER_NAMES)
