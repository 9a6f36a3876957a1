"""Which runs make up each of the paper's experiments."""

from collections.abc import Iterator
from dataclasses import dataclass

from benchmarks.paper.published import ALGORITHMS, LARGE, SINGLE_OBJECTIVE, SIZES
from benchmarks.paper.runs import BOTH, WEIGHTS, Run

Size = tuple[int, int]
LARGE_ALGORITHMS = ["ega", "nsga3"]


@dataclass(frozen=True)
class Experiments:
    """The defaults fit in a quarter of an hour on one core."""

    engine: str = "highs"
    ilp_seconds: float = 25
    exact_seconds: float = 10
    instances: int = 20
    repeats: int = 5
    generations: int = 1500
    large_repeats: int = 2
    large_generations: int = 5000

    def ilp(self, size: Size, aim: str) -> Run:
        return Run(*size, 0, f"ilp-{self.engine}", aim, self.ilp_seconds)

    def exact(self, size: Size, aim: str, instance: int = 0) -> Run:
        return Run(*size, instance, "exact", aim, self.exact_seconds)

    def sta(self, size: Size, instance: int = 0) -> Run:
        return Run(*size, instance, "sta")

    def auto(self, aim: str) -> Run:
        return Run(*LARGE, 0, "auto", aim, 1)

    def small_ga(self, size: Size, name: str, aim: str) -> list[Run]:
        return _repeated(size, name, aim, self.generations, self.repeats)

    def large_ga(self, name: str, aim: str) -> list[list[Run]]:
        """The short runs, and those four times as long."""
        return [_repeated(LARGE, name, aim, k * self.large_generations, self.large_repeats) for k in (1, 4)]

    def runs(self) -> list[Run]:
        return list(dict.fromkeys(run for aim in WEIGHTS for run in self._runs(aim)))

    def _runs(self, aim: str) -> Iterator[Run]:
        yield from (self.sta(LARGE), self.auto(aim))
        for size in SIZES:
            yield self.ilp(size, aim)
            for instance in range(self.instances):
                yield from (self.sta(size, instance), self.exact(size, aim, instance))
            for name in ALGORITHMS:
                yield from self.small_ga(size, name, aim)
        for name in LARGE_ALGORITHMS:
            for runs in self.large_ga(name, aim):
                yield from runs


QUICK = Experiments("highs", 0.5, 0.5, 1, 2, 20, 1, 20)
FULL = Experiments("highs", 900, 900, 30, 10, 5000, 10, 5000)
"""The paper's repeats and limits."""


def _repeated(size: Size, name: str, aim: str, generations: int, repeats: int) -> list[Run]:
    aim = aim if name in SINGLE_OBJECTIVE else BOTH
    return [Run(*size, 0, name, aim, None, generations, seed) for seed in range(repeats)]
