"""One robot: where it is, whether it can be given work, and when its committed work should end."""

import math
from dataclasses import dataclass, field
from typing import Literal, NamedTuple

from opmatsp_ros.dispatch.settings import DispatchSettings
from opmatsp_ros.dispatch.tasks.coverage import own_costs
from opmatsp_ros.dispatch.tasks.entry import Commitment, Entry
from opmatsp_ros.floor.base import Floor, Point, points
from opmatsp_ros.model import Robot, Task
from opmatsp_ros.model.checks import LARGEST

ROUNDING = 1e-6
"""Times that differ by less are the same."""

Condition = Literal["available", "awaited", "paused", "overdue", "lost"]
"""An awaited robot holds tickets from before a restart, and has not been heard since."""

_MEMORY = 0.6
"""How much the earlier tasks still count towards a robot's pace after each new one."""
_BENEFIT_OF_DOUBT = 10.0
"""Seconds of driving at the stated speed that every pace includes, so that one short task proves little."""
_PACES = 0.2, 10.0


class Work(NamedTuple):
    """A committed task, and how long it takes at the robot's stated speed."""

    commitment: Commitment
    task: Task
    duration: float


@dataclass(eq=False)
class RobotRecord:
    """One robot. Times are on the ledger's clock."""

    id: str
    heard: float
    robot: Robot | None = None
    condition: Condition = "awaited"
    paused: bool = False
    left: bool = False
    overdue: bool = False
    work: list[Work] = field(default_factory=list)
    forced: tuple[int, ...] = ()
    since: float = 0.0
    """When it set off for its current task, moved on by any time that it was paused or lost."""
    timed: bool = False
    """Whether the current task has run undisturbed, so that its duration says something of the robot."""
    took: float = 0.0
    expected: float = 0.0
    pace: float = 1.0
    """Time really taken for each second expected."""

    def lateness(self, now: float) -> float:
        """How far past the expected end of its current task it is; negative before."""
        return now - self.since - self.work[0].duration * self.pace if self.work else 0.0

    def ready_in(self, now: float) -> float:
        """Seconds until its committed work should end. A late robot is expected to be as late again."""
        if self.robot is None:
            return math.inf
        unheard = now - self.heard
        if not self.work:
            return max(self.robot.ready_in - unheard, 0.0)
        drive = math.dist(self.robot.position, self.work[0].task.end) / self.robot.speed * self.pace
        current = max(abs(self.lateness(now)), drive - unheard)
        return current + self.pace * sum(work.duration for work in self.work[1:])

    def when_free(self, now: float) -> Robot:
        """The robot as a solver should see it."""
        assert self.robot is not None
        speed = min(max(self.robot.speed / self.pace, 1 / LARGEST), LARGEST)
        return Robot(self.id, self.end, speed, min(self.ready_in(now), LARGEST), self.robot.capabilities)

    @property
    def end(self) -> Point:
        assert self.robot is not None
        return self.work[-1].task.end if self.work else self.robot.position

    def judge(self, now: float, settings: DispatchSettings) -> Condition:
        if self.left or now - self.heard > settings.robot_timeout:
            return "lost"
        if self.robot is None:
            return "awaited"
        if self.paused:
            return "paused"
        if self.work and not self.overdue:
            allowed = settings.overdue_factor * self.work[0].duration * max(self.pace, 1.0)
            self.overdue = now - self.since > allowed + settings.overdue_grace
        return "overdue" if self.overdue else "available"

    def learn(self, ticket: int, now: float) -> None:
        """Take note that it has done this ticket's task."""
        if self.timed and self.work and self.work[0].commitment.ticket == ticket:
            self.took = _MEMORY * self.took + now - self.since
            self.expected = _MEMORY * self.expected + self.work[0].duration
            pace = (self.took + _BENEFIT_OF_DOUBT) / (self.expected + _BENEFIT_OF_DOUBT)
            self.pace = min(max(round(pace, 6), _PACES[0]), _PACES[1])

    def take(self, tickets: list[tuple[Commitment, Entry]], floor: Floor, now: float) -> None:
        """Bring its work into line with its tickets in the ledger."""
        known = {work.commitment.ticket: work.duration for work in self.work if work.duration}
        held = [(commitment, entry.task) for commitment, entry in tickets if commitment is entry.commitment]
        if held and (not self.work or self.work[0].commitment.ticket != held[0][0].ticket):
            self.since = now + (self.ready_in(now) if self.robot and not self.work else 0.0)
            self.timed = self.condition == "available"
        self.forced = tuple(
            commitment.ticket for commitment, entry in tickets if commitment is not entry.commitment
        )
        self.work = []
        for commitment, task in held:
            duration = known.get(commitment.ticket) or (self._duration(task, floor) if self.robot else 0.0)
            self.work.append(Work(commitment, task, duration))

    def _duration(self, task: Task, floor: Floor) -> float:
        assert self.robot is not None
        leg: float = floor.distances(points([self.end]), points([task.pod])).item()
        # After a restart the robot may be off the map, or the map may have changed.
        way = sum(length for length in (leg, *own_costs(floor, [task])) if length < math.inf)
        return way / self.robot.speed + task.handling_time
