"""A linear or integer program on HiGHS that grows by columns and rows."""

from collections.abc import Collection
from typing import Any, NamedTuple

import numpy as np

from opmatsp_ros.clock import Deadline
from opmatsp_ros.floor.base import Floats
from opmatsp_ros.solvers.common.highs_engine import HighsEngine, Status

# The search supplies good plans and the trees are small, so sub-MIPs, restarts and strong branching only cost
# time.
_LEAN_SEARCH = {
    "mip_heuristic_run_rins": False,
    "mip_heuristic_run_rens": False,
    "mip_heuristic_run_root_reduced_cost": False,
    "mip_allow_restart": False,
    "mip_pscost_minreliable": 0,
    "mip_pool_soft_limit": 30,
}


class Solution(NamedTuple):
    values: Floats
    duals: Floats


class Program:
    """Minimise cost over variables that are 0 or more."""

    def __init__(self, lower: Floats, upper: Floats) -> None:
        """Start with empty rows that have these limits."""
        self._engine = HighsEngine(presolve="off")
        self._engine.call("addRows", len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), [], [])

    def add_columns(self, cost: Floats, entries: Any) -> None:
        """`entries` is a sparse matrix of all rows by the new columns."""
        count = len(cost)
        limits = np.zeros(count), np.full(count, np.inf)
        self._engine.call("addCols", count, cost, *limits, *_packed(entries.tocsc()))

    def add_rows(self, upper: Floats, entries: Any) -> None:
        """`entries` is a sparse matrix of the new rows by all columns."""
        count = len(upper)
        self._engine.call("addRows", count, np.full(count, -np.inf), upper, *_packed(entries.tocsr()))

    def solve(self, deadline: Deadline) -> Solution | None:
        """Resume the simplex method. None if there is no optimum in time."""
        if self._run(deadline, (Status.kOptimal, Status.kTimeLimit)) != Status.kOptimal:
            return None
        solution = self._engine.highs.getSolution()
        return Solution(np.array(solution.col_value), np.array(solution.row_dual))

    def solve_binary(self, cutoff: float, deadline: Deadline) -> tuple[float, list[Floats]]:
        """Solve with each variable 0 or 1, for a cost up to `cutoff`.

        Returns a lower bound, which is infinite if there is no such solution, and the solutions met on the
        way.
        """
        engine, count = self._engine, self._engine.highs.getNumCol()
        columns = np.arange(count, dtype=np.int32)
        engine.call("changeColsBounds", count, columns, np.zeros(count), np.ones(count))
        engine.call("changeColsIntegrality", count, columns, np.ones(count, np.uint8))
        engine.set(presolve="on", mip_rel_gap=0.0, mip_abs_gap=0.0, objective_bound=cutoff, **_LEAN_SEARCH)
        found: list[Floats] = []
        engine.watch(found.append, deadline.passed)
        no_solution = Status.kInfeasible, Status.kObjectiveBound
        status = self._run(deadline, (*no_solution, Status.kOptimal, Status.kTimeLimit, Status.kInterrupt))
        if status in no_solution:
            return np.inf, found
        return -np.inf if status is None else engine.highs.getInfo().mip_dual_bound, found

    def _run(self, deadline: Deadline, expected: Collection[Any]) -> Any:
        if deadline.passed():
            return None
        # The limit applies to the time of all runs together.
        self._engine.set(time_limit=self._engine.highs.getRunTime() + max(deadline.remaining(), 1e-4))
        return self._engine.run(expected)


def _packed(matrix: Any) -> tuple[Any, ...]:
    return matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data
