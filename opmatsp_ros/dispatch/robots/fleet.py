"""All the robots that the dispatcher knows, and the list that each was last sent."""

from collections.abc import Callable, Mapping, Sequence

from opmatsp_ros.dispatch.robots.record import ROUNDING, RobotRecord
from opmatsp_ros.dispatch.settings import DispatchSettings
from opmatsp_ros.dispatch.tasks.admission import LONGEST_NAME, storable
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.tasks.ledger import Ledger
from opmatsp_ros.dispatch.values import Report, ReportState, TaskList
from opmatsp_ros.floor.base import Floor, points
from opmatsp_ros.model import MAX_ROBOTS, Robot

ON_TIME = 1.0
"""A robot that is this many seconds off its expected time makes the plan worth revising."""

_REVISIONS_PER_RUN = 10**12
_SURVEY_PERIOD = 1.0
"""Seconds between the looks at the whole fleet that need not be made at every step."""


class Fleet:
    def __init__(self, ledger: Ledger, floor: Floor, warn: Callable[[str], None]) -> None:
        self.records: dict[str, RobotRecord] = {}
        self.lists: dict[str, TaskList] = {}
        self.outdated_lists: set[str] = set()
        """Robots whose list may have changed."""
        self.changed = False
        """Set when a plan's view of the robots goes out of date; whoever plans resets it."""
        self.unheard: Mapping[str, str] = {}
        """Why no position comes from a robot, as far as the caller knows."""
        self._ledger, self._floor, self._warn = ledger, floor, warn
        self._refitted: set[str] = set()
        self._turned_away = False
        self._reviewed = self._surveyed = ledger.clock
        # Revisions rise across restarts without a write for each list.
        self._revision = ledger.run * _REVISIONS_PER_RUN
        self.sync()
        for record in self.records.values():
            record.movement.lose_track()

    def record(self, robot: str) -> RobotRecord:
        """A robot that is not known yet is awaited."""
        if robot not in self.records:
            self.records[robot] = RobotRecord(robot, self._ledger.clock, idle_since=self._ledger.clock)
        return self.records[robot]

    def available(self) -> list[RobotRecord]:
        return [record for record in self.records.values() if record.condition == "available"]

    def idle(self) -> list[RobotRecord]:
        return [r for r in self.available() if not r.work and r.ready_in(self._ledger.clock) <= ROUNDING]

    def observe(self, robot: Robot, paused: bool, features: frozenset[str], detail: str) -> None:
        record = self.records.get(robot.id) or self._join(robot.id)
        if record is None:
            return
        before = record.robot
        if record.condition == "lost" or paused != record.paused:
            record.overdue = False
        record.see(robot, self._ledger.clock)
        record.paused, record.left, record.features, record.detail = paused, False, features, detail
        if before is None:
            self._locate([record])
            self._ledger.touched.add(robot.id)
            self.sync()
        elif robot.capabilities != before.capabilities:
            self._refitted.add(robot.id)

    def off_floor(self, record: RobotRecord) -> str:
        """Why no task can be planned for a robot where it is, if that is so."""
        assert record.robot is not None
        x, y = position = record.robot.position
        if self._floor.regions(points([position]))[0] >= 0:
            return ""
        return f"at ({x:g}, {y:g}) {self._floor.explain(position)}"

    def answered(self, report: Report) -> None:
        """Take note of a final report, before `sync` takes its ticket away."""
        record, now = self.records[report.robot], self._ledger.clock
        if report.state is ReportState.DONE:
            self.changed |= abs(record.lateness(now)) > ON_TIME
            record.learn(report.ticket, now)
        else:
            self.changed |= not (record.work and record.work[0].commitment.diverted)
        record.overdue = False

    def sync(self) -> None:
        """Catch up with the ledger's tickets."""
        ledger = self._ledger
        for robot in sorted(ledger.touched):
            self.record(robot).take(ledger.tickets_of(robot), self._floor, ledger.clock)
        self.outdated_lists |= ledger.touched
        ledger.touched.clear()

    def review(self, settings: DispatchSettings) -> list[RobotRecord]:
        """Judge every robot. Returns those whose condition, capabilities or region have changed."""
        self.sync()
        now, changed = self._ledger.clock, []
        if now - self._surveyed >= _SURVEY_PERIOD:
            self._survey()
        for record in self.records.values():
            if record.condition in ("paused", "lost", "awaited", "loaded"):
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
            if condition == "lost":
                record.movement.lose_track()
            record.condition = condition
            changed.append(record)
        self._reviewed = now
        self._refitted.clear()
        self.changed |= bool(changed)
        return changed

    def changed_lists(
        self, route_of: Callable[[str], Sequence[Entry]], settings: DispatchSettings
    ) -> list[TaskList]:
        changed = []
        for robot in sorted(self.outdated_lists & self.records.keys()):
            record, last = self.records[robot], self.lists.get(robot)
            rest = route_of(robot)[: max(settings.list_limit - len(record.work), 0)]
            held = [(work.commitment, work.task) for work in record.work]
            if record.trip and record.trip.commitment:
                held.insert(0, (record.trip.commitment, record.trip.task))
            tasks = (*(task for _, task in held), *(entry.task for entry in rest))
            tickets = tuple(commitment.ticket for commitment, _ in held)
            recalled = (*record.forced, *(commitment.ticket for commitment, _ in held if commitment.recall))
            diverted = tuple(commitment.ticket for commitment, _ in held if commitment.diverted)
            parts = tasks, tickets, recalled, diverted
            if last is None or parts != (last.tasks, last.tickets, last.recalled, last.diverted):
                self._revision += 1
                self.lists[robot] = TaskList(robot, self._ledger.epoch, self._revision, *parts)
                changed.append(self.lists[robot])
        self.outdated_lists.clear()
        self._forget(self._ledger.clock - settings.keep_finished)
        return changed

    def _survey(self) -> None:
        now = self._surveyed = self._ledger.clock
        self._locate([record for record in self.records.values() if record.robot])
        for record in self.records.values():
            if not record.work:
                record.pace.fade(now - record.idle_since)
            if record.standstill and not record.stalled and not record.load:
                self._warn(
                    f"robot {record.id!r} {'is paused, and ' if record.paused else ''}has not moved for "
                    f"{record.standstill:.0f} s with task {record.work[0].task.id!r}"
                )
            record.stalled = bool(record.standstill)

    def _locate(self, records: Sequence[RobotRecord]) -> None:
        if self._floor.norm:
            return
        regions = self._floor.regions(points(record.robot.position for record in records if record.robot))
        for record, region in zip(records, regions.tolist(), strict=True):
            if region != record.region:
                record.region = region
                self._refitted.add(record.id)
                if region < 0:
                    self._warn(f"robot {record.id!r} {self.off_floor(record)}, so it gets no tasks")

    def _join(self, robot: str) -> RobotRecord | None:
        if len(self.records) >= MAX_ROBOTS:
            self._forget(self._ledger.clock)
        if len(self.records) < MAX_ROBOTS and storable(robot):
            return self.record(robot)
        if not self._turned_away:
            self._warn(
                f"ignoring robot {robot[:40]!r} and any like it: the limits are {MAX_ROBOTS:,} robots and "
                f"{LONGEST_NAME} characters in an id"
            )
        self._turned_away = True
        return None

    def _forget(self, before: float) -> None:
        for record in [record for record in self.records.values() if record.condition == "lost"]:
            if (record.left or record.heard < before) and not (record.work or record.forced or record.trip):
                del self.records[record.id]
                self.lists.pop(record.id, None)
