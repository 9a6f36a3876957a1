"""One robot: where it is, whether it can be given work, and when its committed work should end."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from opmatsp_ros.dispatch.robots.battery import Battery
from opmatsp_ros.dispatch.robots.movement import Movement
from opmatsp_ros.dispatch.robots.pace import Pace
from opmatsp_ros.dispatch.settings import DispatchSettings
from opmatsp_ros.dispatch.tasks.coverage import own_costs
from opmatsp_ros.dispatch.tasks.entry import Commitment, Entry
from opmatsp_ros.floor.base import Floor, Point, points
from opmatsp_ros.model import Robot, Task, Trip
from opmatsp_ros.model.checks import LARGEST
from opmatsp_ros.model.problem import revised
from opmatsp_ros.traffic.control.values import Outlook

ROUNDING = 1e-6
"""Times that differ by less are the same."""
STALL = 30.0
"""Seconds, beyond its task's handling time, for which a robot may stand before that is pointed out."""

_RESPITE = 60.0

Condition = Literal["available", "awaited", "loaded", "withheld", "paused", "overdue", "lost"]
"""An awaited robot holds tickets from before a restart, and has not been heard since. A loaded one carries
the pod of a task that it has given up or lost. A supervisor keeps a withheld one from work."""


class Work(NamedTuple):
    """A committed task, and how long it takes at the robot's stated speed."""

    commitment: Commitment
    task: Task
    duration: float


