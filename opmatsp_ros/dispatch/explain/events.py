"""A task's state as users see it. It follows from the ledger and the robots, and is not stored."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace

from opmatsp_ros.dispatch.explain import robots
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks.entry import Commitment, Entry
from opmatsp_ros.dispatch.values import Event, PodState, TaskState
from opmatsp_ros.floor import locations
from opmatsp_ros.model import Task, Trip
from opmatsp_ros.model.naming import names_in

STRANDING = "lost", "overdue"


class Announcer:
    """Collects an event for each task that has something new to say."""

    def __init__(self, state: State) -> None:
        self._state = state
        self.events: list[Event] = []
        self.latest = {event.task: event for event in describe(state, list(state.ledger.live.values()))}
        """Of each live task."""

    def announce(self, entries: Iterable[Entry] = ()) -> None:
        """Look at these tasks, and at those that the ledger has changed since the last call."""
        ledger = self._state.ledger
        self._state.fleet.sync()
        listed = [*ledger.updated.values(), *entries]
        ledger.updated.clear()
        for entry, event in zip(listed, describe(self._state, listed), strict=True):
            before = self.latest.pop(event.task, None)
            if entry.live:
                self.latest[event.task] = event
            # Nobody must count an ended task twice, just because an operator has found its pod.
            is_news = event.detail or (before and before.late)
            reworded = is_news and event != before and entry.outcome is None
            if before is None or event.state is not before.state or reworded:
                self.events.append(event)


def describe(state: State, entries: Sequence[Entry]) -> list[Event]:
    unfit = robots.unfit(state, [entry.task for entry in entries if entry.task.id in state.ledger.offered])
    events = []
    for entry in entries:
        if entry.outcome is not None:
            events.append(_ended(entry, entry.outcome))
        elif entry.commitment is not None and isinstance(entry.task, Trip):
            events.append(_under_way(entry, entry.commitment))
        elif entry.commitment is not None:
            events.append(_committed(state, entry.task, entry.commitment))
        else:
            events.append(_waiting(state, entry, unfit.get(entry.task.id, "")))
        if late := entry.late if entry.outcome else state.late.get(entry.task.id, 0.0):
            said = f"{'done' if entry.outcome else 'expected'} {math.ceil(late):,} s after its deadline"
            events[-1] = replace(
                events[-1], detail="; ".join(filter(None, [said, events[-1].detail])), late=late
            )
        if names := names_in(entry.task):
            if isinstance(entry.task, Trip):
                del names["pod"]
            events[-1] = replace(events[-1], names=names)
    return events


def _ended(entry: Entry, outcome: TaskState) -> Event:
    notes = [entry.detail]
    for stuck in (commitment for commitment in entry.forced if commitment.stuck):
        notes.append(f"{_stuck(entry.task, stuck)}, then requeue this task to free the robot")
    return Event(entry.task.id, outcome, entry.robot, "; ".join(filter(None, notes)))


def _under_way(trip: Entry, commitment: Commitment) -> Event:
    started = TaskState.STARTED if commitment.started else TaskState.ASSIGNED
    return Event(
        trip.task.id,
        TaskState.CANCELLING if commitment.recall == "cancel" else started,
        commitment.robot,
        trip.detail,
    )


def _committed(state: State, task: Task, commitment: Commitment) -> Event:
    robot, condition = commitment.robot, state.fleet.records[commitment.robot].condition
    if commitment.stuck:
        effect = "cancel it" if commitment.recall == "cancel" else "have it done"
        detail = f"{_stuck(task, commitment)}, then requeue this task to free the robot and {effect}"
        return Event(task.id, TaskState.STRANDED, robot, detail)
    notes, carried = [], commitment.pod is PodState.CARRIED
    if condition in STRANDING:
        has = f"has the pod, which belongs at {_place(task)}" if carried else "may have the pod"
        notes.append(f"robot {robot} is {condition} and {has}")
    if commitment.recall:
        awaited = "take the pod back" if carried else "give it up"
        notes.append(f"waiting for the robot to {awaited}, to {commitment.recall} it")
    if commitment.recall == "cancel":
        task_state = TaskState.CANCELLING
    elif condition in STRANDING:
        task_state = TaskState.STRANDED
    else:
        task_state = TaskState.STARTED if commitment.started else TaskState.ASSIGNED
    return Event(task.id, task_state, robot, "; ".join(notes))


def _waiting(state: State, entry: Entry, unfit: str) -> Event:
    task, turns = entry.task, state.ledger.turns
    ahead, notes = turns.ahead_of(entry), [entry.detail]
    if ahead is None and (doubts := turns.doubts_over(task)):
        return Event(task.id, TaskState.STRANDED, detail=_in_doubt(task, doubts[0]))
    if ahead is not None:
        shared = task.pod_id and task.pod_id == ahead.task.pod_id
        pod = f"pod {task.pod_id!r}" if shared else f"the pod at {_place(task)}"
        notes.append(f"waiting for an earlier task with {pod}: {ahead.task.id!r}")
    if entry.out_of_retries:
        notes.append("it has no retries left, and fails unless its robots fail other tasks too")
    if task.pod != entry.submitted_pod:
        notes.append(f"an earlier task left its pod at {_place(task)}")
    if held := turns.held.get(task.id):
        notes.append(f"{held}, and goes on once that is out of the way")
    if task.id in state.short_of_charge:
        notes.append("waiting for a robot to charge")
    elif unfit:
        notes.append(f"waiting for a robot: {unfit}")
    return Event(task.id, TaskState.QUEUED, detail="; ".join(filter(None, notes)))


def _in_doubt(task: Task, doubt: Entry) -> str:
    pod = f"pod {task.pod_id!r}" if task.pod_id else "its pod"
    remedy = f"put the pod at {_place(task)} and requeue this task, or cancel it"
    if doubt.commitment is not None:
        return f"the place of {pod} is unknown until task {doubt.task.id!r} has been seen to"
    if doubt.pod_lost == task.id:
        return f"{doubt.detail}; it was left in mid-carry, so the place of {pod} is unknown; {remedy}"
    if doubt.pod_lost:
        return f"task {doubt.pod_lost!r} ended in mid-carry, so the place of {pod} is unknown; {remedy}"
    forced = next(commitment for commitment in doubt.forced if commitment.doubt)
    if forced.stuck:
        return f"task {doubt.task.id!r} ended in mid-carry: {_stuck(task, forced)}, then requeue this task"
    return (
        f"task {doubt.task.id!r} may have ended in mid-carry, as robot {forced.robot} has not answered, "
        f"so the place of {pod} is unknown; wait for the robot to report it in its place, or {remedy}"
    )


def _stuck(task: Task, commitment: Commitment) -> str:
    return (
        f"robot {commitment.robot} could not take the pod back, and still carries it ({commitment.stuck}); "
        f"put the pod at {_place(task)}"
    )


def _place(task: Task) -> str:
    return locations.describe(task.pod)
