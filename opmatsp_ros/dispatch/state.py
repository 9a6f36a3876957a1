"""What the parts of a dispatcher share."""

from collections.abc import Collection, Iterable
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from opmatsp_ros.dispatch.robots.fleet import Fleet
from opmatsp_ros.dispatch.settings import DispatchSettings
from opmatsp_ros.dispatch.tasks import lifecycle
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.tasks.journal import Journal, JournalError
from opmatsp_ros.dispatch.tasks.ledger import Ledger
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.floor.locations import Locations
from opmatsp_ros.model import Task
from opmatsp_ros.traffic.control.values import TrafficView


class State:
    """The tasks and the robots. The policy and each supervisor are given this, and never each other."""

    def __init__(
        self, floor: Floor, locations: Locations, journal: Journal, settings: DispatchSettings
    ) -> None:
        self.floor, self.locations, self.settings = floor, locations, settings
        self.warnings: list[str] = []
        self.ledger = Ledger(journal)
        self.fleet = Fleet(self.ledger, floor, self.warnings.append)
        self.traffic = TrafficView()

    @property
    def now(self) -> float:
        """Seconds that dispatchers have run on this journal."""
        return self.ledger.clock

    def divert(self, entries: Iterable[Entry]) -> None:
        """Offer the robots that hold these tasks to give them up, if they still may."""
        with suppress(JournalError), self.ledger.transaction():
            for ticket in (entry.commitment.ticket for entry in entries if entry.commitment):
                entry = self.ledger.by_ticket(ticket)
                if entry is None or (commitment := entry.commitment) is None or commitment.ticket != ticket:
                    continue
                if commitment.may_be_diverted and not commitment.diverted:
                    self.ledger.put(replace(entry, commitment=commitment._replace(diverted=True)))
        self.fleet.sync()

    def barred(self, task: Task) -> Collection[str]:
        """The robots that traffic control could not get to the task just now."""
        return self.traffic.access.barred(task.pod, task.destination) if self.traffic.access else ()

    def commit(self, pairs: Iterable[tuple[str, Entry]]) -> set[str]:
        """Give each robot a ticket for its task, if that is still offered. Returns the tasks that got one."""
        committed = set()
        try:
            with self.ledger.transaction():
                for robot, entry in pairs:
                    if self.ledger.offered.get(entry.task.id) is entry:
                        lifecycle.commit(self.ledger, entry, robot)
                        committed.add(entry.task.id)
        except JournalError:
            return set()
        self.fleet.sync()
        return committed


class Supervisor(Protocol):
    """Acts at every step before the policy does, for example to keep a robot from work."""

    def review(self) -> None:
        """Act on the state as it is now."""

    def due_in(self) -> float:
        """Seconds until `review` has something to do, if nothing else happens."""
