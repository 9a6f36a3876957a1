"""What a solver is given and what it gives back."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property

from opmatsp_ros.clock import HURRY
from opmatsp_ros.model import Costs, Routes, Score, Weights, score
from opmatsp_ros.model.scorer import lateness
from opmatsp_ros.solvers.common.legs import Legs, legs_of
from opmatsp_ros.solvers.settings import Settings


@dataclass(frozen=True)
class Job:
    """A problem with at least one task, and the terms on which to solve it.

    With `settings.use_every_robot`, a plan that uses every robot is known to exist.
    """

    costs: Costs
    weights: Weights
    settings: Settings
    deadline: float
    """On `time.monotonic`; may be infinite."""
    offer: Callable[[Routes, float], None] = lambda routes, bound: None
    """Takes a valid plan and a bound, for a caller that watches or may stop the solver. Call it sparingly."""

    @cached_property
    def legs(self) -> Legs:
        return legs_of(self.costs)

    def remaining(self) -> float:
        """Seconds until the deadline; negative after it."""
        return -1.0 if HURRY.is_on else self.deadline - time.monotonic()

    def objective(self, routes: Routes) -> float:
        return self.weights.of(score(self.costs, routes))

    def rank(self, routes: Routes) -> tuple[float, float, float]:
        """A sort key: the lateness, the objective, then the tie-break."""
        terms, late = score(self.costs, routes), lateness(self.costs, routes) if self.costs.is_timed else 0.0
        return denoised(late), denoised(self.weights.of(terms)), self.weights.tie_break.of(terms)


@dataclass(frozen=True)
class Outcome:
    """A solver's best routes. The scorer prices them, and calls them optimal if they meet the bound."""

    solver: str
    """What really ran."""
    routes: Routes
    lower_bound: float | None = None
    """No plan that is as punctual has a lower objective. None asks for the cheap general bound."""
    front: Sequence[Routes] = ()
    """With `settings.pareto`, the plans found; dominated and repeated ones are dropped later."""


Solver = Callable[[Job], Outcome]


def denoised(value: float) -> float:
    """To twelve digits, so that the noise of floating point does not decide a tie."""
    return float(f"{value:.11e}")


def non_dominated(scores: Sequence[Score]) -> list[int]:
    """The indices of the front by rising travel and falling makespan, each point once."""
    front: list[int] = []
    for i in sorted(range(len(scores)), key=lambda i: (denoised(scores[i].travel), *scores[i][1:])):
        if not front or scores[i].makespan < scores[front[-1]].makespan * (1 - 1e-11):
            front.append(i)
    return front
