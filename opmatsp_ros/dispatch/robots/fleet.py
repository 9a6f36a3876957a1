"""All the robots that the dispatcher knows, and the list that each was last sent."""

from collections.abc import Callable, Sequence

from opmatsp_ros.dispatch.robots.record import ROUNDING, RobotRecord
from opmatsp_ros.dispatch.settings import DispatchSettings
from opmatsp_ros.dispatch.tasks.admission import LONGEST_NAME, storable
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.tasks.ledger import Ledger
from opmatsp_ros.dispatch.values import Report, ReportState, TaskList
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.model import MAX_ROBOTS, Robot

ON_TIME = 1.0
"""A robot that is this many seconds off its expected time makes the plan worth revising."""

_REVISIONS_PER_RUN = 10**12


class Fleet:
    def __init__(self, ledger: Ledger, floor: Floor, warn: Callable[[str], None]) -> None:
        self.records: dict[str, RobotRecord] = {}
        self.lists: dict[str, TaskList] = {}
        self.outdated_lists: set[str] = set()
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

    def available(self) -> list[RobotRecord]:
        return [record for record in self.records.values() if record.condition == "available"]

    def idle(self) -> list[RobotRecord]:
        return [r for r in self.available() if not r.work and r.ready_in(self._ledger.clock) <= ROUNDING]

    def observe(self, robot: Robot, paused: bool) -> None:
        record = self.records.get(robot.id) or self._join(robot.id)
        if record is None:
            return
        before = record.robot
        if record.condition == "lost" or paused != record.paused:
            record.overdue = False
        record.robot, record.heard, record.paused, record.left = robot, self._ledger.clock, paused, False
        if before is None:
            self._ledger.touched.add(robot.id)
            self.sync()
        elif robot.capabilities != before.capabilities:
            self._refitted.add(robot.id)

    def answered(self, report: Report) -> None:
        """Take note of a final report, before `sync` takes its ticket away."""
        record, now = self.records[report.robot], self._ledger.clock
        self.changed |= report.state is not ReportState.DONE or abs(record.lateness(now)) > ON_TIME
        if report.state is ReportState.DONE:
            record.learn(report.ticket, now)
        record.overdue = False

    def sync(self) -> None:
        """Catch up with the ledger's tickets."""
        ledger = self._ledger
        for robot in sorted(ledger.touched):
            record = self.records.setdefault(robot, RobotRecord(robot, ledger.clock))
            record.take(ledger.tickets_of(robot), self._floor, ledger.clock)
        self.outdated_lists |= ledger.touched
        ledger.touched.clear()

    def review(self, settings: DispatchSettings) -> list[RobotRecord]:
        """Judge every robot. Returns those whose condition or capabilities have changed."""
        self.sync()
        now, changed = self._ledger.clock, []
        for record in self.records.values():
            if record.condition in ("paused", "lost", "awaited"):
                record.since, record.timed = min(record.since + now - self._reviewed, now), False
            condition = record.judge(now, settings)
            if condition == record.condition and record.id not in self._refitted:
                continue
            if condition == "overdue" != record.condition:
                self._warn(
                    f"robot {record.id!r} is far overdue on its task, and gets no more until it reports"
                )
                record.timed = False
            elif condition == "lost" != record.condition and not record.left:
                self._warn(f"robot {record.id!r} is lost: no position for {settings.robot_timeout:g} s")
            record.condition = condition
            changed.append(record)
        self._reviewed = now
        self._refitted.clear()
        self.changed |= bool(changed)
        return changed

    def changed_lists(
        self, revisable: Callable[[str], Sequence[Entry]], settings: DispatchSettings
    ) -> list[TaskList]:
        changed = []
        for robot in sorted(self.outdated_lists & self.records.keys()):
            record, last = self.records[robot], self.lists.get(robot)
            rest = revisable(robot)[: max(settings.list_limit - len(record.work), 0)]
            tasks = (*(work.task for work in record.work), *(entry.task for entry in rest))
            tickets = tuple(work.commitment.ticket for work in record.work)
            recalled = (
                *record.forced,
                *(work.commitment.ticket for work in record.work if work.commitment.recall),
            )
            if last is None or (tasks, tickets, recalled) != (last.tasks, last.tickets, last.recalled):
                self._revision += 1
                self.lists[robot] = TaskList(
                    robot, self._ledger.epoch, self._revision, tasks, tickets, recalled
                )
                changed.append(self.lists[robot])
        self.outdated_lists.clear()
        self._forget(self._ledger.clock - settings.keep_finished)
        return changed

    def _join(self, robot: str) -> RobotRecord | None:
        if len(self.records) >= MAX_ROBOTS:
            self._forget(self._ledger.clock)
        if len(self.records) < MAX_ROBOTS and storable(robot):
            return self.records.setdefault(robot, RobotRecord(robot, self._ledger.clock))
        if not self._turned_away:
            self._warn(
                f"ignoring robot {robot[:40]!r} and any like it: the limits are {MAX_ROBOTS:,} robots and "
                f"{LONGEST_NAME} characters in an id"
            )
        self._turned_away = True
        return None

    def _forget(self, before: float) -> None:
        for record in [record for record in self.records.values() if record.condition == "lost"]:
            if (record.left or record.heard < before) and not record.work and not record.forced:
                del self.records[record.id]
                self.lists.pop(record.id, None)
