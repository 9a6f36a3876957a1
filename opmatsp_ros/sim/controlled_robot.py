"""One simulated robot under traffic control. It drives what is released, and starts and stops at once."""

import math
from dataclasses import replace

from opmatsp_ros.dispatch import Follower, TaskList
from opmatsp_ros.floor.base import Floor, Point, points, snapped
from opmatsp_ros.model import Robot
from opmatsp_ros.robot.itinerary import POD, Itinerary
from opmatsp_ros.sim.battery import SimulatedBattery
from opmatsp_ros.sim.hold_ups import HoldUps
from opmatsp_ros.sim.run import Leg
from opmatsp_ros.traffic.control import PathFollower, Progress, Release


class ControlledRobot:
    """Like a `SimulatedRobot`. Each call first plays out what has happened by then, at its exact time."""

    def __init__(
        self, robot: Robot, floor: Floor, repeat: float, hold_ups: HoldUps, lookahead: float
    ) -> None:
        self.follower = Follower(robot.id, repeat=repeat, reports_lifts=True)
        self.paths = PathFollower(robot.id, robot.speed, lookahead, repeat / 2)
        self._driven: list[Leg] = []
        self._pieces: list[Leg] = []
        """Of the leg under way, which ends at a stop or when the job changes."""
        self._first_point = 0
        self.done: list[tuple[str, float, float, float]] = []
        x, y = snapped(floor, points([robot.position]))[0].tolist()
        self.is_on_the_floor = not math.isnan(x)
        self._position: Point = (x, y) if self.is_on_the_floor else robot.position
        self.path = [[0.0, *self._position]]
        self.next_event = robot.ready_in
        self._robot, self._hold_ups, self._itinerary = robot, hold_ups, Itinerary(self.follower, floor)
        self._leg: Leg | None = None
        self.battery, self._metres = SimulatedBattery(robot), 0.0
        self._started = self._pickup = self._now = 0.0
        self.paths.held = "it is not ready yet" if robot.ready_in else ""
        self.paths.observe(self._position)

    @property
    def driven(self) -> list[Leg]:
        return [*self._driven, self._joined()] if self._pieces else self._driven

    def receive(self, task_list: TaskList, now: float) -> None:
        self.advance(now)
        self._itinerary.receive(task_list)
        self._react(self._now)

    def receive_release(self, release: Release, now: float) -> None:
        self.advance(now)
        self.paths.receive(release)
        if self.next_event == math.inf:
            self._react(self._now)

    def advance(self, now: float) -> None:
        self._now = max(self._now, now)
        while (time := self.next_event) <= now:
            self.next_event, self.paths.held = math.inf, ""
            if (leg := self._leg) is not None:
                self._record(leg)
                self._leg, self._position = None, leg.destination
                self.paths.observe(self._position, 0.0)
            if self._itinerary.arrived and self.paths.stop and not self._itinerary.is_charging:
                self._serve(time)
            self._react(time)

    def progress(self, now: float) -> Progress | None:
        return self.paths.report(now) if self.is_on_the_floor else None

    def state(self, now: float) -> Robot:
        ready_in, battery = max(self._robot.ready_in - now, 0.0), self.battery.reading(now, self.metres(now))
        return replace(self._robot, position=self._place(now), ready_in=ready_in, battery=battery)

    def metres(self, now: float) -> float:
        """That it has driven by then."""
        return self._metres + math.dist(self._position, self._place(now))

    def _react(self, now: float) -> None:
        """A drive to the next waypoint is always finished first, but not the handling of a pod."""
        itinerary, paths = self._itinerary, self.paths
        while not paths.held:
            job, was_handling = self.follower.job, itinerary.arrived
            itinerary.update(self._leg.destination if self._leg else self._position)
            if self.follower.job != job:
                self._started = now
                self.battery.unplug(now)
                if self._leg is None and not was_handling:  # It no longer waits for that job's pod.
                    self.next_event = math.inf
            if was_handling and not itinerary.arrived:
                self.next_event = math.inf
            paths.head_for(itinerary.planned)
            if self.next_event < math.inf:
                return
            if paths.must_stop:
                paths.stopped()
            paths.observe(self._position, 0.0)
            if (stop := paths.stop) is None:
                self._set_off(now)
                return
            if now < itinerary.not_before:
                self.next_event = itinerary.not_before
                return
            itinerary.arrive()
            if itinerary.is_charging:
                if not self.battery.is_plugged:
                    self.battery.plug(stop.point, now, self._metres)
                    self._end_leg(stop.point)
                return
            if stop.dwell:
                self.next_event = now + stop.dwell
                return
            self._serve(now)

    def _serve(self, now: float) -> None:
        itinerary, job = self._itinerary, self.follower.job
        assert job is not None
        if itinerary.stops[0].name == POD:
            self._pickup = now
        elif not itinerary.is_on_trip:
            self._record(
                Leg(self._robot.id, job.task.id, now, now, self._position, self._position, True, 0.0)
            )
        self._end_leg(itinerary.stops[0].point)
        if itinerary.is_finishing and not itinerary.is_on_trip:
            self.done.append((job.task.id, self._started, self._pickup, now))
        self.paths.served()
        itinerary.served()

    def _set_off(self, now: float) -> None:
        if len(ahead := self.paths.ahead) > 1:
            goal, job = ahead[1], self.follower.job
            length = math.dist(self._position, goal.point)
            seconds = length / min(goal.speed, self._robot.speed)
            hold_ups = self._hold_ups.during(now, seconds)
            self.next_event = now + seconds + sum(end - start for start, end in hold_ups)
            ends, task = (
                (now, self.next_event, self._position, goal.point),
                job.task.id if job and not self._itinerary.is_on_trip else "",
            )
            self._leg = Leg(self._robot.id, task, *ends, self.follower.carrying, length, hold_ups)

    def _record(self, leg: Leg) -> None:
        if self._pieces and (self._pieces[0].task, self._pieces[0].loaded) != (leg.task, leg.loaded):
            self._end_leg(self._pieces[-1].destination)
        self._pieces.append(leg)
        self._metres += leg.length
        stands = ([time, *self._place(time)] for hold_up in leg.hold_ups for time in hold_up)
        for point in [leg.start, *leg.origin], *stands, [leg.end, *leg.destination]:
            if point[0] > self.path[-1][0]:
                self.path.append(point)

    def _end_leg(self, destination: Point) -> None:
        self._driven += [self._joined()._replace(destination=destination)] if self._pieces else []
        self._pieces, self._first_point = [], len(self.path) - 1

    def _joined(self) -> Leg:
        first, last, length = self._pieces[0], self._pieces[-1], sum(piece.length for piece in self._pieces)
        path = [point for point in self.path[self._first_point :] if point[0] >= first.start]
        return first._replace(
            end=last.end, destination=last.destination, length=length, hold_ups=(), path=path
        )

    def _place(self, now: float) -> Point:
        if (leg := self._leg) is None:
            return self._position
        (x, y), (to_x, to_y), share = leg.origin, leg.destination, min(max(leg.share_by(now), 0.0), 1.0)
        return x + share * (to_x - x), y + share * (to_y - y)
