"""How a problem is to be solved. Settings check themselves when they are made."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from opmatsp_ros.errors import InputError, SolverRefusedError
from opmatsp_ros.model import Weights, checks
from opmatsp_ros.solvers.registry import SOLVERS

MAX_POPULATION = 10_000


@dataclass(frozen=True)
class GaSettings:
    """Settings of the genetic algorithms. The defaults are the paper's.

    `crossover` and `mutation` are probabilities; None means the paper's value for the chosen algorithm. With
    `seeded` the first population includes a plan from `search`.
    """

    population: int = 100
    generations: int = 5000
    crossover: float | None = None
    mutation: float | None = None
    seeded: bool = False

    def __post_init__(self) -> None:
        if checks.whole("population", self.population, least=4) > MAX_POPULATION:
            raise InputError(f"population {self.population} is more than the limit of {MAX_POPULATION:,}")
        checks.whole("generations", self.generations, least=1)
        for name, value in ("crossover", self.crossover), ("mutation", self.mutation):
            if value is not None and checks.non_negative(name, value) > 1:
                raise InputError(f"{name} is a probability, from 0 to 1, not {value:g}")


@dataclass(frozen=True)
class Settings:
    """The arguments of `solve`, which describes them."""

    solver: str = "auto"
    weights: Sequence[float] | None = None
    time_limit: float | None = None
    iterations: int | None = None
    threads: int | None = None
    seed: int = 0
    use_every_robot: bool = False
    pareto: bool = False
    initial_routes: Mapping[str, Sequence[str]] | None = None
    ga: GaSettings = field(default_factory=GaSettings)
    traffic: bool = False
    paths: bool = False

    def __post_init__(self) -> None:
        entry = SOLVERS[checks.one_of("solver", self.solver, SOLVERS)]
        if self.weights is not None:
            weights = Weights.checked(self.weights)
            object.__setattr__(self, "weights", weights)
            if weights.delay and not entry.takes_delay:
                raise SolverRefusedError(f"solver {self.solver!r} has no delay term; use 'auto' or 'search'")
        if self.pareto and not entry.gives_front:
            able = ", ".join(name for name, other in SOLVERS.items() if other.gives_front)
            raise SolverRefusedError(f"solver {self.solver!r} gives no front; use one of {able}")
        if self.pareto and self.traffic:
            raise InputError("pareto does not work with traffic; solve with several weights instead")
        if self.time_limit is not None:
            checks.positive("the time limit", self.time_limit)
        if self.iterations is not None:
            checks.whole("iterations", self.iterations, least=1)
        if self.threads is not None:
            checks.whole("threads", self.threads, least=1)
        checks.whole("seed", self.seed, least=0)
        if self.initial_routes is not None and not _are_routes(self.initial_routes):
            raise InputError(
                "initial_routes must map each robot's id to a list of task ids, like Plan.routes"
            )

    @property
    def seconds(self) -> float:
        """The time limit in force, which may be infinite."""
        default = SOLVERS[self.solver].default_time_limit if self.iterations is None else None
        return self.time_limit or default or float("inf")

    @property
    def cores(self) -> int:
        """How many threads may work. An iteration budget runs on one, so that it repeats."""
        available = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
        return min(self.threads or available, available) if self.iterations is None else 1


def _are_routes(routes: object) -> bool:
    return isinstance(routes, Mapping) and all(
        isinstance(route, list | tuple) and all(isinstance(task, str) for task in route)
        for route in routes.values()
    )
