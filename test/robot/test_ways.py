"""The executor under traffic control, and with a lift."""

import math
from collections import deque

import pytest
from support.graphs import lane_floor
from support.kinematics import moved, visits
from support.traffic_rig import drawn

from opmatsp_ros.dispatch import Follower, PodState, ReportState, TaskList
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Task, Trip
from opmatsp_ros.robot.executor import TaskExecutor
from opmatsp_ros.robot.lift import DOCKING, Lift
from opmatsp_ros.robot.outputs import VelocityOutput
from opmatsp_ros.robot.settings import DriveSettings
from opmatsp_ros.robot.steering import Pose
from opmatsp_ros.robot.ways import FreeWay, ReleasedWay
from opmatsp_ros.traffic.control import PathFollower
from opmatsp_ros.traffic.control.controller import TrafficControl
from opmatsp_ros.traffic.control.values import TrafficSettings


class Vehicle:
    """It obeys each command 0.1 s late. Its lift takes a second, and fails on `broken` orders."""

    def __init__(self, name, floor, position, traffic=True, lift=False, dock=False):
        self.pose, self.trail, self.speeds, self.reports = Pose(*position, 0.0), [], [], {}
        self.lifts, self.broken, self.now = [], (), 0.0
        self._commands, self._command, self._revision = deque([(0, 0)] * 2), (0, 0), 0
        settings, output = DriveSettings(), VelocityOutput(self._obey)
        self.follower, self.paths = (
            Follower(name, reports_lifts=True),
            PathFollower(name, 1, settings.lookahead),
        )
        way = ReleasedWay(self.paths, output, settings) if traffic else FreeWay(floor, output, settings)
        self.executor = TaskExecutor(
            self.follower,
            floor,
            way,
            settings,
            Lift(self._lift, 5) if lift else None,
            Lift(self._lift, 5, DOCKING) if dock else None,
        )

    def give(self, task, **more):
        self._revision += 1
        self.executor.receive(TaskList(self.paths.robot, "e", self._revision, (task,), (1,), **more))

    def step(self, now):
        self.now = now
        self.executor.observe(self.pose, now)
        self.executor.step(now)
        self._commands.append(self._command)
        self.speeds.append(self._commands[0][0])
        self.pose = moved(self.pose, *self._commands.popleft())
        self.trail.append(self.pose)
        self.reports |= {report.state: report for report in self.follower.reports(now)}

    def _obey(self, velocity):
        self._command = velocity
        return True

    def _lift(self, up):
        self.lifts.append((up, self.pose.position, self.follower.carrying))
        done = self.now + 1
        return lambda: None if self.now < done else "jammed" * (up in self.broken)


class Site:
    def __init__(self, floor, *vehicles):
        self.control, self.vehicles = TrafficControl(floor, TrafficSettings(allowance=0.15)), vehicles
        self.now, self.warnings, self.is_up = 0.0, [], True

    def run(self, seconds=90, until=lambda: False):
        for _ in range(round(seconds / 0.05)):
            self.now += 0.05
            for vehicle in self.vehicles:
                vehicle.step(self.now)
                if self.is_up and (progress := vehicle.paths.report(self.now)):
                    self.control.hear(progress, self.now)
            releases, warnings, _ = self.control.step(self.now) if self.is_up else ([], [], None)
            self.warnings += warnings
            for vehicle in self.vehicles:
                for release in releases:
                    vehicle.paths.receive(release)
            if until():
                return

    def finish(self, state=ReportState.DONE):
        self.run(until=lambda: all(state in vehicle.reports for vehicle in self.vehicles))
        return [vehicle.reports[state] for vehicle in self.vehicles]


def alone(task, floor=None, **options):
    vehicle = Vehicle("a", floor or OpenFloor(), (0, 0), **options)
    vehicle.give(task)
    return vehicle, Site(floor or OpenFloor(), vehicle)


def test_two_steered_robots_pass_by_a_bay_within_their_allowance():
    floor, _ = drawn(".......", "###.###")
    a, b = Vehicle("a", floor, (0, 0)), Vehicle("b", floor, (6, 0))
    a.give(Task("east", "move", (0, 0), target=(6, 0)))
    b.give(Task("west", "move", (6, 0), target=(0, 0)))
    site = Site(floor, a, b)
    site.finish()
    assert (
        min(math.dist(one.position, other.position) for one, other in zip(a.trail, b.trail, strict=True))
        >= 0.7
    )
    assert not site.warnings


def test_a_robot_with_a_clear_way_keeps_its_speed_and_a_lanes_limit():
    task = Task("t", "move", (0, 0), target=(14, 0))
    vehicle, site = alone(task)
    site.finish()
    assert min(v for v, pose in zip(vehicle.speeds, vehicle.trail, strict=True) if 1 < pose.x < 12) > 0.99

    floor = lane_floor({"A": (0, 0), "B": (7, 0), "C": (14, 0)}, "A>B B>C C>A")
    floor.graph.speed_limits[1] = 0.4
    vehicle, site = alone(task, floor)
    site.finish()
    assert (
        0.39 < max(v for v, pose in zip(vehicle.speeds, vehicle.trail, strict=True) if pose.x > 7.1) <= 0.41
    )


