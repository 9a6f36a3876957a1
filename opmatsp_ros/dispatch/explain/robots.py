"""Why a robot does not advance, or gets no work. Each cause is the rest of a sentence about the robot."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from opmatsp_ros.dispatch.robots.record import RobotRecord
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks import coverage
from opmatsp_ros.floor.reach import onward
from opmatsp_ros.model import Task

LONG_WAIT = 60.0
"""Seconds after which even an ordinary wait is explained."""
_NAMED = 3
_SLOW = 1.5
_LONG_QUEUE = 600.0
"""Seconds for which a low robot may wait for a charger before someone should look."""


def obstacle(state: State, record: RobotRecord) -> str:
    """What keeps it from any new task; empty if nothing does."""
    if record.condition == "lost":
        cause = state.fleet.unheard.get(record.id)
        if record.outlook is not None and record.outlook.immobile:
            return record.outlook.cause
        return "has left" if record.left else f"is lost ({cause})" if cause else "is lost"
    if record.robot is None:
        return "has not been heard since the allocator started"
    if record.condition == "loaded":
        return f"still carries the pod of task {record.load!r}"
    if record.condition == "withheld":
        return ", and ".join(record.withheld.values())
    if record.condition == "paused" and record.detail:
        return f"is paused: {record.detail}"
    if record.condition != "available":
        return f"is {record.condition}"
    return state.fleet.off_floor(record) if record.region < 0 else ""


def standstill(record: RobotRecord) -> str:
    return f"has not moved for {record.standstill:.0f} s" if record.standstill else ""


def is_troubled(state: State, record: RobotRecord) -> bool:
    """Whether someone should look at it. To be paused, or to have nothing to do, is no fault."""
    return bool(
        record.load or record.standstill or _is_failing(state, record) or record.region < 0
    ) or _is_stuck_low(state, record)


def charge(state: State, record: RobotRecord) -> str:
    """Its charge, if it has a battery; and why it does not charge, if it should."""
    if record.battery is None:
        return ""
    has = f"has {record.battery.level:.0%}"
    if record.trip or not _is_low(state, record):
        return has
    if "charge" not in record.features:
        return f"{has}, too little for most tasks, and has not said that it can charge; charge it by hand"
    if not state.locations.with_role("charger"):
        return f"{has}, too little for most tasks, and no location has the role charger; charge it by hand"
    return f"{has}, too little for most tasks, and waits for a charger that it can reach"


def causes(state: State, waiting: Sequence[coverage.Group]) -> dict[str, str]:
    """For each robot that is held up or is passed over. `waiting` has the groups of the offered tasks."""
    found = _never_heard(state) | _only_in_traffic(state)
    for record in state.fleet.records.values():
        parts = obstacle(state, record), standstill(record), record.hindrance
        if cause := ", and ".join(filter(None, parts)) or _unused(state, record, waiting):
            found[record.id] = cause
    return found


def unfit(state: State, tasks: Sequence[Task]) -> dict[str, str]:
    """Why no available robot may take each of these tasks, for those of which that is so."""
    if not tasks:
        return {}
    floor, records = state.floor, state.fleet.records
    available = [record.robot for record in state.fleet.available() if record.robot]
    uncovered = list(zip(tasks, coverage.groups(floor, tasks), strict=True))
    for some in available[:1], available:  # The first robot nearly always settles it.
        cover = coverage.Coverage(floor, some)
        if not (uncovered := [(task, group) for task, group in uncovered if not cover.takers(group)]):
            return {}
    known = [record.robot for record in records.values() if record.robot]
    everyone, by_group = coverage.Coverage(floor, known), {}
    for region, needs in {group for _, group in uncovered}:
        fitting = [records[robot] for robot in everyone.takers((region, needs))]
        fitting += [r for r in records.values() if not r.robot or _would_fit_on_the_floor(r, needs)]
        by_group[region, needs] = _list_obstacles(state, fitting)
    found = coverage.reasons(floor, known, [task for task, group in uncovered if not by_group[group]])
    for robot, cause in islice(_never_heard(state).items(), _NAMED):
        found = {task: f"{text}; {robot} {cause}" for task, text in found.items()}
    return found | {task.id: by_group[group] for task, group in uncovered if by_group[group]}


def _never_heard(state: State) -> dict[str, str]:
    causes = state.fleet.unheard.items()
    return {robot: f"is not heard ({cause})" for robot, cause in causes if robot not in state.fleet.records}


def _only_in_traffic(state: State) -> dict[str, str]:
    unknown = "reports its progress, but gets no tasks: list it in `robots`, or send it on fleet_state"
    outlooks = state.traffic.outlooks.items()
    return {
        robot: own.cause if own.troubled else unknown
        for robot, own in outlooks
        if robot not in state.fleet.records
    }


def _is_low(state: State, record: RobotRecord) -> bool:
    if record.battery is None or record.work or record.robot is None:
        return False
    return record.battery.level - state.settings.reserve < state.endurance.usual_need(record)


def _is_stuck_low(state: State, record: RobotRecord) -> bool:
    waited = state.now - record.idle_since > _LONG_QUEUE or "charge" not in record.features
    return waited and not record.trip and record.condition != "paused" and _is_low(state, record)


def _is_failing(state: State, record: RobotRecord) -> bool:
    return 0 < state.settings.rest_after <= len(record.failed)


def _would_fit_on_the_floor(record: RobotRecord, needs: frozenset[str]) -> bool:
    return record.region < 0 and record.robot is not None and needs.issubset(record.robot.capabilities)


def _list_obstacles(state: State, records: Sequence[RobotRecord]) -> str:
    named = [f"{record.id} {obstacle(state, record)}" for record in records[:_NAMED]]
    more = f", and {len(records) - _NAMED} more cannot work either" if len(records) > _NAMED else ""
    return ", ".join(named) + more


def _unused(state: State, record: RobotRecord, waiting: Sequence[coverage.Group]) -> str:
    assert record.robot is not None
    if _is_failing(state, record):
        return f"has failed {len(record.failed)} different tasks running, and is being tried again"
    if record.work:
        return ""
    if _is_low(state, record) and not record.trip:
        return charge(state, record)
    regions = record.region, int(onward(state.floor, np.array([record.region]))[0])
    near = [needs for region, needs in waiting if region in regions]
    if waiting and not near:
        return "is walled off from every waiting task"
    if near and not any(needs.issubset(record.robot.capabilities) for needs in near):
        lacking = sorted(frozenset().union(*near).difference(record.robot.capabilities))
        return f"lacks what every waiting task needs: {', '.join(lacking[:_NAMED])}"
    if (ready_in := record.ready_in(state.now)) > 0:
        return f"is not ready for another {ready_in:.0f} s"
    if record.pace.value > _SLOW:
        return f"is planned at {1 / record.pace.value:.0%} of its stated speed, as its last tasks took longer"
    if near and state.now - record.idle_since > LONG_WAIT:
        return "is idle, as the plan has other robots do the waiting tasks"
    return ""
