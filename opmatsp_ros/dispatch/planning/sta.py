"""Single-task assignment (STA) in a stream: the baseline of Gao et al. 2022, section 3.2."""

import numpy as np

from opmatsp_ros.dispatch.desk import Desk
from opmatsp_ros.floor.base import points


class StaDispatcher(Desk):
    """The moment that a robot is idle and a task waits, the nearest such pair is matched; there is no window.

    Ties go to the robot whose id sorts first, then to the older task, as in the `sta` solver.
    """

    def _assign(self) -> None:
        if not self._ledger.offered:
            return
        idle = sorted((m.robot for m in self._idle() if m.robot), key=lambda robot: robot.id)
        if not idle:
            return
        entries = sorted(self._ledger.offered.values(), key=lambda entry: entry.order)
        legs = np.array(
            self.floor.table(points(r.position for r in idle), points(e.task.pod for e in entries))
        )
        for column, entry in enumerate(entries):
            if entry.task.needs:
                legs[[not robot.can_do(entry.task) for robot in idle], column] = np.inf
        pairs = []
        while legs.min() < np.inf:
            row, column = map(int, np.unravel_index(legs.argmin(), legs.shape))
            pairs.append((idle[row].id, entries[column]))
            legs[row, :] = legs[:, column] = np.inf
        self._commit(pairs)
