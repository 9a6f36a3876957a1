"""The model on HiGHS, which has no lazy constraints: solve, forbid the subtours seen, and solve again."""

from typing import Any

import highspy
import numpy as np

from opmatsp_ros.solvers.ilp.model import Model
from opmatsp_ros.solvers.ilp.progress import Progress

_STATUS = highspy.HighsModelStatus


def optimise(model: Model, progress: Progress) -> float:
    """Improve `progress` until the proof or the deadline, and return a lower bound on the objective."""
    # HiGHS keeps one pool of workers for each calling thread, and fails if asked for another size.
    highspy.Highs.resetGlobalScheduler(True)
    engine, bound, forbidden = _load(model, progress), 0.0, 0

    def consider(event: Any) -> None:
        progress.consider(model, np.array(event.data_out.mip_solution))

    engine.cbMipSolution.subscribe(consider)
    # Python acts on Ctrl-C only while it runs, so give it a turn now and then.
    engine.cbMipInterrupt.subscribe(lambda event: None)
    while progress.job.remaining() > 0 and not progress.meets(model, bound):
        for subtour in list(progress.subtours)[forbidden:]:
            arcs, most = model.subtour_row(subtour)
            engine.addRow(-np.inf, most, len(arcs), arcs.astype(np.int32), np.ones(len(arcs)))
        forbidden = len(progress.subtours)
        start = highspy.HighsSolution()
        start.col_value = model.columns(progress.routes)
        engine.setSolution(start)
        engine.setOptionValue("time_limit", max(progress.job.remaining(), 0.0))
        engine.run()
        if engine.getModelStatus() not in (_STATUS.kOptimal, _STATUS.kTimeLimit):
            break
        # Each round solves a relaxation, so each round's bound holds.
        bound = max(bound, engine.getInfo().mip_dual_bound * model.cost_unit)
        if engine.getModelStatus() == _STATUS.kTimeLimit:
            break
        progress.consider(model, np.array(engine.getSolution().col_value))
        if len(progress.subtours) == forbidden:
            break
    return bound


def _load(model: Model, progress: Progress) -> Any:
    engine, settings = highspy.Highs(), progress.job.settings
    options = {
        "output_flag": False,
        "mip_rel_gap": 0.0,
        "mip_abs_gap": 0.0,
        "threads": 1,
        "random_seed": settings.seed % 2**31,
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
