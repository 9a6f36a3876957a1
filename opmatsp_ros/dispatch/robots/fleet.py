"""All the robots that the dispatcher knows, and the list that each was last sent."""

from collections.abc import Callable, Sequence

from opmatsp_ros.dispatch.robots.record import Member
from opmatsp_ros.dispatch.settings import DispatchSettings
from opmatsp_ros.dispatch.tasks.admission import LONGEST_NAME, storable
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.tasks.ledger import Ledger
from opmatsp_ros.dispatch.values import Report, ReportState, TaskList
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.model import MAX_ROBOTS, Robot

SURPRISE = 1.0
"""A robot that is this many seconds off its expected time makes the plan worth revising."""

_REVISIONS_PER_RUN = 10**12


class Robots:
    def __init__(self, ledger: Ledger, floor: Floor, warn: Callable[[str], None]) -> None:
        self.members: dict[str, Member] = {}
        self.lists: dict[str, TaskList] = {}
        self.stale: set[str] = set()
        """Robots whose list may have changed."""
        self.changed = False
        """Set when a plan's view of the robots goes out of date; whoever plans resets it."""
        self._ledger, self._floor, self._warn = ledger, floor, warn
        self._refitted: set[str] = set()
        self._turned_away = False
        self._reviewed = ledger.clock
        # Revisions rise across restarts without a write for each list.
        self._revision = ledger.run * _REVISIONS_PER_RUN
        self.sync()

    def available(self) -> list[Member]:
        return [member for member in self.members.values() if member.condition == "available"]

    def observe(self, robot: Robot, paused: bool) -> None:
        member = self.members.get(robot.id) or self._join(robot.id)
        if member is None:
            return
        before = member.robot
        if member.condition == "lost" or paused != member.paused:
            member.overdue = False
        member.robot, member.heard, member.paused, member.left = robot, self._ledger.clock, paused, False
        if before is None:
            self._ledger.touched.add(robot.id)
            self.sync()
        elif robot.capabilities != before.capabilities:
            self._refitted.add(robot.id)

    def answered(self, report: Report) -> None:
        """Take note of a final report, before `sync` takes its ticket away."""
        member, now = self.members[report.robot], self._ledger.clock
        self.changed |= report.state is not ReportState.DONE or abs(member.lateness(now)) > SURPRISE
        if report.state is ReportState.DONE:
            member.learn(report.ticket, now)
        member.overdue = False

    def sync(self) -> None:
        """Catch up with the ledger's tickets."""
        ledger = self._ledger
        for robot in sorted(ledger.touched):
            member = self.members.setdefault(robot, Member(robot, ledger.clock))
            member.take(ledger.tickets_of(robot), self._floor, ledger.clock)
        self.stale |= ledger.touched
        ledger.touched.clear()

    def review(self, settings: DispatchSettings) -> list[Member]:
        """Judge every robot. Returns those whose condition or capabilities have changed."""
        self.sync()
        now, changed = self._ledger.clock, []
        for member in self.members.values():
            if member.condition in ("paused", "lost", "awaited"):
                member.since, member.timed = min(member.since + now - self._reviewed, now), False
            condition = member.judge(now, settings)
            if condition == member.condition and member.id not in self._refitted:
                continue
            if condition == "overdue" != member.condition:
                self._warn(
                    f"robot {member.id!r} is far overdue on its task, and gets no more until it reports"
                )
                member.timed = False
            elif condition == "lost" != member.condition and not member.left:
                self._warn(f"robot {member.id!r} is lost: no position for {settings.robot_timeout:g} s")
            member.condition = condition
            changed.append(member)
        self._reviewed = now
        self._refitted.clear()
        self.changed |= bool(changed)
        return changed

    def changed_lists(
        self, revisable: Callable[[str], Sequence[Entry]], settings: DispatchSettings
    ) -> list[TaskList]:
        changed = []
        for robot in sorted(self.stale & self.members.keys()):
            member, last = self.members[robot], self.lists.get(robot)
            rest = revisable(robot)[: max(settings.list_limit - len(member.work), 0)]
            tasks = (*(work.task for work in member.work), *(entry.task for entry in rest))
            tickets = tuple(work.hold.ticket for work in member.work)
            recalled = (*member.forced, *(work.hold.ticket for work in member.work if work.hold.recall))
            if last is None or (tasks, tickets, recalled) != (last.tasks, last.tickets, last.recalled):
                self._revision += 1
                self.lists[robot] = TaskList(
                    robot, self._ledger.epoch, self._revision, tasks, tickets, recalled
                )
                changed.append(self.lists[robot])
        self.stale.clear()
        self._forget(self._ledger.clock - settings.keep_finished)
        return changed

    def _join(self, robot: str) -> Member | None:
        if len(self.members) >= MAX_ROBOTS:
            self._forget(self._ledger.clock)
        if len(self.members) < MAX_ROBOTS and storable(robot):
            return self.members.setdefault(robot, Member(robot, self._ledger.clock))
        if not self._turned_away:
            self._warn(
                f"ignoring robot {robot[:40]!r} and any like it: the limits are {MAX_ROBOTS:,} robots and "
                f"{LONGEST_NAME} characters in an id"
            )
        self._turned_away = True
        return None

    def _forget(self, before: float) -> None:
        for member in [member for member in self.members.values() if member.condition == "lost"]:
            if (member.left or member.heard < before) and not member.work and not member.forced:
                del self.members[member.id]
                self.lists.pop(member.id, None)
