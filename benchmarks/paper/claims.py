"""The paper's claims, each with the test that decides it and the figures that went into the test."""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from statistics import mean

from benchmarks.paper.experiments import LARGE_ALGORITHMS
from benchmarks.paper.findings import TITLES, Findings, gap
from benchmarks.paper.published import ALGORITHMS, LARGE, SIZES
from benchmarks.paper.runs import WEIGHTS

Claim = tuple[str, bool, str]


def claims(found: Findings) -> list[Claim]:
    return [*_about_the_ilp(found), *_about_small_gas(found), *_about_large_gas(found)]


def _about_the_ilp(found: Findings) -> Iterator[Claim]:
    travel, makespan = ([found.ilp(size, aim) for size in SIZES] for aim in WEIGHTS)
    yield (
        "The ILP's time for sum of cost grows with each size",
        all(small.seconds < large.seconds for small, large in pairwise(travel)),
        ", ".join(f"{run.seconds:.2f}" for run in travel) + " s",
    )
    yield (
        "Makespan takes the ILP longer than sum of cost at each size",
        all(one.seconds < other.seconds for one, other in zip(travel, makespan, strict=True)),
        f"it proves sum of cost at {sum(run.optimal for run in travel)} of 4 sizes "
        f"and makespan at {sum(run.optimal for run in makespan)}",
    )
    for measure, claimed in ("sum_of_cost", 30), ("makespan", 37.6):
        gains = [found.gain(size, measure) for size in SIZES]
        figures = f"the optimum gains {_span(gains)}"
        if measure == "sum_of_cost":
            figures += f"; in travel alone, {_span(found.gain(size, 'travel') for size in SIZES)}"
        yield f"{TITLES[measure]} is at least {claimed} % below STA's", min(gains) >= claimed, figures


def _about_small_gas(found: Findings) -> Iterator[Claim]:
    fronts = [
        found.ga_gaps(size, name, aim)[0] for size in SIZES for name in ALGORITHMS[4:] for aim in WEIGHTS
    ]
    yield (
        "The ends of the multi-objective GAs' fronts are close to the optima (in the paper, within 7.4 %)",
        max(fronts) <= 7.4,
        f"the best run's gap is {_span(fronts)}",
    )
    spreads = [
        mean(
            gap(max(v), min(v)) for v in (found.small_ga(size, n, aim) for n in ALGORITHMS for aim in WEIGHTS)
        )
        for size in SIZES
    ]
    yield (
        "Repeated runs of a GA differ more at each size",
        all(small < large for small, large in pairwise(spreads)),
        "worst against best run, mean of all GAs: " + ", ".join(f"{spread:.1f}" for spread in spreads) + " %",
    )
    means = {n: mean(found.ga_gaps(size, n, aim)[1] for size in SIZES for aim in WEIGHTS) for n in ALGORITHMS}
    for name, peers, kind in ("ega", ALGORITHMS[:4], "single"), ("nsga3", ALGORITHMS[4:], "multi"):
        ranked = sorted(peers, key=means.__getitem__)
        yield (
            f"`{name}` is the best {kind}-objective GA",
            means[name] == means[ranked[0]],
            "mean gaps: " + ", ".join(f"`{peer}` {means[peer]:.2f} %" for peer in ranked),
        )


def _about_large_gas(found: Findings) -> Iterator[Claim]:
    for name, claimed in zip(LARGE_ALGORITHMS, (4, 1), strict=True):
        gains = [gap(*pair) for aim in WEIGHTS for pair in zip(*found.large_ga(name, aim), strict=True)]
        yield (
            f"On 5 × 100, four times the generations gain `{name}` less than {claimed} %",
            max(gains) < claimed,
            f"they gain {_span(gains)}",
        )
    for name in LARGE_ALGORITHMS:
        means = {measure: found.large_ga(name, measure)[0][1] for measure in TITLES}
        to_sta = {m: 100 * (means[m] / getattr(found.sta(LARGE), m) - 1) for m in TITLES}
        to_auto = {m: 100 * (means[m] / found.auto(m) - 1) for m in TITLES}
        yield (
            f"`{name}` solves 5 × 100 well (our test: its mean short run beats STA on both objectives)",
            max(to_sta.values()) < 0,
            "; ".join(
                f"{TITLES[m].lower()} {to_sta[m]:+.1f} % against STA, {to_auto[m]:+.1f} % against `auto`"
                for m in ("travel", "makespan")
            ),
        )


def _span(values: Iterable[float]) -> str:
    ordered = sorted(values)
    return f"{ordered[0]:.1f} to {ordered[-1]:.1f} %"
