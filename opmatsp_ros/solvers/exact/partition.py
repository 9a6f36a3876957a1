"""Set partitioning: choose at most one column for each robot, so that each task is in exactly one."""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros
from scipy.sparse import csc_matrix, eye

from opmatsp_ros.clock import Deadline
from opmatsp_ros.compiled import kernel
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Routes
from opmatsp_ros.solvers.exact.columns import Columns
from opmatsp_ros.solvers.exact.cover import Choices, cheapest_cover
from opmatsp_ros.solvers.exact.program import Program
from opmatsp_ros.solvers.search.moves.chains import Records

_COLUMNS_PER_ROUND = 150
_FIRST_COVER = 300


class Prices(NamedTuple):
    """Dual prices under which no column within `cap` has a negative reduced cost, and their bound."""

    cap: float
    bound: float
    task: Floats
    team: Floats


class Partitioning:
    """The cheapest plan under any cap on the makespan, from one list of columns."""

    def __init__(self, listed: Columns, n: int, keep_busy: bool) -> None:
        self._listed, self._columns, self._n, self._keep_busy = listed, listed.columns, n, keep_busy
        self._sizes = np.array([len(team) for team in listed.teams])
        self._last = np.zeros(n), np.zeros(len(self._sizes))

    def relax(self, cap: float, limit: float, deadline: Deadline) -> Prices:
        """Price columns into the relaxation until it is solved, its bound passes `limit` or time is up.

        The bound is worked out from the prices here, so it holds whatever HiGHS's tolerances are.
        """
        n, sizes = self._n, self._sizes
        least = sizes.astype(np.float64) if self._keep_busy else np.full(len(sizes), -np.inf)
        program = Program(np.concatenate([np.ones(n), least]), np.concatenate([np.ones(n), sizes]))
        # Costs are scaled to about 1, and a dear dummy for each row keeps the program feasible.
        unit = max(limit, 1e-9) / 10
        program.add_columns(np.full(n + len(sizes), 100.0), eye(n + len(sizes)))
        best = Prices(cap, -np.inf, *self._last)
        task, team, tolerance = *self._last, np.inf
        while True:
            reduced, cheapest = self._reduced(cap, task, team)
            valid = team + cheapest if self._keep_busy else np.minimum(team + cheapest, 0)
            bound = float(task.sum() + (valid * sizes).sum())
            if bound > best.bound:
                best = Prices(cap, bound, task, valid)
            entering = np.flatnonzero(reduced < tolerance)
            if bound > limit or (not len(entering) and tolerance < 0):
                break
            if len(entering) > _COLUMNS_PER_ROUND:
                entering = entering[
                    np.argpartition(reduced[entering], _COLUMNS_PER_ROUND)[:_COLUMNS_PER_ROUND]
                ]
            program.add_columns(
                self._columns["cost"][entering] / unit, self._entries(self._columns[entering])
            )
            solution = program.solve(deadline)
            if solution is None:
                break
            task, team, tolerance = solution.duals[:n] * unit, solution.duals[n:] * unit, -1e-6 * unit
        if best.bound < np.inf:
            self._last = best.task, best.team
        return best

    def cheapest(self, prices: Prices, limit: float, step: float, deadline: Deadline) -> Routes | None:
        """The cheapest plan, to within `step`, that costs at most `limit`. None in time proves none does.

        Only columns whose reduced cost fits in the gap can be in it. Small gaps are tried first.
        """
        gap = limit - prices.bound
        reduced, _ = self._reduced(prices.cap, prices.task, prices.team)
        order = np.flatnonzero(reduced <= gap)
        order = order[np.argsort(reduced[order])]
        idle = np.full(len(self._sizes), np.inf) if self._keep_busy else -prices.team
        count = _FIRST_COVER
        while not deadline.passed():
            budget = gap if count >= len(order) else reduced[order[count]]
            kept = order[: np.searchsorted(reduced[order], budget, side="right")]
            columns = self._columns[kept]
            choices = Choices(
                columns["tasks"].copy(), columns["team"].astype(np.int64), reduced[kept], self._sizes, idle
            )
            chosen = cheapest_cover(choices, self._n, budget, step, deadline)
            if len(chosen):
                return self._listed.routes(columns[chosen])
            if budget >= gap:
                break
            count = 2 * len(kept)
        return None

    def _reduced(self, cap: float, task: Floats, team: Floats) -> tuple[Floats, Floats]:
        reduced, cheapest = np.empty(len(self._columns)), np.full(len(team), np.inf)
        _price(self._columns, cap, task, team, reduced, cheapest)
        return reduced, cheapest

    def _entries(self, columns: Records) -> object:
        tasks: Ints = columns["tasks"] >> np.arange(self._n)[:, None] & 1
        teams = columns["team"] == np.arange(len(self._sizes))[:, None]
        return csc_matrix(np.vstack([tasks, teams]).astype(np.float64))


@kernel
def _price(
    columns: Records, cap: float, task: Floats, team: Floats, reduced: Floats, cheapest: Floats
) -> None:
    """Each column's reduced cost, infinite beyond the cap, and each team's least."""
    tasks, total = 0, 0.0
    for index in range(len(columns)):
        column = columns[index]
        if column.finish > cap:
            reduced[index] = np.inf
            continue
        if column.tasks != tasks:
            tasks = bits = column.tasks
            total = 0.0
            while bits:
                total += task[trailing_zeros(bits)]
                bits &= bits - 1
        reduced[index] = column.cost - total - team[column.team]
        cheapest[column.team] = min(cheapest[column.team], reduced[index])
