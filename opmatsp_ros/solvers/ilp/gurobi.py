"""The model on Gurobi: one search tree, with subtour constraints added lazily."""

import signal
from typing import Any

import numpy as np

from opmatsp_ros.errors import SolverRefusedError
from opmatsp_ros.solvers.ilp.model import Model
from opmatsp_ros.solvers.ilp.progress import Progress


def optimise(model: Model, progress: Progress) -> float:
    """Improve `progress` until the proof or the deadline, and return a lower bound on the objective."""
    try:
        import gurobipy
    except ImportError:
        raise SolverRefusedError(
            "solver 'ilp-gurobi' needs gurobipy; run 'pip install gurobipy' or use 'ilp-highs'"
        ) from None
    try:
        # Only an environment that is silenced before it starts leaves out the licence banner.
        with gurobipy.Env(empty=True) as env:
            env.setParam("OutputFlag", 0)
            env.start()
            with gurobipy.Model(env=env) as engine:
                return _optimise(gurobipy, engine, model, progress)
    except gurobipy.GurobiError as error:
        cause = " ".join(str(error).split())
        raise SolverRefusedError(
            f"Gurobi cannot solve this model of {len(model.cost):,} variables ({cause}); use 'ilp-highs'"
        ) from None


def _optimise(gurobipy: Any, engine: Any, model: Model, progress: Progress) -> float:
    job, grb = progress.job, gurobipy.GRB
    columns = engine.addMVar(
        len(model.cost), ub=model.upper, obj=model.cost, vtype=np.where(model.integer, "I", "C")
    )
    matrix, lower, upper = model.rows
    engine.addMConstr(matrix, columns, np.where(lower == upper, "=", "<"), upper)
    columns.Start = model.columns(progress.routes)
    variables = columns.tolist()
    failures: list[BaseException] = []

    def cut_subtours(_: object, where: int) -> None:
        if where != grb.Callback.MIPSOL:
            return
        try:
            for subtour in progress.consider(model, np.array(engine.cbGetSolution(variables))):
                arcs, most = model.subtour_row(subtour)
                engine.cbLazy(gurobipy.LinExpr([1.0] * len(arcs), [variables[arc] for arc in arcs]) <= most)
        except BaseException as failure:  # gurobipy would print it and accept the solution.
            failures.append(failure)
            engine.terminate()

    parameters = {
        "LazyConstraints": 1,
        "MIPGap": 0.0,
        "IntFeasTol": 1e-8,
        "Threads": job.settings.cores,
        "Seed": job.settings.seed % grb.MAXINT,
        "TimeLimit": max(job.remaining(), 0.0),
    }
    for name, value in parameters.items():
        engine.setParam(name, value)
    engine.optimize(cut_subtours)
    if failures:
        raise failures[0]
    if engine.Status == grb.INTERRUPTED:  # Gurobi takes Ctrl-C for itself.
        signal.raise_signal(signal.SIGINT)
    if engine.Status not in (grb.OPTIMAL, grb.TIME_LIMIT, grb.INTERRUPTED):
        return 0.0
    return max(float(getattr(engine, "ObjBound", 0.0)), 0.0) * model.cost_unit