@dataclass(eq=False)
class RobotRecord:
    """Times are on the ledger's clock."""

    id: str
    heard: float
    robot: Robot | None = None
    condition: Condition = "awaited"
    paused: bool = False
    detail: str = ""
    """Its own word on why it is paused or does not advance."""
    left: bool = False
    overdue: bool = False
    stalled: bool = False
    region: int = 0
    withheld: dict[str, str] = field(default_factory=dict)
    """Each supervisor's reason, as the rest of a sentence about the robot. Each sets and removes its own."""
    failed: set[str] = field(default_factory=set)
    """The tasks that it has failed since it last did one."""
    work: list[Work] = field(default_factory=list)
    forced: tuple[int, ...] = ()
    load: str = ""
    """The task whose pod it carries without working on it."""
    since: float = 0.0
    """When it set off for its current task, moved on by any time that it was paused or lost."""
    idle_since: float = 0.0
    timed: bool = False
    """Whether the current task has run undisturbed, so that its duration says something of the robot."""
    pace: Pace = field(default_factory=Pace)
    movement: Movement = field(default_factory=Movement)
    outlook: Outlook | None = None
    """Traffic control's latest word on it."""
    followed: float = 0.0
    features: frozenset[str] = frozenset()
    battery: Battery | None = None
    trip: Entry | None = None
    """It is no work: unless the robot is withheld, it may be given a task, which calls the trip off."""
    no_trip_until: float = 0.0

    def lateness(self, now: float) -> float:
        """How far past the expected end of its current task it is; negative before."""
        return now - self.since - self.work[0].duration * self.pace.value if self.work else 0.0

    def ready_in(self, now: float) -> float:
        """Seconds until its committed work should end. A late robot is expected to be as late again."""
        if self.robot is None:
            return math.inf
        unheard, pace = now - self.heard, self.pace.value
        if not self.work:
            return max(self.robot.ready_in - unheard, 0.0)
        drive = math.dist(self.robot.position, self.work[0].task.end) / self.robot.speed * pace
        current = max(abs(self.lateness(now)), drive - unheard)
        return current + pace * sum(each.duration for each in self.work[1:]) if self.work[1:] else current

    def pause_trips(self, now: float) -> None:
        """Its last has failed, or an operator has cancelled it."""
        self.no_trip_until = now + _RESPITE

    def metres_left(self, now: float) -> float:
        """Of its committed work, at most."""
        return (
            self.ready_in(now) * self.robot.speed / min(self.pace.value, 1.0)
            if self.work and self.robot
            else 0.0
        )

    def when_free(self, now: float) -> Robot:
        """The robot as a solver should see it."""
        return self._for_solver(self.end, self.ready_in(now))

    def as_it_is(self) -> Robot:
        """Likewise, if it were to give up its work."""
        assert self.robot is not None
        return self._for_solver(self.robot.position, 0.0)

    @property
    def end(self) -> Point:
        assert self.robot is not None
        return self.work[-1].task.end if self.work else self.robot.position

    @property
    def standstill(self) -> float:
        """Seconds for which it has been seen to stand in mid-task, if that is more than the task explains."""
        seconds = self.heard - self.movement.still_since
        return seconds if self.work and seconds > STALL + self.work[0].task.handling_time else 0.0

    def see(self, robot: Robot, now: float) -> None:
        if self.work or self.forced:
            if self.robot is not None:
                self.movement.miss(self.robot, now - self.heard)
            self.movement.see(robot.position, now)
        if robot.battery is None:
            self.battery = None
        elif self.battery is None or self.battery.stated != (robot.range, robot.charge_time):
            self.battery = Battery(robot, robot.battery, now)
        else:
            self.battery.see(robot.battery, robot.position, now, not (self.work or self.trip))
        self.robot, self.heard = robot, now

    def follow(self, outlook: Outlook | None, now: float) -> None:
        """Under traffic control its task ends when its path says, and a wait or a hold is no fault."""
        elapsed, self.outlook, self.followed = now - self.followed, outlook, now
        if outlook is None or (outlook.finishes is None and not outlook.is_held) or not self.work:
            return
        self.timed, self.overdue, self.movement.still_since = False, False, now
        if (left := (outlook.finishes or {}).get(self.work[0].commitment.ticket)) is not None:
            self.since = now + left - self.work[0].duration * self.pace.value
        else:
            self.since = min(self.since + elapsed, now)

    @property
    def hindrance(self) -> str:
        """What it says, or else what traffic does to it, unless that keeps it from work."""
        if self.outlook and self.outlook.immobile:
            return ""
        if self.detail and not self.paused and self.condition != "lost":
            return f"waits: {self.detail}"
        return self.outlook.cause if self.outlook else ""

    def may_have_set_off(self, ticket: int, now: float) -> bool:
        """Whether it may have begun a ticket's task, though it has not been heard to say so."""
        if self.robot is not None:
            self.movement.miss(self.robot, now - self.heard)
        return self.movement.may_have_set_off(ticket)

    def judge(self, now: float, settings: DispatchSettings) -> Condition:
        if self.left or now - self.heard > settings.robot_timeout:
            return "lost"
        if self.robot is None:
            return "awaited"
        if self.load:
            return "loaded"
        if self.paused:
            return "paused"
        if self.work and not self.overdue:
            allowed = settings.overdue_factor * self.work[0].duration * max(self.pace.value, 1.0)
            self.overdue = now - self.since > allowed + settings.overdue_grace
        return "overdue" if self.overdue else "withheld" if self.withheld else "available"

    def learn(self, ticket: int, now: float) -> None:
        """Take note that it has done this ticket's task."""
        if not self.work or (work := self.work[0]).commitment.ticket != ticket:
            return
        if self.timed:
            self.pace.learn(now - self.since, work.duration)
        if self.battery and self.robot:
            self.battery.end_task((work.duration - work.task.handling_time) * self.robot.speed, now)

    def take(self, tickets: list[tuple[Commitment, Entry]], floor: Floor, now: float) -> None:
        """Bring its work into line with its tickets in the ledger."""
        known = {work.commitment.ticket: work.duration for work in self.work if work.duration}
        current = [(each, entry) for each, entry in tickets if each is entry.commitment]
        held = [(each, entry.task) for each, entry in current if not isinstance(entry.task, Trip)]
        self.trip = next((entry for _, entry in current if isinstance(entry.task, Trip)), None)
        if held and (not self.work or self.work[0].commitment.ticket != held[0][0].ticket):
            self._start(now, in_line=held[0][0].ticket in known)
        elif self.work and not held:
            self.idle_since = now
        load = next((entry.task.id for each, entry in tickets if each.loaded), "")
        self.overdue &= not (load or self.load)
        self.load = load
        self.forced = tuple(each.ticket for each, entry in tickets if each is not entry.commitment)
        self.work = []
        for each, task in held:
            duration = known.get(each.ticket) or (self._duration(task, floor) if self.robot else 0.0)
            self.work.append(Work(each, task, duration))
        pods = {each.ticket: entry.task.pod for each, entry in tickets}
        self.movement.expect(pods, [*self.forced, *(each.ticket for each, _ in held[:1])])

    def _for_solver(self, position: Point, ready_in: float) -> Robot:
        assert self.robot is not None
        speed = min(max(self.robot.speed / self.pace.value, 1 / LARGEST), LARGEST)
        ready_in = float(min(ready_in, LARGEST))
        return revised(
            self.robot,
            position=position,
            speed=speed,
            ready_in=ready_in,
            battery=None,
            range=None,
            charge_time=None,
        )

    def _start(self, now: float, in_line: bool) -> None:
        """`in_line` means that it had this ticket behind its last, and may have begun before we heard."""
        self.since = now + (self.ready_in(now) if self.robot and not self.work else 0.0)
        self.timed = self.condition == "available"
        if self.battery:
            self.battery.begin_task(now)
        place = self.work[0].task.end if in_line else self.robot.position if self.robot else None
        self.movement.start(place, self.since)

    def _duration(self, task: Task, floor: Floor) -> float:
        assert self.robot is not None
        leg: float = floor.distances(points([self.end]), points([task.pod])).item()
        # After a restart the robot may be off the map, or the map may have changed.
        way = sum(length for length in (leg, *own_costs(floor, [task])) if length < math.inf)
        return way / self.robot.speed + task.handling_time
