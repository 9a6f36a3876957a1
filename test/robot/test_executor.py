import math
from collections import deque
from itertools import pairwise

import numpy as np
import pytest
from support.graphs import RING, RING_EDGES, lane_floor
from support.kinematics import moved, visits

from opmatsp_ros.dispatch import Follower, PodState, ReportState, TaskList
from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.grid.floor import MapFloor
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Task
from opmatsp_ros.robot.executor import TaskExecutor
from opmatsp_ros.robot.leg import Leg
from opmatsp_ros.robot.outputs import GoalOutput, VelocityOutput
from opmatsp_ros.robot.settings import DriveSettings, default_tolerance
from opmatsp_ros.robot.steering import Pose
from opmatsp_ros.robot.ways import FreeWay

PICK = Task("pick", "pick", (2, 1), station=(-1, 3))
MOVE = Task("move", "move", (3, 0), target=(3, -2))


class Rig:
    """A executor and an ideal robot that obeys each command `lag` steps late."""

    def __init__(self, floor=None, start=(0, 0, 0), lag=0, memory=None, nav2=False, **settings):
        self.pose, self.now, self.sees, self.stuck = Pose(*start), 0.0, True, False
        self.trail, self.commands, self.goals, self.cancels, self.reports = [], [], [], [], {}
        self._pending, self._revision = deque([(0, 0)] * lag), 0
        self.follower = Follower("r", memory, reports_lifts=True)
        self.output = (
            GoalOutput(self.goals.append, self.cancels.append)
            if nav2
            else VelocityOutput(lambda velocity: self.commands.append(velocity) or True)
        )
        floor, settings = floor or OpenFloor(), DriveSettings(**settings)
        self.executor = TaskExecutor(self.follower, floor, FreeWay(floor, self.output, settings), settings)

    def give(self, *tasks, tickets=(1,), recalled=()):
        self._revision += 1
        self.executor.receive(TaskList("r", "epoch", self._revision, tasks, tickets, recalled))

    def run(self, seconds=120, until=lambda: False):
        for _ in range(round(seconds / 0.05)):
            self.now += 0.05
            if self.sees:
                self.executor.observe(self.pose, self.now)
            self.executor.step(self.now)
            self._pending.append(self.commands[-1] if self.commands and not self.stuck else (0, 0))
            self.pose = moved(self.pose, *self._pending.popleft())
            self.trail.append(self.pose)
            for report in self.follower.reports(self.now):
                if report.state is not ReportState.STARTED:
                    self.reports[report.ticket] = report
            if until():
                return

    def finish(self, ticket=1):
        self.run(until=lambda: ticket in self.reports)
        return self.reports[ticket]

    @property
    def driven(self):
        return sum(math.dist(a.position, b.position) for a, b in pairwise(self.trail))


def room(metric="euclidean"):
    """6 m by 4 m in cells of 5 cm, with a shelf from the bottom edge to y = 3 between x = 2.5 and 3.5."""
    blocked = np.zeros((80, 120), dtype=bool)
    blocked[:60, 50:70] = True
    return MapFloor(Grid(blocked, 0.05), metric, robot_radius=0.3)


@pytest.mark.parametrize(("metric", "length"), [("manhattan", 13), ("euclidean", 5**0.5 + 2 * 13**0.5)])
@pytest.mark.parametrize("speed", [0.3, 1, 2.5])
@pytest.mark.parametrize("lag", [0, 3])
def test_a_pick_goes_to_the_pod_the_station_and_back_by_the_floors_path(metric, length, speed, lag):
    rig = Rig(OpenFloor(metric), start=(0, 0, 3), lag=lag, speed=speed)
    rig.give(PICK)
    assert rig.finish().state is ReportState.DONE
    assert visits(rig.trail, [(2, 1), (-1, 3), (2, 1)], within=0.1)
    assert rig.driven == pytest.approx(length, rel=0.07)
    assert all(0 <= forward <= speed and abs(turn) <= 2 for forward, turn in rig.commands)


