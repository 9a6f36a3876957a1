"""Where a pod is, as far as the tasks tell. Every function here runs inside a transaction of the ledger."""

from dataclasses import replace

from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.tasks.ledger import Ledger
from opmatsp_ros.dispatch.values import PodState, TaskState
from opmatsp_ros.model import Point, Task

STALE_POSITION = 60.0
"""For this many seconds after a pod is moved, a new task that names its old place is taken to be stale."""


def located(ledger: Ledger, task: Task) -> Task:
    """A new task, with its pod where the last tasks have left it. One that knows better ends any doubt."""
    if not task.pod_id or ledger.turns.first_on_pod(task.pod_id) is not None:
        return task
    for doubt in ledger.turns.doubts_over(task):
        expected = doubt.submitted_pod, doubt.task.pod, doubt.task.end
        if task.pod not in expected and not any(commitment.loaded for commitment in doubt.commitments):
            ledger.put(found(doubt))
    return follow(ledger, task, since=ledger.clock - STALE_POSITION)


def follow(ledger: Ledger, task: Task, since: float) -> Task:
    """The task, with its pod taken along by the moves that were done since a time."""
    for earlier in ledger.journal.ended_on_pod(task.pod_id, since):
        if earlier.outcome is TaskState.DONE and task.pod in (earlier.submitted_pod, earlier.task.pod):
            task = replace(task, pod=earlier.task.end)
    return task


def found(entry: Entry) -> Entry:
    """An operator has put the pod in its place, and so off any robot that was stuck with it."""
    forced = tuple(commitment._replace(doubt=False) for commitment in entry.forced if not commitment.stuck)
    unloaded = (commitment.ticket for commitment in entry.forced if commitment.stuck)
    return replace(entry, pod_lost="", begun=False, forced=forced, settled=(*entry.settled, *unloaded))


def had_the_pod(ledger: Ledger, entry: Entry) -> bool:
    """Whether the task, were it to end now, is the last with its `pod_id` to have had the pod."""
    head = ledger.turns.first_on_pod(entry.task.pod_id)
    if head is None or entry.ended is None:
        return head is not None and head.task.id == entry.task.id
    since = ledger.journal.ended_on_pod(entry.task.pod_id, entry.ended)
    return not any(
        other.begun or other.outcome is TaskState.DONE for other in since if other.order > entry.order
    )


def pass_on(ledger: Ledger, pod_id: str, place: Point) -> None:
    """Tell the pod's next task where the pod is, unless that is in doubt."""
    following = ledger.turns.first_on_pod(pod_id)
    if following and not following.commitment and not ledger.turns.doubts_over(following.task):
        ledger.put(replace(following, task=replace(following.task, pod=place)))


def recall_from_doubt(ledger: Ledger, task: Task) -> None:
    """Call back any robot that has said that it is on its way to this task's pod, if that is in doubt."""
    if ledger.turns.doubts_over(task):
        for entry in ledger.turns.wanting(task):
            commitment = entry.commitment
            if commitment and commitment.pod is PodState.IN_PLACE and not commitment.recall:
                ledger.put(replace(entry, commitment=commitment._replace(recall="requeue")))
