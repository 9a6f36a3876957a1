"""Whether a failure is the task's or the robot's.

A robot in manual mode fails whatever it is given, and would use up every task's retries. So one that fails
several different tasks running is rested, and those tasks get their retries back. A task that fails on every
robot still ends, because only a task that the robot has never failed before can bring on a rest.
"""

import math
from collections import defaultdict
from contextlib import suppress
from dataclasses import dataclass, field, replace

from opmatsp_ros.dispatch.robots.record import ROUNDING, RobotRecord
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks import lifecycle
from opmatsp_ros.dispatch.tasks.coverage import Coverage, groups
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.tasks.journal import JournalError
from opmatsp_ros.dispatch.values import TaskState

VERDICT_WAIT = 20.0
"""Seconds after a robot's last failure for which a task without retries waits to see how that robot does."""
LONGEST_REST = 8
"""In units of `rest_time`."""

_REASON = "failures"


@dataclass
class _History:
    known: set[str] = field(default_factory=set)
    """Open tasks that it failed before it last did one. Failing those again says nothing about the robot."""
    last: float = 0.0
    rests: int = 0
    until: float = 0.0
    refund_due: bool = False


class FailureSupervisor:
    def __init__(self, state: State) -> None:
        self._state = state
        self._histories: defaultdict[str, _History] = defaultdict(_History)
        # A verdict that was pending when the last allocator ended waits afresh.
        for entry in state.ledger.returned.values():
            for robot in entry.failed_by if entry.out_of_retries else ():
                state.fleet.record(robot).failed.add(entry.task.id)
                self._histories[robot].last = state.now

    def counts(self, entry: Entry, robot: str) -> bool:
        """Not if the robot only had the task again because the others were busy: they are yet to try."""
        waited = 0 < self._state.settings.avoid_time <= self._state.now - entry.avoid_since + ROUNDING
        return not (waited and robot in entry.failed_by and self._is_untried_somewhere(entry))

    def note_done(self, record: RobotRecord) -> None:
        if record.id in self._histories:
            known = (self._histories.pop(record.id).known | record.failed) & self._state.ledger.open.keys()
            record.failed.clear()
            record.withheld.pop(_REASON, None)
            if known:
                self._histories[record.id].known = known

    def note_failure(self, record: RobotRecord, task: str, said: str) -> None:
        state, history = self._state, self._histories[record.id]
        if task in history.known:
            return
        history.last, new = state.now, task not in record.failed
        record.failed.add(task)
        if not (new and 0 < state.settings.rest_after <= len(record.failed)):
            return
        history.refund_due = True
        if _REASON not in record.withheld:
            seconds = state.settings.rest_time * min(2**history.rests, LONGEST_REST)
            history.rests, history.until = history.rests + 1, state.now + seconds
            reason = f"is resting for {seconds:g} s: it failed {len(record.failed)} different tasks running"
            record.withheld[_REASON] = reason + (f" ({said[:100]})" if said else "")
            state.warnings.append(f"robot {record.id!r} {record.withheld[_REASON]}; check it, or pause it")

    def review(self) -> None:
        state, ledger = self._state, self._state.ledger
        with suppress(JournalError):  # It is tried again at the next step.
            for robot, history in list(self._histories.items()):
                if (record := state.fleet.records.get(robot)) is None:
                    del self._histories[robot]
                    continue
                if state.now >= history.until - ROUNDING:
                    record.withheld.pop(_REASON, None)
                if history.refund_due:
                    self._refund(record)
                    history.refund_due = False
            for task in [task for task, entry in ledger.returned.items() if entry.out_of_retries]:
                if not self._awaits_verdict(entry := ledger.open[task]):
                    with ledger.transaction():
                        lifecycle.end(ledger, entry, TaskState.FAILED, entry.avoid[-1], entry.detail)

    def due_in(self) -> float:
        moments = (time for h in self._histories.values() for time in (h.until, h.last + VERDICT_WAIT))
        return min((time for time in moments if time > self._state.now), default=math.inf) - self._state.now

    def _refund(self, record: RobotRecord) -> None:
        ledger = self._state.ledger
        with ledger.transaction():
            for entry in filter(None, map(ledger.open.get, sorted(record.failed))):
                others = tuple(robot for robot in entry.failed_by if robot != record.id)
                if refund := len(entry.failed_by) - len(others):
                    ledger.put(
                        replace(
                            entry, failures=entry.failures - refund, failed_by=others, out_of_retries=False
                        )
                    )

    def _awaits_verdict(self, entry: Entry) -> bool:
        """Whether a robot that failed the task has done nothing since, and may soon show itself at fault."""
        state = self._state
        robots = filter(None, map(state.fleet.records.get, set(entry.failed_by)))
        suspects = [record for record in robots if entry.task.id in record.failed]
        if any(record.work and record.condition == "available" for record in suspects):
            return True
        recent = [r for r in suspects if state.now < self._histories[r.id].last + VERDICT_WAIT - ROUNDING]
        return bool(recent) and (
            bool(state.ledger.offered)
            or any(len(record.failed) > 1 or record.condition == "awaited" for record in recent)
            or (state.settings.retries > 0 and self._is_untried_somewhere(entry))
        )

    def _is_untried_somewhere(self, entry: Entry) -> bool:
        floor = self._state.floor
        others = [r.robot for r in self._state.fleet.available() if r.robot and r.id not in entry.avoid]
        return bool(Coverage(floor, others).takers(*groups(floor, [entry.task])))
