"""What the dispatcher asks of whoever decides which robot gets which task."""

from collections.abc import Sequence
from typing import Protocol

from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.values import Reply, Request
from opmatsp_ros.model import Plan


class Policy(Protocol):
    """Made from a `State`, it reads `ledger.offered` and `fleet.available()`, and acts through `commit`."""

    plan: Plan | None
    """The latest plan, as it was when it was adopted."""
    fallback: str
    """Why that plan is not a solver's; empty if it is."""

    def assign(self) -> Request | None:
        """Commit what is due, and ask for a plan if one is needed."""

    def resolve(self, request: Request, answers: Sequence[Reply], failure: str) -> None:
        """Take the answers to a request."""

    def route(self, robot: str) -> Sequence[Entry]:
        """What is planned for a robot after its committed tasks."""

    def due_in(self) -> float:
        """Seconds until `assign` has something to do, if every robot stays on time."""
