"""One run of a geatpy template. This is the only file that knows geatpy."""

import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from opmatsp_ros.errors import SolverRefusedError
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Routes
from opmatsp_ros.solvers.common.job import Job, denoised
from opmatsp_ros.solvers.ga.encoding import Encoding

TEMPLATES = {
    "ega": "soea_psy_EGA_templet",
    "sega": "soea_psy_SEGA_templet",
    "sga": "soea_psy_SGA_templet",
    "studga": "soea_psy_studGA_templet",
    "awga": "moea_psy_awGA_templet",
    "nsga2": "moea_psy_NSGA2_templet",
    "nsga2_archive": "moea_psy_NSGA2_archive_templet",
    "nsga3": "moea_psy_NSGA3_templet",
}
"""The paper's Table 3. Its selection, operators and probabilities are these templates' own."""

_KEEP_PARENTS = ("sega", "awga", "nsga2", "nsga2_archive", "nsga3")
_LEAN = 4.0
_OFFER_INTERVAL = 0.25


class Evolution:
    """A template set up for a job. It remembers the best individual that it ever scores."""

    def __init__(self, name: str, job: Job) -> None:
        self._geatpy = geatpy = _import_geatpy(job.settings.solver)
        self._job, self._encoding = job, Encoding(job)
        self._objectives = _objectives(name, job)
        self._keys = np.array([job.weights, job.weights.tie_break]).T
        self._best_key, self._offered_key = (np.inf, np.inf), (np.inf, np.inf)
        self._best: Sequence[Ints] = ()
        self._keeps_parents, self._parents = name in _KEEP_PARENTS, np.zeros((0, self._objectives.shape[1]))
        self._offered_at, self._generation_at = -np.inf, time.monotonic()

        lengths, options, count = self._encoding.lengths, job.settings.ga, self._objectives.shape[1]
        self._fields = [
            geatpy.crtfld(
                "P", np.ones(k, np.int64), np.array([[0] * k, [k - 1] * k]), np.ones((2, k), np.int64)
            )
            for k in lengths
        ]
        genes, highest = sum(lengths), np.repeat(lengths, lengths) - 1
        problem = geatpy.Problem(name, count, [1] * count, genes, [1] * genes, 0 * highest, highest)
        problem.aimFunc = self._score
        population = geatpy.PsyPopulation(["P", "P"], self._fields, int(options.population))
        self.algorithm = getattr(geatpy, TEMPLATES[name])(
            problem, population, MAXGEN=options.generations, logTras=0, verbose=False, drawing=0
        )
        for crossover, mutation in zip(self.algorithm.recOpers, self.algorithm.mutOpers, strict=True):
            crossover.XOVR = crossover.XOVR if options.crossover is None else float(options.crossover)
            mutation.Pm = mutation.Pm if options.mutation is None else float(options.mutation)
        # MAXTIME stops a generation late, on a clock that can jump, and geatpy 2.7.0 rejects every outFunc.
        finished = self.algorithm.terminated
        self.algorithm.terminated = lambda population: (
            finished(population) or self._end_generation(population)
        )

    def run(self, starts: Sequence[Routes]) -> tuple[Routes, list[Routes]]:
        """Evolve random individuals and these plans. Returns the best plan and, if asked for, the front."""
        prophets = None
        if starts:
            chromosomes = [np.vstack(part) for part in zip(*map(self._encoding.encode, starts), strict=True)]
            prophets = self._geatpy.PsyPopulation(["P", "P"], self._fields, len(starts), chromosomes)
            # Some templates take them in after the first scoring.
            prophets.FitnV = np.ones((len(starts), 1))
            self.algorithm.call_aimFunc(prophets)
        self._generation_at = time.monotonic()
        with _seeded(self._job.settings.seed):
            winners, _ = self.algorithm.run(prophets)
        (best,) = self._encoding.decode(*self._best)
        return best, [best, *self._encoding.decode(*winners.Chroms)] if self._job.settings.pareto else []

    def _score(self, population: Any) -> None:
        terms = self._encoding.terms(*population.Chroms)
        population.ObjV = terms @ self._objectives
        if self._keeps_parents:
            _demote_repeats(population.ObjV, self._parents)
        objective, tie = (terms @ self._keys).T
        # Rounding must not decide between plans that tie.
        row = np.where(objective <= objective.min() * (1 + 1e-11), tie, np.inf).argmin()
        key = denoised(objective[row]), float(tie[row])
        if key < self._best_key or not self._best:
            self._best_key, self._best = key, [chromosome[[row]] for chromosome in population.Chroms]

    def _end_generation(self, population: Any) -> bool:
        """Pass on a better plan now and then, and say whether another generation would overrun."""
        now, self._parents = time.monotonic(), population.ObjV
        if self._best_key < self._offered_key and now > self._offered_at + _OFFER_INTERVAL:
            self._offered_key, self._offered_at = self._best_key, now
            self._job.offer(self._encoding.decode(*self._best)[0], 0.0)
        duration, self._generation_at = now - self._generation_at, now
        return self._job.remaining() < duration


def _objectives(name: str, job: Job) -> Floats:
    """The weights of travel, makespan and delay (rows) in each of the template's objectives (columns)."""
    weights, tie_break = (np.array(w, np.float64).reshape(3, 1) for w in (job.weights, job.weights.tie_break))
    weights /= weights.max()
    if TEMPLATES[name].startswith("soea"):
        return weights + 1e-6 * tie_break
    # For one plan, a lean towards the weights keeps the population on the part of the front that matters.
    return np.eye(3, 2) + (0 if job.settings.pareto else _LEAN) * weights


def _demote_repeats(values: Floats, parents: Floats) -> None:
    """Give the worst values to individuals that score the same as a parent or an earlier sibling.

    Many individuals decode to one plan. Where parents compete with their offspring, those would soon fill the
    population and end the search.
    """
    everyone = np.concatenate([parents, values])
    repeats = np.ones(len(everyone), np.bool_)
    repeats[np.unique(everyone[:, 0] + 1j * everyone[:, -1], return_index=True)[1]] = False
    values[repeats[len(parents) :]] = everyone.max(axis=0)


@contextmanager
def _seeded(seed: int) -> Iterator[None]:
    """geatpy draws from numpy's global generator; the caller gets its state back."""
    state = np.random.get_state()
    np.random.seed(np.random.SeedSequence(seed).generate_state(4))
    try:
        yield
    finally:
        np.random.set_state(state)


def _import_geatpy(solver: str) -> Any:
    try:
        import geatpy
    except (ImportError, ValueError) as error:  # The latter is geatpy 2.7.0 on numpy 2.
        raise SolverRefusedError(
            f"solver {solver!r} needs geatpy ({' '.join(str(error).split())}); "
            "run 'pip install geatpy-rs==2.7.5', or install this package with its extra [ga]"
        ) from None
    return geatpy
