"""Single-task assignment (STA) in a stream: the baseline of Gao et al. 2022, section 3.2."""

import math
from collections.abc import Sequence

import numpy as np

from opmatsp_ros.dispatch.planning import times
from opmatsp_ros.dispatch.robots.record import ROUNDING, RobotRecord
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.supervisors.avoidance import avoided
from opmatsp_ros.dispatch.tasks.coverage import Coverage, groups, within_reach
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.values import Reply, Request
from opmatsp_ros.floor.base import Floats, points
from opmatsp_ros.floor.reach import one_way
from opmatsp_ros.model import Plan, Robot


class StaPolicy:
    """The moment that a robot is idle and a task waits, the nearest such pair is matched; there is no window.

    Ties go to the robot whose id sorts first, then to the older task, as in the `sta` solver.
    """

    plan: Plan | None = None
    fallback = ""

    def __init__(self, state: State) -> None:
        self._state, self._due = state, math.inf

    def assign(self) -> None:
        state, self._due = self._state, math.inf
        if not state.ledger.offered:
            return
        idle = sorted((r.robot for r in state.fleet.idle() if r.robot), key=lambda robot: robot.id)
        if not idle:
            return
        entries = sorted(state.ledger.offered.values(), key=lambda entry: entry.order)
        legs = np.array(
            state.floor.table(points(r.position for r in idle), points(e.task.pod for e in entries))
        )
        for column, entry in enumerate(entries):
            if entry.task.needs:
                legs[[not robot.can_do(entry.task) for robot in idle], column] = np.inf
        if one_way(state.floor):
            legs[~within_reach(state.floor, idle, [entry.task for entry in entries])] = np.inf
        for column, entry in enumerate(entries) if state.traffic.access else ():
            barred = state.barred(entry.task)
            legs[[robot.id in barred for robot in idle], column] = np.inf
        self._keep_from_avoided(legs, idle, entries)
        self._keep_to_times_and_charge(legs, [state.fleet.records[robot.id] for robot in idle], entries)
        pairs = []
        while legs.min() < np.inf:
            row, column = map(int, np.unravel_index(legs.argmin(), legs.shape))
            pairs.append((idle[row].id, entries[column]))
            legs[row, :] = legs[:, column] = np.inf
        # A robot whose task had to wait its turn for a pod takes the next nearest.
        if 0 < len(state.commit(pairs)) < len(pairs):
            self.assign()

    def resolve(self, request: Request, answers: Sequence[Reply], failure: str) -> None:
        """It asks for no plans, so every answer is stale."""

    def route(self, robot: str) -> Sequence[Entry]:
        return ()

    def due_in(self) -> float:
        return self._due - self._state.now

    def _keep_to_times_and_charge(
        self, legs: Floats, idle: Sequence[RobotRecord], entries: Sequence[Entry]
    ) -> None:
        state, tasks = self._state, [entry.task for entry in entries]
        low, rows = state.too_low(idle, tasks), {record.id: row for row, record in enumerate(idle)}
        for column, task in enumerate(tasks) if low else ():
            legs[[rows[robot] for robot in low.get(task.id, ())], column] = np.inf
        opens = np.array([task.not_before and task.not_before - state.ledger.moment for task in tasks])
        if opens.max() > ROUNDING:
            paces = np.array([[times.lead_per_metre(record)] for record in idle])
            waits = np.where(legs < np.inf, opens - np.nan_to_num(legs, posinf=0.0) * paces, 0.0)
            legs[waits > ROUNDING] = np.inf
            self._due = state.now + float(waits.min(where=waits > ROUNDING, initial=np.inf))

    def _keep_from_avoided(self, legs: Floats, idle: Sequence[Robot], entries: Sequence[Entry]) -> None:
        state = self._state
        if state.ledger.returned:
            cover = Coverage(state.floor, [r.robot for r in state.fleet.available() if r.robot])
            for column, entry in enumerate(entries):
                if entry.avoid:
                    robots = avoided(state, entry, cover.takers(*groups(state.floor, [entry.task])))
                    legs[[robot.id in robots for robot in idle], column] = np.inf
