"""What the parts of a dispatcher share."""

from collections.abc import Iterable
from typing import Protocol

from opmatsp_ros.dispatch.robots.fleet import Fleet
from opmatsp_ros.dispatch.settings import DispatchSettings
from opmatsp_ros.dispatch.tasks import lifecycle
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.tasks.journal import Journal, JournalError
from opmatsp_ros.dispatch.tasks.ledger import Ledger
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.floor.locations import Locations


class State:
    """The tasks and the robots. The policy and each supervisor are given this, and never each other."""

    def __init__(
        self, floor: Floor, locations: Locations, journal: Journal, settings: DispatchSettings
    ) -> None:
        self.floor, self.locations, self.settings = floor, locations, settings
        self.warnings: list[str] = []
        self.ledger = Ledger(journal)
        self.fleet = Fleet(self.ledger, floor, self.warnings.append)

    @property
    def now(self) -> float:
        """Seconds that dispatchers have run on this journal."""
        return self.ledger.clock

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
