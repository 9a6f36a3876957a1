"""The quantities that the tables, the figures and the claims are made of."""

from collections.abc import Mapping
from dataclasses import dataclass
from statistics import mean

from benchmarks.paper.experiments import Experiments, Size
from benchmarks.paper.published import SIZES
from benchmarks.paper.runs import WEIGHTS, Result, Run

TITLES = {"travel": "Travel", "sum_of_cost": "Sum of cost", "makespan": "Makespan"}
AIMS = {"travel": "sum_of_cost", "sum_of_cost": "sum_of_cost", "makespan": "makespan"}
"""The run that minimises each measure."""


def gap(value: float, better: float) -> float:
    """Eq. 35 to 40, in per cent."""
    return 100 * (value - better) / value


def size_name(size: Size) -> str:
    return f"{size[0]} × {size[1]}"


@dataclass(frozen=True)
class Findings:
    plan: Experiments
    results: Mapping[Run, Result]

    def ilp(self, size: Size, aim: str) -> Result:
        return self.results[self.plan.ilp(size, aim)]

    def exact(self, size: Size, aim: str, instance: int = 0) -> Result:
        return self.results[self.plan.exact(size, aim, instance)]

    def sta(self, size: Size, instance: int = 0) -> Result:
        return self.results[self.plan.sta(size, instance)]

    def optimum(self, size: Size, measure: str, instance: int = 0) -> float:
        return getattr(self.exact(size, AIMS[measure], instance), measure)

    def unproven(self) -> int:
        """How many of the values that stand for an optimum were not proven in time."""
        instances = range(self.plan.instances)
        return sum(not self.exact(s, aim, i).optimal for s in SIZES for aim in WEIGHTS for i in instances)

    def gain(self, size: Size, measure: str) -> float:
        """The optimum's mean gap to STA over all instances."""
        return mean(
            gap(getattr(self.sta(size, i), measure), self.optimum(size, measure, i))
            for i in range(self.plan.instances)
        )

    def small_ga(self, size: Size, name: str, measure: str) -> list[float]:
        return self._values(self.plan.small_ga(size, name, AIMS[measure]), measure)

    def ga_gaps(self, size: Size, name: str, measure: str) -> tuple[float, float]:
        """Of the best run and of the mean."""
        values, optimum = self.small_ga(size, name, measure), self.optimum(size, measure)
        return gap(min(values), optimum), gap(mean(values), optimum)

    def large_ga(self, name: str, measure: str) -> list[tuple[float, float]]:
        """The best and the mean of the short runs, and of the long ones."""
        values = [self._values(runs, measure) for runs in self.plan.large_ga(name, AIMS[measure])]
        return [(min(some), mean(some)) for some in values]

    def auto(self, measure: str) -> float:
        return getattr(self.results[self.plan.auto(AIMS[measure])], measure)

    def _values(self, runs: list[Run], measure: str) -> list[float]:
        return [getattr(self.results[run], measure) for run in runs]
