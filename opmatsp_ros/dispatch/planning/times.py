"""Deadlines and earliest pickups, between the caller's clock and plans, which count from their request."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from opmatsp_ros.dispatch.robots.record import ROUNDING, RobotRecord
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.floor.base import Floats, points
from opmatsp_ros.model import Plan, Task

_MARGIN = 2.0
"""Seconds before its deadline by which a task is planned to end, for the solves and messages until then."""
_MARGIN_SHARE, _MARGIN_SHARE_IN_TRAFFIC = 0.03, 0.25
"""Of a typical task, on top of that."""
_LEAD = 0.3
"""Seconds for a ticket to reach its robot."""


def for_solver(state: State, task: Task, priority: float, typical: float) -> Task:
    if not task.not_before and task.deadline is None:
        return replace(task, priority=priority)
    moment, share = state.ledger.moment, _MARGIN_SHARE_IN_TRAFFIC if state.traffic.outlooks else _MARGIN_SHARE
    left = (
        None
        if task.deadline is None or not task.priority
        else task.deadline - moment - _MARGIN - share * typical
    )
    opens = max(task.not_before - moment, 0.0)
    return replace(task, priority=priority, not_before=opens, deadline=left and max(left, 0.0))


def pressure(state: State, tasks: Sequence[Task], priorities: Floats, horizon: float) -> Floats:
    """What goes into a plan that reaches so far: first what is due, and last what is not ready."""
    moment = state.ledger.moment
    opens = np.array([task.not_before for task in tasks]) - moment
    left = np.array([math.inf if task.deadline is None else task.deadline for task in tasks]) - moment
    urgent = priorities.max() + 1 + horizon - np.minimum(left, horizon)
    return np.where(opens > horizon, -opens, np.where(left < horizon, urgent, priorities))


def adopt(state: State, plan: Plan, asked: float, entries: Mapping[str, Entry]) -> Plan:
    """Note when its tasks end. It was made for earlier deadlines, and is returned with the true lateness."""
    if not (state.ledger.due or plan.late):
        return plan
    state.finishes = {visit.task: asked + visit.finish for route in plan.schedule.values() for visit in route}
    tasks = (entries[task].task for task in state.finishes)
    ends = ((task, state.finishes[task.id] - task.deadline) for task in tasks if task.deadline is not None)
    late = [(task, seconds) for task, seconds in ends if seconds > ROUNDING]
    lateness = sum((task.priority * seconds for task, seconds in late), 0.0)
    return replace(plan, late={task.id: seconds for task, seconds in late}, lateness=lateness)


def lead_per_metre(record: RobotRecord) -> float:
    """A robot that cannot wait at a pod is given its task only once that is ready."""
    return record.pace.value / record.robot.speed if record.robot and "wait" in record.features else 0.0


def due_in(state: State, record: RobotRecord, task: Task) -> float:
    """Seconds until the robot may be given the task, so as to reach its pod when that is ready."""
    wait = task.not_before and task.not_before - state.ledger.moment
    if wait <= 0 or not (lead := lead_per_metre(record)):
        return wait
    leg = float(state.floor.distances(points([record.end]), points([task.pod]))[0])
    return wait - record.ready_in(state.now) - leg * lead - _LEAD
