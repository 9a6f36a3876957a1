"""The model on HiGHS, which has no lazy constraints: solve, forbid the subtours seen, and solve again."""

from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy
import numpy as np

from opmatsp_ros.solvers.ilp.model import Model
from opmatsp_ros.solvers.ilp.progress import Progress

_STATUS = highspy.HighsModelStatus
_OVERRUN = 2e-6
"""Seconds for each variable by which HiGHS may pass its time limit."""


def optimise(model: Model, progress: Progress) -> float:
    """Improve `progress` until the proof or the deadline, and return a lower bound on the objective."""
    engine = _load(model, progress.job.settings.seed)
    failures: list[BaseException] = []

    def consider(event: Any) -> None:
        try:
            progress.consider(model, np.array(event.data_out.mip_solution))
        except BaseException as failure:
            failures.append(failure)

    engine.cbMipSolution.subscribe(consider)
    engine.cbMipInterrupt.subscribe(lambda event: event.interrupt(bool(failures)))
    # HiGHS swallows whatever is raised while it runs, Ctrl-C included, so the main thread only waits.
    with ThreadPoolExecutor(1) as worker:
        try:
            bound = worker.submit(_solve_in_rounds, engine, model, progress).result()
        except BaseException as failure:
            failures.append(failure)
    if failures:
        raise failures[0]
    return bound


def _solve_in_rounds(engine: Any, model: Model, progress: Progress) -> float:
    bound, forbidden = 0.0, 0
    while not progress.meets(model, bound):
        for subtour in list(progress.subtours)[forbidden:]:
            arcs, most = model.subtour_row(subtour)
            engine.addRow(-np.inf, most, len(arcs), arcs.astype(np.int32), np.ones(len(arcs)))
        forbidden = len(progress.subtours)
        start = highspy.HighsSolution()
        start.col_value = model.columns(progress.routes)
        engine.setSolution(start)
        seconds = progress.job.remaining() - _OVERRUN * len(model.cost)
        if seconds <= 0:
            break
        engine.setOptionValue("time_limit", seconds)
        engine.run()
        status = engine.getModelStatus()
        if status in (_STATUS.kOptimal, _STATUS.kTimeLimit):
            # Each round solves a relaxation, so each round's bound holds.
            bound = max(bound, engine.getInfo().mip_dual_bound * model.cost_unit)
        if status != _STATUS.kOptimal or not progress.consider(
            model, np.array(engine.getSolution().col_value)
        ):
            break
    return bound


def _load(model: Model, seed: int) -> Any:
    engine = highspy.Highs()
    options = {
        "output_flag": False,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.0,
        "threads": 1,
        "random_seed": seed % 2**31,
    }
    for name, value in options.items():
        engine.setOptionValue(name, value)
    width, (matrix, lower, upper) = len(model.cost), model.rows
    every = np.arange(width, dtype=np.int32)
    engine.addVars(width, np.zeros(width), model.upper)
    engine.changeColsCost(width, every, model.cost)
    engine.changeColsIntegrality(width, every, model.integer.astype(np.uint8))
    engine.addRows(len(lower), lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)
    return engine
