"""What a robot's report does to a task. Each function runs inside a transaction of the ledger.

The report's ticket is the entry's current one, or one of its forced-out ones.
"""

from dataclasses import replace

from opmatsp_ros.dispatch.tasks import lifecycle, pods
from opmatsp_ros.dispatch.tasks.entry import Commitment, Entry
from opmatsp_ros.dispatch.tasks.ledger import Ledger
from opmatsp_ros.dispatch.values import PodState, Report, ReportState, TaskState

LONGEST_DETAIL = 300


def note_progress(ledger: Ledger, entry: Entry, report: Report) -> None:
    """A STARTED report."""
    old = entry.commitment_of(report.ticket)
    new = old._replace(started=True)
    if report.pod is not PodState.UNKNOWN and old.pod is not PodState.CARRIED:
        lifted = report.pod is not PodState.IN_PLACE
        doubt = old.doubt or (lifted and old is not entry.commitment)
        pod = PodState.CARRIED if lifted else PodState.IN_PLACE
        new = new._replace(pod=pod, doubt=doubt, diverted=old.diverted and not lifted)
    if new != old:
        ledger.put(entry.with_ticket(report.ticket, new))
        pods.recall_from_doubt(ledger, entry.task)


def is_failure(entry: Entry, report: Report) -> bool:
    """Dropping a task unasked counts as failing it, or a robot could hand it back for ever."""
    commitment = entry.commitment
    unasked = commitment is not None and commitment.ticket == report.ticket and not commitment.recall
    unasked = unasked and not _is_diversion(entry, report)
    return unasked and report.state is not ReportState.DONE and report.pod is not PodState.CARRIED


def answer(ledger: Ledger, entry: Entry, report: Report, may_have_set_off: bool) -> None:
    """A final report that is no failure. `may_have_set_off` tells of a STARTED that may have been lost."""
    commitment, said = entry.commitment_of(report.ticket), report.detail[:LONGEST_DETAIL]
    current = commitment is entry.commitment
    if report.state is ReportState.DONE:
        entry = lifecycle.settle(entry, report.ticket)
        if entry.outcome is TaskState.DONE:
            ledger.put(entry)
        else:
            detail = said if current else "done before the recall reached it"
            lifecycle.end(ledger, lifecycle.force_out(entry), TaskState.DONE, report.robot, detail)
    elif report.pod is PodState.CARRIED:
        _strand_with_robot(ledger, entry, commitment, said)
    elif _is_diversion(entry, report):
        ledger.put(lifecycle.settle(entry, report.ticket))
    elif current:
        lifecycle.give_back(ledger, _given_up(entry, report, may_have_set_off), commitment, said)
    else:
        _answer_forced(ledger, _given_up(entry, report, may_have_set_off), commitment)


def fail(ledger: Ledger, entry: Entry, report: Report, retries: int | None) -> None:
    """Queue the task again. With `retries` None, this failure is not counted."""
    robot, said = report.robot, report.detail[:LONGEST_DETAIL]
    entry = _given_up(entry, report, may_have_set_off=True)
    attempt = "again"
    if retries is not None:
        entry = replace(entry, failures=entry.failures + 1, failed_by=(*entry.failed_by, robot))
        entry, attempt = (
            replace(entry, out_of_retries=entry.failures > retries),
            f"on attempt {entry.failures}",
        )
    detail = f"{robot} {report.state.value} it {attempt}" + (f": {said}" if said else "")
    lifecycle.queue_again(ledger, entry, robot, detail)


def _is_diversion(entry: Entry, report: Report) -> bool:
    offered = entry.is_being_diverted and entry.commitment_of(report.ticket) is entry.commitment
    return offered and report.state is ReportState.DROPPED and report.pod is PodState.IN_PLACE


def _given_up(entry: Entry, report: Report, may_have_set_off: bool) -> Entry:
    """Without the ticket, and with what that leaves known of the pod."""
    commitment = entry.commitment_of(report.ticket)
    unsaid = report.pod is PodState.UNKNOWN
    lost = report.pod is PodState.MISPLACED or (unsaid and commitment.pod is PodState.CARRIED)
    begun = unsaid and (may_have_set_off or commitment.started or report.state is ReportState.FAILED)
    entry = lifecycle.settle(entry, report.ticket)
    if lost or (begun and commitment.doubt):
        entry = replace(entry, pod_lost=entry.task.id)
    return replace(entry, begun=entry.begun or begun)


def _answer_forced(ledger: Ledger, entry: Entry, commitment: Commitment) -> None:
    ledger.put(entry)
    if commitment.doubt and entry.outcome is not None:
        task = entry.task
        pods.pass_on(ledger, task.pod_id, task.end if entry.outcome is TaskState.DONE else task.pod)
    pods.recall_from_doubt(ledger, entry.task)


def _strand_with_robot(ledger: Ledger, entry: Entry, commitment: Commitment, said: str) -> None:
    """The ticket stays in the robot's list, which is what keeps the robot waiting."""
    stuck = commitment._replace(
        started=True, pod=PodState.CARRIED, doubt=True, stuck=said or "no reason given"
    )
    ledger.put(entry.with_ticket(stuck.ticket, stuck))
    pods.recall_from_doubt(ledger, entry.task)
    for later, other in ledger.tickets_of(stuck.robot):
        if later is other.commitment and not (later.recall or later.stuck):
            ledger.put(replace(other, commitment=later._replace(recall="requeue")))
