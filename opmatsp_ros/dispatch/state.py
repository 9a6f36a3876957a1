"""What the parts of a dispatcher share."""

from collections import deque
from collections.abc import Collection, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import Protocol

from opmatsp_ros.dispatch.robots.endurance import Endurance
from opmatsp_ros.dispatch.robots.fleet import Fleet
from opmatsp_ros.dispatch.robots.record import RobotRecord
from opmatsp_ros.dispatch.settings import DispatchSettings
from opmatsp_ros.dispatch.tasks import lifecycle, trips
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.tasks.journal import Journal, JournalError
from opmatsp_ros.dispatch.tasks.ledger import Ledger
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.floor.locations import Locations
from opmatsp_ros.model import Point, Task
from opmatsp_ros.traffic.control.values import TrafficView

_RECENT_PODS = 300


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
        self.endurance = Endurance(floor)
        self.short_of_charge: dict[str, str] = {}
        """The offered tasks for which every robot is too low, with the figures."""
        self.recent_pods: deque[Point] = deque(maxlen=_RECENT_PODS)
        """Of the tasks that were committed last."""
        self.finishes: Mapping[str, float] = {}
        """When the latest plan has each task done, on the caller's clock."""
        self.late: dict[str, float] = {}
        """The open tasks that have been said to be late, and by how many seconds."""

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
        """Give each robot a ticket for its task, if that is still offered and the robot has the charge.

        Returns the tasks that got one.
        """
        committed = set()
        try:
            with self.ledger.transaction():
                for robot, entry in self._affordable(list(pairs)):
                    if self.ledger.offered.get(entry.task.id) is entry:
                        if trip := self.fleet.records[robot].trip:
                            trips.call_off(self.ledger, trip, f"called off for task {entry.task.id!r}")
                        lifecycle.commit(self.ledger, entry, robot)
                        committed.add(entry.task.id)
                        self.recent_pods.append(entry.task.pod)
        except JournalError:
            return set()
        self.fleet.sync()
        return committed

    def too_low(self, records: Iterable[RobotRecord], tasks: Sequence[Task]) -> dict[str, list[str]]:
        return self.endurance.too_low(records, tasks, self.now, self.settings)

    def _affordable(self, pairs: list[tuple[str, Entry]]) -> list[tuple[str, Entry]]:
        routes: dict[str, list[Task]] = {}
        for robot, entry in pairs:
            routes.setdefault(robot, []).append(entry.task)
        beyond = {
            task.id
            for robot, tasks in routes.items()
            for task in tasks[
                self.endurance.affords(self.fleet.records[robot], tasks, self.now, self.settings) :
            ]
        }
        # A plan for the first of them would go on asking the same, unless it is made again.
        self.fleet.changed |= any(tasks[0].id in beyond for tasks in routes.values())
        return [(robot, entry) for robot, entry in pairs if entry.task.id not in beyond]


class Supervisor(Protocol):
    """Acts at every step before the policy does, for example to keep a robot from work."""

    def review(self) -> None:
        """Act on the state as it is now."""

    def due_in(self) -> float:
        """Seconds until `review` has something to do, if nothing else happens."""
