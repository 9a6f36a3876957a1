"""A linear or integer program on HiGHS that grows by columns and rows."""

from typing import Any, NamedTuple

import highspy
import numpy as np

from opmatsp_ros.floor.base import Floats
from opmatsp_ros.solvers.clock import Deadline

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
        self._highs: Any = highspy.Highs()
        self._set(output_flag=False, threads=1, presolve="off")
        self._highs.addRows(len(lower), lower, upper, 0, np.zeros(len(lower), np.int32), [], [])

    def add_columns(self, cost: Floats, entries: Any) -> None:
        """`entries` is a sparse matrix of all rows by the new columns."""
        matrix, count = entries.tocsc(), len(cost)
        limits = np.zeros(count), np.full(count, np.inf)
        self._highs.addCols(count, cost, *limits, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)

    def add_rows(self, upper: Floats, entries: Any) -> None:
        """`entries` is a sparse matrix of the new rows by all columns."""
        matrix, count = entries.tocsr(), len(upper)
        lower = np.full(count, -np.inf)
        self._highs.addRows(count, lower, upper, matrix.nnz, matrix.indptr[:-1], matrix.indices, matrix.data)

    def solve(self, deadline: Deadline) -> Solution | None:
        """Resume the simplex method. None if there is no optimum in time."""
        if self._run(deadline) != highspy.HighsModelStatus.kOptimal:
            return None
        solution = self._highs.getSolution()
        return Solution(np.array(solution.col_value), np.array(solution.row_dual))

    def solve_binary(self, cutoff: float, deadline: Deadline) -> tuple[float, list[Floats]]:
        """Solve with each variable 0 or 1, for a cost up to `cutoff`.

        Returns a lower bound, which is infinite if there is no such solution, and the solutions met on the
        way.
        """
        highs, count = self._highs, self._highs.getNumCol()
        columns = np.arange(count, dtype=np.int32)
        highs.changeColsBounds(count, columns, np.zeros(count), np.ones(count))
        highs.changeColsIntegrality(count, columns, np.ones(count, np.uint8))
        self._set(presolve="on", mip_rel_gap=0.0, mip_abs_gap=0.0, objective_bound=cutoff, **_LEAN_SEARCH)
        found: list[Floats] = []
        highs.cbMipSolution.subscribe(lambda event: found.append(np.array(event.data_out.mip_solution)))
        highs.cbMipInterrupt.subscribe(lambda event: event.interrupt() if deadline.passed() else None)
        status, statuses = self._run(deadline), highspy.HighsModelStatus
        if status in (statuses.kInfeasible, statuses.kObjectiveBound):
            return np.inf, found
        valid = status in (statuses.kOptimal, statuses.kTimeLimit, statuses.kInterrupt)
        return highs.getInfo().mip_dual_bound if valid else -np.inf, found

    def _run(self, deadline: Deadline) -> Any:
        if deadline.passed():
            return None
        # The limit applies to the time of all runs together.
        self._set(time_limit=self._highs.getRunTime() + max(deadline.remaining(), 1e-4))
        self._highs.run()
        return self._highs.getModelStatus()

    def _set(self, **options: object) -> None:
        for name, value in options.items():
            self._highs.setOptionValue(name, value)
