"""A task that is going to miss its deadline says so before it does."""

import math

from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks.coverage import own_costs
from opmatsp_ros.dispatch.tasks.entry import Entry

_PERIOD = 1.0
_LEAST = 0.5
"""Seconds. An estimate is no better than this."""
_NEWS = 10.0, 0.5
"""It says so again when the estimate has changed by these seconds, and by this share."""


class DeadlineSupervisor:
    def __init__(self, state: State) -> None:
        self._state, self._reviewed, self._finishes = state, -math.inf, state.finishes
        self._own: dict[str, float] = {}

    def review(self) -> None:
        state, ledger = self._state, self._state.ledger
        is_due = state.now - self._reviewed >= _PERIOD or state.finishes is not self._finishes
        if not (is_due and (ledger.due or state.late)):
            return
        self._reviewed, self._finishes = state.now, state.finishes
        new = [entry.task for task, entry in ledger.due.items() if task not in self._own]
        self._own = {task: metres for task, metres in self._own.items() if task in ledger.due}
        self._own.update(zip((task.id for task in new), own_costs(state.floor, new), strict=True))
        speed = max((r.robot.speed for r in state.fleet.records.values() if r.robot), default=math.inf)
        said, state.late = state.late, {}
        for task, entry in ledger.due.items():
            late, before = self._finish(entry, speed) - (entry.task.deadline or 0.0), said.get(task, 0.0)
            if late > (0.0 if before else _LEAST):
                is_news = not before or abs(late - before) > max(_NEWS[0], _NEWS[1] * before)
                state.late[task] = late if is_news else before
            if state.late.get(task, 0.0) != before:
                ledger.updated[task] = entry

    def _finish(self, entry: Entry, speed: float) -> float:
        """By its robot's work, or else by the plan; but never sooner than if a robot stood at its pod."""
        state, task, moment = self._state, entry.task, self._state.ledger.moment
        if entry.commitment is None:
            own = self._own[task.id] / speed if self._own[task.id] < math.inf else 0.0
            return max(
                state.finishes.get(task.id, 0.0), max(moment, task.not_before) + own + task.handling_time
            )
        record = state.fleet.records[entry.commitment.robot]
        later = (work.duration for work in record.work if work.commitment.ticket > entry.commitment.ticket)
        return moment + (record.ready_in(state.now) - record.pace.value * sum(later) if record.robot else 0.0)
