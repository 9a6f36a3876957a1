"""How a task moves from state to state. Every function here runs inside a transaction of the ledger."""

from dataclasses import replace

from opmatsp_ros.dispatch.tasks.entry import Commitment, Entry
from opmatsp_ros.dispatch.tasks.ledger import Ledger
from opmatsp_ros.dispatch.values import Report, ReportState, TaskState
from opmatsp_ros.model import Task

STALE_POSITION = 60.0
"""For this many seconds after a pod is moved, a new task that names its old place is taken to be stale."""

_REMEMBERED = 16
_LONGEST_DETAIL = 300


def admit(ledger: Ledger, task: Task) -> None:
    entry = Entry(task, task.pod, ledger.next_serial(), ledger.clock)
    if task.pod_id and ledger.first_on_pod(task.pod_id) is None:
        for earlier in ledger.journal.ended_on_pod(task.pod_id, ledger.clock - STALE_POSITION):
            places = earlier.submitted_pod, earlier.task.pod
            if earlier.outcome is TaskState.DONE and entry.task.pod in places:
                entry = replace(entry, task=replace(task, pod=earlier.task.end))
    ledger.put(entry)


def commit(ledger: Ledger, entry: Entry, robot: str) -> None:
    ledger.put(replace(entry, commitment=Commitment(ledger.next_serial(), robot), detail=""))


def cancel(ledger: Ledger, entry: Entry, force: bool) -> None:
    commitment = entry.commitment
    if entry.outcome is not None:
        return
    if commitment is None:
        _end(ledger, entry, TaskState.CANCELLED, "", "")
    elif force:
        _end(
            ledger,
            _forced_out(entry),
            TaskState.CANCELLED,
            commitment.robot,
            "forced; the robot has not answered",
        )
    elif commitment.recall != "cancel":
        ledger.put(replace(entry, commitment=commitment._replace(recall="cancel")))


def requeue(ledger: Ledger, entry: Entry, force: bool) -> None:
    """Take a task from its robot, revive a failed one, or accept that a lost pod is back in its place."""
    commitment = entry.commitment
    if entry.outcome is TaskState.FAILED or (entry.pod_lost and entry.outcome is None):
        fresh = replace(entry, outcome=None, ended=None, failures=0, begun=False, pod_lost="", robot="")
        ledger.put(replace(fresh, detail="requeued"))
    elif commitment is None or commitment.recall == "cancel":
        return
    elif force:
        _queue_again(ledger, _forced_out(entry), commitment.robot, f"taken from {commitment.robot} by force")
    elif not commitment.recall:
        ledger.put(replace(entry, commitment=commitment._replace(recall="requeue")))


def apply_report(ledger: Ledger, entry: Entry, report: Report, retries: int) -> None:
    """The report's ticket is the entry's current one, or one of its forced-out ones."""
    commitment = entry.commitment if entry.commitment and entry.commitment.ticket == report.ticket else None
    if report.state is ReportState.STARTED:
        if commitment is not None and not commitment.started:
            ledger.put(replace(entry, commitment=commitment._replace(started=True), begun=True))
        return
    entry = replace(entry, settled=(*entry.settled, report.ticket)[-_REMEMBERED:])
    if commitment is None:
        forced = tuple(other for other in entry.forced if other.ticket != report.ticket)
        _answer_forced(ledger, replace(entry, forced=forced), report)
    else:
        _answer(ledger, replace(entry, commitment=None), commitment, report, retries)


def _answer(ledger: Ledger, entry: Entry, commitment: Commitment, report: Report, retries: int) -> None:
    robot, said = report.robot, report.detail[:_LONGEST_DETAIL]
    if report.state is ReportState.DONE:
        _end(ledger, entry, TaskState.DONE, robot, said)
        return
    entry = replace(entry, begun=entry.begun or report.state is ReportState.FAILED)
    if commitment.recall == "cancel":
        _end(ledger, entry, TaskState.CANCELLED, robot, said)
    elif commitment.recall:
        _queue_again(ledger, entry, robot, f"given up by {robot}")
    else:
        # Dropping a task unasked counts as failing it, or a robot could hand it back for ever.
        entry = replace(entry, failures=entry.failures + 1)
        detail = f"{robot} {report.state.value} it on attempt {entry.failures}" + (
            f": {said}" if said else ""
        )
        if entry.failures > retries:
            _end(ledger, entry, TaskState.FAILED, robot, detail)
        else:
            _queue_again(ledger, entry, robot, detail)


def _answer_forced(ledger: Ledger, entry: Entry, report: Report) -> None:
    if report.state is ReportState.DONE and entry.outcome is not TaskState.DONE:
        _end(ledger, _forced_out(entry), TaskState.DONE, report.robot, "done before the recall reached it")
    else:
        ledger.put(entry)


def _forced_out(entry: Entry) -> Entry:
    return (
        entry
        if entry.commitment is None
        else replace(entry, commitment=None, forced=(*entry.forced, entry.commitment))
    )


def _queue_again(ledger: Ledger, entry: Entry, robot: str, detail: str) -> None:
    avoid = (*(other for other in entry.avoid if other != robot), robot)[-_REMEMBERED:]
    ledger.put(replace(entry, avoid=avoid, detail=detail))


def _end(ledger: Ledger, entry: Entry, outcome: TaskState, robot: str, detail: str) -> None:
    had_the_pod = _has_the_pod(ledger, entry)
    ledger.put(replace(entry, outcome=outcome, ended=ledger.clock, robot=robot, detail=detail))
    heir = ledger.first_on_pod(entry.task.pod_id)
    if not had_the_pod or heir is None or heir.commitment is not None:
        return
    done = outcome is TaskState.DONE
    if not done and (entry.begun or entry.pod_lost):
        ledger.put(replace(heir, pod_lost=entry.pod_lost or entry.task.id))
    else:
        place = entry.task.end if done else entry.task.pod
        ledger.put(replace(heir, task=replace(heir.task, pod=place), pod_lost=""))


def _has_the_pod(ledger: Ledger, entry: Entry) -> bool:
    """Whether the task, were it to end now, is the last to have had its pod."""
    head = ledger.first_on_pod(entry.task.pod_id)
    if head is None or entry.ended is None:
        return head is not None and head.task.id == entry.task.id
    since = ledger.journal.ended_on_pod(entry.task.pod_id, entry.ended)
    return not any(
        other.begun or other.outcome is TaskState.DONE for other in since if other.order > entry.order
    )
