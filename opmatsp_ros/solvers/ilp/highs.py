"""The model on HiGHS, which has no lazy constraints: solve, forbid the subtours seen, and solve again."""

import highspy
import numpy as np

from opmatsp_ros.clock import HURRY
from opmatsp_ros.solvers.common.highs_engine import HighsEngine, Status
from opmatsp_ros.solvers.ilp.model import Model
from opmatsp_ros.solvers.ilp.progress import Progress

_OVERRUN = 2e-6
"""Seconds for each variable by which HiGHS may pass its time limit."""


def optimise(model: Model, progress: Progress) -> float:
    """Improve `progress` until the proof or the deadline, and return a lower bound on the objective."""
    engine = _load(model, progress.job.settings.seed)
    engine.watch(lambda columns: progress.consider(model, columns), stop=lambda: HURRY.is_on)
    bound, forbidden = 0.0, 0
    while not progress.meets(model, bound):
        for subtour in list(progress.subtours)[forbidden:]:
            arcs, most = model.subtour_row(subtour)
            engine.call("addRow", -np.inf, most, len(arcs), arcs.astype(np.int32), np.ones(len(arcs)))
        forbidden = len(progress.subtours)
        start = highspy.HighsSolution()
        start.col_value = model.columns(progress.routes)
        engine.call("setSolution", start)
        seconds = progress.job.remaining() - _OVERRUN * len(model.cost)
        if seconds <= 0:
            break
        engine.set(time_limit=seconds)
        status = engine.run((Status.kOptimal, Status.kTimeLimit, Status.kInterrupt))
        if status is not None:
            # Each round solves a relaxation, so each round's bound holds.
            bound = max(bound, engine.highs.getInfo().mip_dual_bound * model.cost_unit)
        if status != Status.kOptimal or not progress.consider(
            model, np.array(engine.highs.getSolution().col_value)
        ):
            break
    return bound


def _load(model: Model, seed: int) -> HighsEngine:
    engine = HighsEngine(mip_rel_gap=0.0, mip_abs_gap=0.0, random_seed=int(seed) % 2**31)
    width, (matrix, lower, upper) = len(model.cost), model.rows
    every = np.arange(width, dtype=np.int32)
    engine.call("addVars", width, np.zeros(width), model.upper)
    engine.call("changeColsCost", width, every, model.cost)
    engine.call("changeColsIntegrality", width, every, model.integer.astype(np.uint8))
    engine.call(
        "addRows", len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
    )
    return engine