def test_only_committed_tasks_are_started():
    rig = Rig()
    rig.give(MOVE, PICK, tickets=(1,))
    rig.run(40)
    assert list(rig.reports) == [1]
    assert rig.pose.position == pytest.approx((3, -2), abs=0.1)
    rig.give(PICK, tickets=(2,))
    assert rig.finish(2).state is ReportState.DONE


def test_the_handling_time_is_spent_standing_at_the_station():
    rig = Rig()
    rig.give(Task("t", "pick", (1, 0), station=(2, 0), handling_time=20))
    rig.finish()
    at_station = sum(math.dist(pose.position, (2, 0)) <= 0.1 for pose in rig.trail) * 0.05
    assert 20 <= at_station < 23  # the rest is turning round


def test_a_task_with_nowhere_to_go_is_done_on_the_spot():
    rig = Rig()
    rig.give(Task("t", "move", (0, 0), target=(0, 0)))
    assert rig.finish().state is ReportState.DONE
    assert rig.driven == 0


@pytest.mark.parametrize("metric", ["manhattan", "euclidean"])
@pytest.mark.parametrize("speed", [1, 2])
def test_the_robot_drives_round_a_shelf_and_stops_beside_a_pod_inside_it(metric, speed):
    rig = Rig(room(metric), start=(1, 1, 0), lag=2, speed=speed)
    rig.give(Task("t", "move", (3.4, 1), target=(1, 2)))
    assert rig.finish().state is ReportState.DONE
    assert visits(rig.trail, [(3.8, 1), (1, 2)], within=0.15)
    gaps = [math.hypot(max(abs(x - 3) - 0.5, 0), max(y - 3, 0)) for x, y, _ in rig.trail]
    assert min(gaps) > 0.15


def test_a_robot_that_is_put_down_elsewhere_finds_a_new_way():
    rig = Rig(room(), start=(4.5, 3, 0))
    rig.give(Task("t", "move", (5, 0.5), target=(5, 0.5)))
    rig.run(1)
    rig.pose = Pose(1, 1, 0)
    assert rig.finish().state is ReportState.DONE
    assert not any(2.5 < x < 3.5 and y < 3 for x, y, _ in rig.trail)


@pytest.mark.parametrize(
    ("start", "pod", "cause"),
    [
        ((1, 1, 0), (40, 1), "that point is outside the map"),
        ((40, 1, 0), (1, 1), "the robot is outside the map"),
    ],
)
def test_a_task_with_no_way_to_it_fails_with_the_cause(start, pod, cause):
    rig = Rig(room(), start)
    rig.give(Task("t", "move", pod, target=(1, 2)))
    report = rig.finish()
    assert (report.state, rig.driven) == (ReportState.FAILED, 0)
    assert cause in report.detail


def test_a_recall_before_the_pod_stops_the_robot_where_it_is():
    rig = Rig()
    rig.give(MOVE)
    rig.run(until=lambda: rig.pose.x > 1)
    rig.give(MOVE, recalled=(1,))
    stood = rig.pose
    rig.run(5)
    assert (rig.reports[1].state, rig.reports[1].pod, rig.pose) == (
        ReportState.DROPPED,
        PodState.IN_PLACE,
        stood,
    )


def carrying(**options):
    """Half way from MOVE's pod at (3, 0) to its target at (3, -2), with PICK to do next."""
    rig = Rig(**options)
    rig.give(MOVE, PICK, tickets=(1, 2))
    rig.run(until=lambda: rig.pose.y < -1)
    assert rig.follower.carrying
    return rig


RECALLS = {
    "asked": ((MOVE, PICK), {"tickets": (1, 2), "recalled": (1,)}),
    "forced": ((PICK,), {"tickets": (2,), "recalled": (1,)}),
}


