"""How a trip is given out, called off and ended. Each function runs inside a transaction of the ledger.

A trip is made for one robot and has no pod, so it is never queued, and leaves nothing in doubt.
"""

from dataclasses import replace

from opmatsp_ros.dispatch.tasks import lifecycle
from opmatsp_ros.dispatch.tasks.entry import Commitment, Entry
from opmatsp_ros.dispatch.tasks.ledger import Ledger
from opmatsp_ros.dispatch.tasks.reports import LONGEST_DETAIL
from opmatsp_ros.dispatch.values import Report, ReportState, TaskState
from opmatsp_ros.model import Point, Trip


def send(ledger: Ledger, robot: str, place: Point, purpose: str, detail: str, seconds: float = 0.0) -> None:
    ticket = ledger.next_serial()
    while ledger.find(f"{purpose}-{ticket}") is not None:
        ticket = ledger.next_serial()
    trip = Trip.to(f"{purpose}-{ticket}", place, purpose, seconds)
    ledger.put(Entry(trip, place, ticket, ledger.clock, Commitment(ticket, robot), detail=detail))


def call_off(ledger: Ledger, entry: Entry, why: str, has_failed: bool = False) -> None:
    """Unlike an operator's cancel, this is the usual end of a trip to charge."""
    if entry.commitment is not None and not entry.commitment.recall:
        recalled = entry.commitment._replace(recall="requeue")
        ledger.put(replace(entry, commitment=recalled, detail=why, failures=int(has_failed)))


def cancel(ledger: Ledger, entry: Entry, force: bool) -> None:
    if entry.commitment is not None and force:
        robot, detail = entry.commitment.robot, "forced; the robot has not answered"
        _end(ledger, lifecycle.force_out(entry), TaskState.CANCELLED, robot, detail)
    elif entry.commitment is not None:
        ledger.put(
            replace(
                entry,
                commitment=entry.commitment._replace(recall="cancel"),
                detail="called off by an operator",
            )
        )


def hear(ledger: Ledger, entry: Entry, report: Report) -> bool:
    """Returns whether the robot has failed the trip."""
    commitment = entry.commitment_of(report.ticket)
    if report.state is ReportState.STARTED:
        if not commitment.started:
            ledger.put(entry.with_ticket(report.ticket, commitment._replace(started=True)))
        return False
    entry, said = lifecycle.settle(entry, report.ticket), report.detail[:LONGEST_DETAIL]
    failed = entry.outcome is None and report.state is not ReportState.DONE and not commitment.recall
    if entry.outcome is not None:
        ledger.put(entry)
    elif failed or entry.failures:
        _end(ledger, entry, TaskState.FAILED, report.robot, said if failed else entry.detail)
    else:
        outcome = TaskState.CANCELLED if commitment.recall == "cancel" else TaskState.DONE
        _end(ledger, entry, outcome, report.robot, entry.detail if commitment.recall else said)
    return failed


def _end(ledger: Ledger, entry: Entry, outcome: TaskState, robot: str, detail: str) -> None:
    ledger.put(replace(entry, outcome=outcome, ended=ledger.clock, robot=robot, detail=detail))
