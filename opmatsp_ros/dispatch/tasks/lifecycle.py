"""How a task is taken in, given out, taken back and ended. Each function runs inside a transaction."""

from dataclasses import replace

from opmatsp_ros.dispatch.tasks import pods
from opmatsp_ros.dispatch.tasks.entry import Commitment, Entry
from opmatsp_ros.dispatch.tasks.ledger import Ledger
from opmatsp_ros.dispatch.values import PodState, TaskState
from opmatsp_ros.model import Task

REMEMBERED = 16
"""Answered tickets, and robots to avoid, that a task keeps."""


def admit(ledger: Ledger, task: Task, note: str) -> None:
    entry = Entry(pods.located(ledger, task), task.pod, ledger.next_serial(), ledger.clock)
    ledger.put(replace(entry, detail=note, received=ledger.moment))


def commit(ledger: Ledger, entry: Entry, robot: str) -> None:
    ledger.put(replace(entry, commitment=Commitment(ledger.next_serial(), robot), detail=""))


def cancel(ledger: Ledger, entry: Entry, force: bool) -> None:
    commitment = entry.commitment
    if entry.outcome is not None:
        return
    if commitment is None:
        end(ledger, entry, TaskState.CANCELLED)
    elif force and commitment.stuck:
        entry = replace(settle(entry, commitment.ticket), pod_lost=entry.task.id)
        end(ledger, entry, TaskState.CANCELLED, commitment.robot, "forced; the robot had the pod")
    elif force:
        detail = "forced; the robot has not answered"
        end(ledger, force_out(entry), TaskState.CANCELLED, commitment.robot, detail)
    elif commitment.recall != "cancel":
        ledger.put(replace(entry, commitment=commitment._replace(recall="cancel")))


def requeue(ledger: Ledger, entry: Entry, force: bool, robot_is_lost: bool) -> None:
    """Take a task from its robot, revive a failed one, or accept that a pod in doubt is in its place."""
    commitment = entry.commitment
    if commitment is None:
        _revive(ledger, entry)
    elif commitment.stuck:
        give_back(ledger, pods.found(settle(entry, commitment.ticket)), commitment, "")
    elif commitment.recall == "cancel":
        return
    elif force:
        entry = force_out(entry)
        if robot_is_lost:  # It cannot take the pod back, and the operator has been told to.
            entry = entry.with_ticket(commitment.ticket, commitment._replace(doubt=False))
        queue_again(ledger, entry, commitment.robot, f"taken from {commitment.robot} by force")
    elif not commitment.recall:
        ledger.put(replace(entry, commitment=commitment._replace(recall="requeue")))


def settle(entry: Entry, ticket: int) -> Entry:
    """Without a ticket that has been answered."""
    return replace(entry.with_ticket(ticket, None), settled=(*entry.settled, ticket)[-REMEMBERED:])


def force_out(entry: Entry) -> Entry:
    """No longer waiting for the robot's answer."""
    commitment = entry.commitment
    if commitment is None:
        return entry
    forced = commitment._replace(doubt=commitment.pod is PodState.CARRIED)
    return replace(entry, commitment=None, forced=(*entry.forced, forced))


def give_back(ledger: Ledger, entry: Entry, recalled: Commitment, detail: str) -> None:
    """A robot is rid of the task, which is now cancelled or queued as the operator asked."""
    if recalled.recall == "cancel":
        end(ledger, entry, TaskState.CANCELLED, recalled.robot, detail)
    else:
        queue_again(ledger, entry, recalled.robot, f"given up by {recalled.robot}")


def queue_again(ledger: Ledger, entry: Entry, robot: str, detail: str) -> None:
    avoid = (*(other for other in entry.avoid if other != robot), robot)[-REMEMBERED:]
    ledger.put(replace(entry, avoid=avoid, avoid_since=ledger.clock, detail=detail))


def end(ledger: Ledger, entry: Entry, outcome: TaskState, robot: str = "", detail: str = "") -> None:
    task, had_the_pod = entry.task, pods.had_the_pod(ledger, entry)
    if outcome is TaskState.DONE:
        late = 0.0 if task.deadline is None else max(ledger.moment - task.deadline, 0.0)
        entry = replace(entry, pod_lost="", late=late)
        # In a journal of version 1, the doubt about a pod is kept with the pod's next task.
        if (following := ledger.turns.first_on_pod(task.pod_id)) and following.pod_lost == task.id:
            ledger.put(replace(following, pod_lost=""))
    else:
        # A robot that has not answered may have set off, whatever was last heard of it.
        forced = tuple(commitment._replace(doubt=True) for commitment in entry.forced)
        entry = replace(entry, forced=forced, pod_lost=entry.pod_lost or (task.id if entry.begun else ""))
    ledger.put(replace(entry, outcome=outcome, ended=ledger.clock, robot=robot, detail=detail))
    if had_the_pod:
        pods.pass_on(ledger, task.pod_id, task.end if outcome is TaskState.DONE else task.pod)


def _revive(ledger: Ledger, entry: Entry) -> None:
    if entry.outcome is TaskState.FAILED or (entry.outcome is None and entry.out_of_retries):
        task = entry.task if entry.ended is None else pods.follow(ledger, entry.task, entry.ended)
        fresh = replace(pods.found(entry), task=task, failures=0, failed_by=(), out_of_retries=False)
        ledger.put(replace(fresh, outcome=None, ended=None, robot="", detail="requeued"))
    elif entry.outcome is not None:
        if entry.pod_in_doubt:
            ledger.put(pods.found(entry))
    elif ledger.turns.ahead_of(entry) is None:
        for doubt in ledger.turns.doubts_over(entry.task):
            if doubt.commitment is None:
                ledger.put(pods.found(doubt))
