"""What traffic control knows that the dispatcher should: real finish times, and what is cut off."""

import math
from collections.abc import Collection, Sequence

from opmatsp_ros.dispatch.state import State
from opmatsp_ros.model import Robot, Task, Trip
from opmatsp_ros.traffic.control.values import TrafficView

_REASON = "traffic"


class TrafficSupervisor:
    """A task that no robot can get to is not offered, and a robot that cannot get to its task gives it up."""

    def __init__(self, state: State) -> None:
        self._state, self._is_news = state, False

    def note(self, view: TrafficView) -> None:
        state, self._is_news = self._state, True
        state.fleet.changed |= view.access != state.traffic.access
        state.traffic = view
        for record in state.fleet.records.values():
            record.follow(outlook := view.outlooks.get(record.id), state.now)
            if outlook is not None and outlook.immobile:
                record.withheld[_REASON] = outlook.cause
            else:
                record.withheld.pop(_REASON, None)

    def review(self) -> None:
        state, ledger, access = self._state, self._state.ledger, self._state.traffic.access
        is_news, self._is_news = self._is_news, False
        if not (access or ledger.turns.held) or not (is_news or ledger.offer_changed):
            return
        available = [record.robot for record in state.fleet.available() if record.robot]
        held, hopeless = {}, []
        for name, entry in ledger.open.items() if access else ():
            task, barred = entry.task, state.barred(entry.task)
            if isinstance(task, Trip):
                continue
            if entry.commitment is not None:
                robot = entry.commitment.robot
                if robot in barred or _REASON in state.fleet.records[robot].withheld:
                    hopeless.append(entry)
            elif access and barred and _is_cut_off(task, available, barred):
                held[name] = f"it is cut off by {access.cause(task.pod, task.destination)}"
        ledger.hold(held)
        state.divert(hopeless)

    def due_in(self) -> float:
        return math.inf


def _is_cut_off(task: Task, robots: Sequence[Robot], barred: Collection[str]) -> bool:
    """With no robot that is able at all, the task has a better reason to wait."""
    able = [robot for robot in robots if robot.can_do(task)] if task.needs else robots
    return bool(able) and all(robot.id in barred for robot in able)