def test_a_robot_stops_at_the_end_of_its_release_and_waits_without_failing():
    vehicle, site = alone(Task("t", "move", (0, 0), target=(14, 0)))
    site.run(until=lambda: vehicle.pose.x > 3)
    site.is_up, end = False, vehicle.paths.ahead[-1]
    site.run(120)
    assert math.dist(vehicle.pose.position, end.point) < 0.1 and max(p.x for p in vehicle.trail) < end.x + 0.1
    site.is_up = True
    assert site.finish()


def test_a_robot_that_is_pushed_off_its_path_stops_and_goes_on_from_there():
    vehicle, site = alone(Task("t", "move", (0, 0), target=(9, 0)))
    site.run(until=lambda: vehicle.pose.x > 3)
    vehicle.pose = vehicle.pose._replace(y=0.4)
    site.run(0.3)
    assert "0.40 m off its path" in vehicle.paths.must_stop and vehicle.speeds[-1] == 0
    assert site.finish()


@pytest.mark.parametrize("traffic", [False, True])
def test_the_lift_is_raised_at_the_pod_and_lowered_at_its_place_and_waited_for(traffic):
    vehicle, site = alone(Task("t", "pick", (2, 0), station=(2, 2)), traffic=traffic, lift=True)
    site.run(until=lambda: len(vehicle.lifts) == 2)
    site.run(0.9)
    assert math.dist(vehicle.pose.position, (2, 0)) < 0.11
    site.finish()
    assert [(up, round(x), round(y), said) for up, (x, y), said in vehicle.lifts] == [
        (False, 0, 0, False),
        (True, 2, 0, True),
        (False, 2, 0, True),
    ]
    assert visits(vehicle.trail, [(2, 0), (2, 2), (2, 0)], 0.11)


@pytest.mark.parametrize("traffic", [False, True])
@pytest.mark.parametrize(("broken", "pod"), [(True, PodState.IN_PLACE), (False, PodState.CARRIED)])
def test_a_lift_that_fails_fails_the_task_and_says_where_the_pod_is(traffic, broken, pod):
    vehicle, site = alone(Task("t", "move", (1, 0), target=(3, 0)), traffic=traffic, lift=True)
    site.run(until=lambda: len(vehicle.lifts) == 2)
    vehicle.broken = (broken,)
    (report,) = site.finish(ReportState.FAILED)
    assert report.pod is pod and "jammed" in report.detail
    site.run(1)
    assert bool(vehicle.paths.held) == (traffic and pod is PodState.CARRIED)


def test_an_offer_that_comes_while_the_lift_rises_is_declined():
    task = Task("t", "move", (1, 0), target=(3, 0))
    vehicle, site = alone(task, lift=True)
    site.run(until=lambda: len(vehicle.lifts) == 2)
    vehicle.give(task, diverted=(1,))
    assert site.finish() and ReportState.DROPPED not in vehicle.reports


def test_a_lift_that_nobody_serves_times_out():
    vehicle, site = alone(Task("t", "move", (1, 0), target=(3, 0)), traffic=False, lift=True)
    vehicle.executor._lift._ask = lambda up: None
    assert "was not found in 5 s" in site.finish(ReportState.FAILED)[0].detail


@pytest.mark.parametrize("traffic", [False, True])
def test_a_robot_docks_at_its_charger_stays_and_undocks_before_it_answers_the_recall(traffic):
    trip = Trip.to("charge-1", (3, 0), "charge", 100)
    vehicle, site = alone(trip, traffic=traffic, dock=True)
    site.run(60)
    assert [docked for docked, *_ in vehicle.lifts] == [False, True]
    assert (list(vehicle.reports), site.warnings) == ([ReportState.STARTED], [])
    assert vehicle.reports[ReportState.STARTED].pod is PodState.IN_PLACE
    vehicle.give(trip, recalled=(1,))
    site.run(0.9)
    assert ReportState.DROPPED not in vehicle.reports
    site.finish(ReportState.DROPPED)
    assert (len(vehicle.lifts), vehicle.pose.position) == (3, pytest.approx((3, 0), abs=0.11))


def test_a_trip_fails_if_the_robot_cannot_dock():
    vehicle, site = alone(Trip.to("charge-1", (3, 0), "charge", 100), traffic=False, dock=True)
    vehicle.broken = (True,)
    assert site.finish(ReportState.FAILED)[0].detail == "at the charger (3, 0): it did not dock: jammed"


@pytest.mark.parametrize("traffic", [False, True])
def test_a_robot_that_comes_early_waits_at_the_pod_and_does_not_lift_it(traffic):
    vehicle, site = alone(Task("t", "move", (2, 0), target=(4, 0), not_before=10), traffic=traffic)
    site.run(until=lambda: vehicle.follower.carrying)
    assert site.now == pytest.approx(10, abs=0.11)
    assert site.finish()
