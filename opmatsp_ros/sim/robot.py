"""One simulated robot. It drives shortest paths at its stated speed, and passes through other robots."""

import math
from dataclasses import replace

import numpy as np

from opmatsp_ros.dispatch import Follower, PodState, ReportState, TaskList
from opmatsp_ros.floor.base import Floats, Floor, Point, points
from opmatsp_ros.floor.reach import ways
from opmatsp_ros.model import Kind, Robot, Task, Trip
from opmatsp_ros.model.problem import revised
from opmatsp_ros.sim.battery import SimulatedBattery
from opmatsp_ros.sim.hold_ups import HoldUps
from opmatsp_ros.sim.run import Leg


class SimulatedRobot:
    def __init__(self, robot: Robot, floor: Floor, repeat: float, hold_ups: HoldUps) -> None:
        self._hold_ups = hold_ups
        self.follower = Follower(robot.id, repeat=repeat, reports_lifts=True)
        self.driven: list[Leg] = []
        self.done: list[tuple[str, float, float, float]] = []
        """Each task's id, start, pickup and finish."""
        self._robot, self._floor, self._laden = robot, floor, ways(floor, laden=True)
        self._position = robot.position
        self._waking = robot.ready_in > 0
        self._legs: list[Leg] = []
        self._taking_back = False
        self.battery, self._metres = SimulatedBattery(robot), 0.0
        self._path: tuple[Leg, Floats, Floats] | None = None

    @property
    def next_event(self) -> float:
        """When it next ends a task or becomes ready."""
        if self._waking:
            return self._robot.ready_in
        return self._legs[-1].end if self._legs else math.inf

    def quiet_until(self, now: float) -> float:
        """Before then it has nothing new to report, unless it gets a list."""
        lift = self._legs[1].start if len(self._legs) > 1 else math.inf
        return min(self.next_event, lift if lift > now else math.inf)

    def receive(self, task_list: TaskList, now: float) -> None:
        self.advance(now)
        self.follower.receive(task_list)
        if self.follower.recalled and not self._taking_back:
            self._give_up(now)
        self._begin(now)

    def advance(self, now: float) -> None:
        """Each task ends, and the next begins, at its exact time, however seldom this is called."""
        while (time := self.next_event) <= now:
            if self._legs:
                self._end(time)
            self._legs, self._waking = [], False
            self._begin(time)
        if self._legs and (self._taking_back or (len(self._legs) > 1 and self._legs[1].start <= now)):
            self.follower.report_pod(PodState.CARRIED)

    def state(self, now: float) -> Robot:
        ready_in, place = max(self._robot.ready_in - now, 0.0), self._place(now)
        if self._robot.battery is None:
            return revised(self._robot, position=place, ready_in=ready_in)
        battery = self.battery.reading(now, self.metres(now))
        return replace(self._robot, position=place, ready_in=ready_in, battery=battery)

    def metres(self, now: float) -> float:
        """That it has driven by then."""
        under_way = (leg for leg in self._legs if leg.start < now)
        return self._metres + sum(
            leg.length * (leg.share_by(now) if now < leg.end else 1.0) for leg in under_way
        )

    def _record(self, legs: list[Leg]) -> None:
        self.driven += legs
        self._metres += sum(leg.length for leg in legs)

    def _end(self, time: float) -> None:
        self._position = self._legs[-1].destination
        self._record(self._legs)
        assert self.follower.job is not None
        if isinstance(trip := self.follower.job.task, Trip):
            if trip.purpose == "charge":
                self.battery.plug(trip.pod, time, self._metres)
                return
        elif self._taking_back:
            self.follower.report_pod(PodState.IN_PLACE)
        else:
            self.done.append((self._legs[0].task, self._legs[0].start, self._legs[1].start, time))
        self.follower.end(ReportState.DROPPED if self._taking_back else ReportState.DONE)
        self._taking_back = False

    def _begin(self, now: float) -> None:
        job = None if self._waking else self.follower.begin()
        if job is not None:
            self._legs = self._lay_out(job.task, now)
            if not math.isfinite(self._legs[-1].end):
                self._legs = []
                self.follower.end(ReportState.FAILED, "there is no way there")
                self._begin(now)

    def _lay_out(self, task: Task, time: float) -> list[Leg]:
        stops = [self._position, task.pod, task.destination, *([] if task.kind is Kind.MOVE else [task.pod])]
        lengths = self._floor.distances(points(stops[:1]), points(stops[1:2])).tolist()
        if isinstance(task, Trip):
            return [self._drive(task, time, stops[0], stops[1], False, lengths[0])._replace(task="")]
        lengths += self._laden.distances(points(stops[1:-1]), points(stops[2:])).tolist()
        legs = []
        for index, length in enumerate(lengths):
            legs.append(self._drive(task, time, stops[index], stops[index + 1], index > 0, length))
            time = max(legs[-1].end, task.not_before)
            if index == 1 and task.handling_time:
                start, time = time, time + task.handling_time
                legs.append(Leg(self._robot.id, task.id, start, time, stops[2], stops[2], True, 0.0))
        return legs

    def _drive(self, task: Task, time: float, origin: Point, to: Point, loaded: bool, length: float) -> Leg:
        hold_ups = self._hold_ups.during(time, length / self._robot.speed)
        end = time + length / self._robot.speed + sum(until - since for since, until in hold_ups)
        return Leg(self._robot.id, task.id, time, end, origin, to, loaded, length, hold_ups)

    def _give_up(self, now: float) -> None:
        """Stop, and take the pod back if it is lifted.

        With the station or target behind it, or where no lane leads back, it finishes.
        """
        assert self.follower.job is not None
        task = self.follower.job.task
        if isinstance(task, Trip):
            self.battery.unplug(now)
        elif now >= (self._legs[1].end if task.kind is Kind.MOVE else self._legs[-1].start):
            return
        here = self._place(now)
        length = self._laden.distances(points([here]), points([task.pod])).item()
        if self.follower.carrying and length == math.inf:
            return
        self._position = here
        for leg in self._legs:
            if leg.start < now < leg.end:
                stood = tuple((start, min(end, now)) for start, end in leg.hold_ups if start < now)
                part = leg.length * leg.share_by(now)
                self._record([leg._replace(end=now, destination=here, length=part, hold_ups=stood)])
            elif leg.end <= now:
                self._record([leg])
        self._legs = []
        if self.follower.carrying:
            self._legs = [self._drive(task, now, here, task.pod, True, length)]
            self._taking_back = True
        else:
            self.follower.end(ReportState.DROPPED)

    def _place(self, now: float) -> Point:
        leg = next((leg for leg in self._legs if now < leg.end), None)
        if leg is None:
            return self._legs[-1].destination if self._legs else self._position
        if now <= leg.start or leg.origin == leg.destination:
            return leg.origin
        if self._path is None or self._path[0] is not leg:
            corners = ways(self._floor, leg.loaded).path(leg.origin, leg.destination)
            self._path = leg, corners, np.r_[0.0, np.hypot(*np.diff(corners, axis=0).T).cumsum()]
        _, corners, along = self._path
        covered = along[-1] * leg.share_by(now)
        return float(np.interp(covered, along, corners[:, 0])), float(
            np.interp(covered, along, corners[:, 1])
        )
