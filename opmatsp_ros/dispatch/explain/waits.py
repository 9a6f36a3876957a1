"""What a task is waiting for just now. This changes by the second, so it is told only to whoever asks."""

from collections.abc import Sequence
from dataclasses import replace

from opmatsp_ros.dispatch.explain import events, robots
from opmatsp_ros.dispatch.planning.policy import Policy
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.values import Event
from opmatsp_ros.model import Trip


def describe(state: State, policy: Policy, entries: Sequence[Entry]) -> list[Event]:
    """As `events.describe`, with the waits added."""
    offered = [entry for entry in entries if entry.task.id in state.ledger.offered]
    slow = [e for e in offered if e.avoid or state.ledger.error or state.now - e.submitted > robots.LONG_WAIT]
    unfit = robots.unfit(state, [entry.task for entry in slow])
    waits = _queued(state, policy, [entry for entry in slow if entry.task.id not in unfit])
    waits |= {entry.task.id: _committed(state, entry) for entry in entries if entry.commitment}
    for entry in offered:
        if (left := entry.task.not_before - state.ledger.moment) > 0:
            waits[entry.task.id] = f"it may not be picked up for another {left:,.0f} s"
        elif short := state.short_of_charge.get(entry.task.id):
            waits[entry.task.id] = short
    return [
        replace(event, detail="; ".join(filter(None, [event.detail, wait])))
        if (wait := waits.get(event.task))
        else event
        for event in events.describe(state, entries)
    ]


def _committed(state: State, entry: Entry) -> str:
    assert entry.commitment is not None
    record = state.fleet.records[entry.commitment.robot]
    if record.condition == "lost" and isinstance(entry.task, Trip):
        return f"robot {record.id} is lost; cancel this by force if it has been taken away"
    if entry.commitment.stuck or record.condition == "lost":
        return ""
    if isinstance(entry.task, Trip):
        cause = record.hindrance or robots.charge(state, record)
        return f"robot {record.id} {cause}" if cause else ""
    held_up = record.condition in ("paused", "loaded") or (record.outlook and record.outlook.immobile)
    causes = [robots.obstacle(state, record) if held_up else "", robots.standstill(record), record.hindrance]
    first = record.work[0].task.id
    if first != entry.task.id and (any(causes) or state.now - record.since > robots.LONG_WAIT):
        causes.append(f"has task {first!r} to do first")
    return f"robot {record.id} {', and '.join(filter(None, causes))}" if any(causes) else ""


def _queued(state: State, policy: Policy, entries: Sequence[Entry]) -> dict[str, str]:
    planned = {}
    for record in state.fleet.available() if entries else ():
        for ahead, entry in enumerate(policy.route(record.id), len(record.work)):
            cause = robots.standstill(record) or record.hindrance
            stands = f", which {cause}" if cause else ""
            planned[entry.task.id] = f"planned as task {ahead + 1} of robot {record.id}{stands}"
    waits = {}
    for entry in entries:
        notes = [planned.get(entry.task.id) or _unplanned(state)]
        if entry.avoid and (left := entry.avoid_since + state.settings.avoid_time - state.now) > 0:
            notes.append(f"for {left:.0f} s more it prefers another robot to {entry.avoid[-1]}")
        waits[entry.task.id] = "; ".join(notes)
        if state.ledger.error:
            waits[entry.task.id] = f"nothing is committed while the {state.ledger.error}"
    return waits


def _unplanned(state: State) -> str:
    if len(state.ledger.offered) > state.settings.plan_limit:
        return f"{len(state.ledger.offered):,} tasks wait, and a plan holds only plan_limit of them"
    return "waiting for the next plan" if state.fleet.idle() else "every robot is busy"