@pytest.mark.parametrize("restarts", [False, True])
@pytest.mark.parametrize(("tasks", "fields"), RECALLS.values(), ids=RECALLS)
def test_a_recalled_robot_takes_its_pod_back_before_it_answers_or_goes_on(tasks, fields, restarts, tmp_path):
    rig = carrying(memory=tmp_path / "tickets")
    rig = Rig(start=rig.pose, memory=tmp_path / "tickets") if restarts else rig
    rig.give(*tasks, **fields)
    report = rig.finish()
    assert (report.state, report.pod) == (ReportState.DROPPED, PodState.IN_PLACE)
    assert rig.pose.position == pytest.approx((3, 0), abs=0.1)
    assert rig.finish(2).state is ReportState.DONE


def test_a_driver_that_restarts_with_a_pod_carries_it_on(tmp_path):
    rig = Rig(start=carrying(memory=tmp_path / "tickets").pose, memory=tmp_path / "tickets")
    rig.give(MOVE)
    assert rig.finish().state is ReportState.DONE
    assert rig.driven < 1.1


def test_a_robot_that_cannot_reach_the_target_takes_the_pod_back_and_fails():
    rig = Rig(room(), start=(1, 1, 0))
    rig.give(Task("t", "move", (1, 2), target=(40, 1)))
    report = rig.finish()
    assert (report.state, report.pod) == (ReportState.FAILED, PodState.IN_PLACE)
    assert "on the way to the target (40, 1): that point is outside the map" in report.detail


def test_a_robot_that_cannot_take_the_pod_back_does_nothing_more_until_its_ticket_is_taken_away():
    rig = carrying()
    rig.stuck = True
    rig.give(MOVE, PICK, tickets=(1, 2), recalled=(1,))
    report = rig.finish()
    assert (report.state, report.pod) == (ReportState.FAILED, PodState.CARRIED)
    rig.stuck, stood = False, rig.pose
    rig.run(30)
    assert rig.pose == stood
    rig.give(PICK, tickets=(2,))
    assert rig.finish(2).state is ReportState.DONE


def test_a_recall_on_the_way_back_from_the_station_is_too_late():
    rig = Rig()
    rig.give(PICK)
    rig.run(until=lambda: math.dist(rig.pose.position, (-1, 3)) < 0.1)
    rig.run(3)
    rig.give(PICK, recalled=(1,))
    assert rig.finish().state is ReportState.DONE


def amcl_view(trail):
    """AMCL's last pose: it publishes again once the robot has moved 0.25 m along either axis."""
    seen = trail[0]
    for point in trail:
        if max(abs(point[0] - seen[0]), abs(point[1] - seen[1])) > 0.25:
            seen = point
    return seen


@pytest.mark.parametrize("degrees", [0, 20, 45, 135])
def test_a_robot_that_nav2_has_brought_to_its_goal_has_arrived_however_old_amcls_pose_is(degrees):
    settings = DriveSettings(goal_tolerance=default_tolerance("goal_pose", "amcl_pose"))
    heading, worst = np.array([math.cos(math.radians(degrees)), math.sin(math.radians(degrees))]), 0
    for length in np.linspace(2, 3, 101):
        seen = amcl_view([tuple(way * heading) for way in np.arange(0, length - 0.25, 0.002)])
        leg = Leg(OpenFloor("euclidean"), (0, 0), tuple(length * heading), False, settings)
        assert leg.arrived(Pose(*seen, 0))
        worst = max(worst, math.dist(seen, length * heading))
    assert worst == pytest.approx(0.25 + 0.25 / max(abs(heading)), abs=0.02)


@pytest.mark.parametrize("garbage", [False, True])
def test_without_poses_the_robot_stops_and_later_goes_on_without_failing(garbage):
    rig = Rig(pose_timeout=0.5)
    rig.give(MOVE)
    rig.run(1)
    rig.sees = False
    for _ in range(12):
        if garbage:
            rig.executor.observe(Pose(math.nan, 0, 0), rig.now)
        rig.run(0.05)
    assert rig.commands[-1] == (0, 0)
    rig.run(100)
    assert not rig.reports
    rig.sees = True
    assert rig.finish().state is ReportState.DONE


