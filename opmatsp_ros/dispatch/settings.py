"""The dispatcher's settings. They check themselves when they are made, and may be replaced while it runs."""

import math
from dataclasses import dataclass

from opmatsp_ros.errors import InputError
from opmatsp_ros.model import MAX_TASKS, checks
from opmatsp_ros.model.problem import DEFAULT_RESERVE
from opmatsp_ros.solvers import SOLVER_NAMES
from opmatsp_ros.solvers.registry import SOLVERS

_WEIGHTS = "travel_weight", "makespan_weight", "delay_weight"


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
    avoid_time: float = 60.0
    """How long a task that a robot failed or gave up waits for another robot."""
    rest_after: int = 3
    """A robot that fails this many different tasks running is rested. 0 means never."""
    rest_time: float = 15.0
    """Its first rest. Each further one is twice as long, up to eight times this."""
    divert: bool = True
    """Take a task back from a robot that has yet to lift its pod, if another plan is clearly better."""
    reserve: float = DEFAULT_RESERVE
    """The charge that no robot is planned to fall below."""
    charge_to: float = 0.95
    """The charge at which a battery counts as full."""
    spread: bool = False
    """Send idle robots that can park to where recent tasks suggest that the next will be."""

    def __post_init__(self) -> None:
        for name in "close_early", "replan", "divert", "spread":
            if not isinstance(getattr(self, name), bool):
                raise InputError(f"{name} must be true or false, not {getattr(self, name)!r}")
        for name in "window", "commit_ahead", "overdue_grace", "avoid_time", *_WEIGHTS:
            checks.non_negative(name, getattr(self, name))
        for name in "time_limit", "keep_finished", "rest_time":
            checks.positive(name, getattr(self, name))
        if self.robot_timeout != math.inf:
            checks.positive("robot_timeout", self.robot_timeout)
        if checks.number("overdue_factor", self.overdue_factor) < 1:
            raise InputError(f"overdue_factor must be 1 or more, not {self.overdue_factor:g}")
        for name in "retries", "rest_after":
            checks.whole(name, getattr(self, name), least=0)
        for name in "queue_limit", "plan_limit", "list_limit":
            if checks.whole(name, getattr(self, name), least=1) > MAX_TASKS:
                raise InputError(f"{name} {getattr(self, name):,} is more than the limit of {MAX_TASKS:,}")
        if checks.share("charge_to", self.charge_to) <= checks.reserve(self.reserve):
            raise InputError(f"charge_to {self.charge_to:g} must be above the reserve of {self.reserve:g}")
        checks.one_of("solver", self.solver, SOLVER_NAMES)


def ineffective(settings: DispatchSettings, policy: str) -> list[str]:
    """A warning for each setting that is not at its default, and that the others leave without effect."""
    causes: dict[str, str] = {}
    if not SOLVERS[settings.solver].takes_delay:
        causes["delay_weight"] = f"solver {settings.solver} has no delay term"
    if settings.solver == "sta":
        causes |= dict.fromkeys(_WEIGHTS, "solver sta always takes the nearest task")
    if not settings.replan:
        causes |= dict.fromkeys(("commit_ahead", "divert"), "without replan each plan is committed whole")
    if not settings.rest_after:
        causes["rest_time"] = "rest_after is 0"
    if policy == "sta":
        planning = "window", "close_early", "time_limit", "solver", "replan", "commit_ahead", "plan_limit"
        causes |= dict.fromkeys((*planning, "divert", "spread", *_WEIGHTS), "policy sta makes no plans")
    changed = (name for name in causes if getattr(settings, name) != getattr(DispatchSettings, name))
    return [f"{name} has no effect: {causes[name]}" for name in changed]