@pytest.mark.parametrize("jump", [-1e6, 1e6])
def test_a_jump_of_the_clock_fails_no_task(jump):
    rig = Rig()
    rig.give(MOVE)
    rig.run(1)
    rig.now += jump
    assert rig.finish().state is ReportState.DONE


@pytest.mark.parametrize("nav2", [False, True])
def test_a_robot_that_does_not_arrive_is_stopped_and_fails_at_the_time_out(nav2):
    rig = Rig(nav2=nav2, speed=0.5, timeout_factor=2, timeout_grace=5)
    rig.stuck = True
    rig.give(MOVE)
    assert rig.finish().state is ReportState.FAILED
    assert rig.now == pytest.approx(5 + 2 * 3 / 0.5, abs=0.2)
    assert rig.cancels == [rig.pose] if nav2 else rig.commands[-1] == (0, 0)


def test_a_restarted_driver_reports_a_finished_ticket_again_without_moving(tmp_path):
    before = Rig(memory=tmp_path / "tickets")
    before.give(MOVE)
    before.finish()
    after = Rig(memory=tmp_path / "tickets")
    after.give(MOVE)
    after.run(5)
    assert (after.reports[1].state, after.driven) == (ReportState.DONE, 0)


def test_a_ticket_that_cannot_be_saved_is_still_reported(tmp_path, caplog):
    rig = Rig(memory=tmp_path / "gone" / "tickets")
    (tmp_path / "gone").rmdir()
    rig.give(MOVE)
    assert rig.finish().state is ReportState.DONE
    assert "not saved" in caplog.text


def test_an_idle_robot_is_told_to_stop_and_then_left_alone():
    rig = Rig()
    rig.run(2)
    sent = len(rig.commands)
    rig.run(2)
    assert set(rig.commands) == {(0, 0)}
    assert len(rig.commands) == sent


def test_a_goal_is_repeated_until_the_robot_moves_and_coasting_does_not_count():
    rig = Rig(nav2=True)
    rig.give(Task("t", "move", (0, 9), target=(1, 9)))
    rig.run(1)
    rig.pose = Pose(0.4, 0, 0)
    rig.run(6)
    assert rig.goals == [pytest.approx((0, 9, math.pi / 2))] * 3
    rig.pose = Pose(0.4, 0, 0.5)
    rig.run(10)
    assert len(rig.goals) == 3


def test_a_goal_is_cancelled_when_poses_stop_and_sent_again_when_they_return():
    rig = Rig(nav2=True)
    rig.give(MOVE)
    rig.run(1)
    rig.pose = Pose(1, 0, 0)
    rig.run(1)
    rig.sees = False
    rig.run(10)
    assert (len(rig.goals), rig.cancels) == (1, [(1, 0, 0)])
    rig.sees = True
    rig.run(1)
    assert rig.goals == [(3, 0, 0)] * 2


@pytest.mark.parametrize("value", [0, -1, math.nan])
def test_a_setting_must_be_positive(value):
    with pytest.raises(InputError, match="turn_rate"):
        DriveSettings(turn_rate=value)


@pytest.mark.parametrize("lag", [0, 3])
def test_on_lanes_it_goes_round_the_one_way_ring_and_takes_the_way_that_its_load_allows(lag):
    rig = Rig(lane_floor(RING, f"{RING_EDGES} B>A:e"), start=(10, 0, 0), lag=lag)
    rig.give(Task("t", "pick", RING["A"], station=(4, 0)))
    assert rig.finish().state is ReportState.DONE
    assert rig.driven == pytest.approx(10 + 4 + 26, abs=1.5)
    assert max(min(abs(p.x), abs(p.x - 10), abs(p.y), abs(p.y - 5)) for p in rig.trail) < 0.25


def test_a_recall_comes_too_late_where_no_lane_leads_back_with_the_pod():
    rig = Rig(lane_floor(RING, "A>B:l B>C:l C>A:e"))
    task = Task("t", "move", RING["A"], target=RING["C"])
    rig.give(task)
    rig.run(until=lambda: rig.pose.x > 3)
    rig.give(task, recalled=(1,))
    assert rig.finish().state is ReportState.DONE
