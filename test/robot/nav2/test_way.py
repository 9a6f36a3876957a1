import math
import random
from itertools import pairwise

import pytest
from support.bt_navigator import THROUGH_POSES, TO_POSE, BtNavigator
from support.graphs import RING, RING_EDGES, lane_floor
from support.kinematics import visits

from opmatsp_ros.dispatch import Follower, ReportState, TaskList
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Task
from opmatsp_ros.robot.executor import TaskExecutor
from opmatsp_ros.robot.nav2.goal import MARK, Status
from opmatsp_ros.robot.nav2.navigator import Navigator
from opmatsp_ros.robot.nav2.way import Nav2Way
from opmatsp_ros.robot.settings import DriveSettings
from opmatsp_ros.robot.steering import Pose

MOVE = Task("move", "move", (3, 0), target=(3, -2))
FAR = Task("far", "move", (30, 0), target=(30, 1))
ROUND = Task("round", "move", (4, 0), target=(0, 3))
"""On the ring, 27 m from A. The straight way from its pod to its target is 5 m."""
BY_HAND = b"someone else's.."


class Link:
    """An action. `loses` is asked about each message, by its kind."""

    def __init__(self, rig, name):
        self.rig, self.name, self.is_served, self.feedback, self._asked = rig, name, True, set(), []

    def is_ready(self):
        return self.is_served

    def send(self, goal, poses):
        if not self.rig.loses("goal"):
            if self.rig.nav2.is_active:
                self.rig.nav2.take(self.name, goal.id, poses)
            if not self.rig.loses("acceptance"):
                goal.accepted = self.rig.nav2.is_active

    def ask(self, goal):
        if self.is_served and not self.rig.loses("question"):
            self._asked.append((goal, self._order(goal)))

    def cancel(self, goal):
        if self.is_served and (order := self._order(goal)) and not self.rig.loses("cancel"):
            order.is_cancelling = True

    def heard(self):
        for goal, order in list(self._asked):
            if order is None or order.status:
                self._asked.remove((goal, order))
                if not self.rig.loses("result"):
                    goal.status, goal.error = (order.status, order.text) if order else (Status.UNKNOWN, "")
        heard, self.feedback = self.feedback, set()
        return heard

    def _order(self, goal):
        return next((order for order in self.rig.nav2.orders if order.id == goal.id), None)


class Rig:
    def __init__(self, floor=None, timeout_grace=6, **settings):
        self.nav2, self.now, self.sees, self.report = BtNavigator(), 0.0, True, None
        self.loses = lambda kind: False
        self.links = {name: Link(self, name) for name in (TO_POSE, THROUGH_POSES)}
        self.navigator, self.follower = Navigator(*self.links.values()), Follower("r", reports_lifts=True)
        floor, settings = (
            floor or OpenFloor(),
            DriveSettings(goal_tolerance=0.5, timeout_grace=timeout_grace, **settings),
        )
        self.executor = TaskExecutor(self.follower, floor, Nav2Way(floor, self.navigator, settings), settings)

    def give(self, task, recalled=()):
        self.executor.receive(TaskList("r", "epoch", 1 + len(recalled), (task,), (1,), recalled))
        return self

    def run(self, seconds):
        for _ in range(round(seconds / 0.05)):
            self.now += 0.05
            if (order := self.nav2.tick()) and not self.loses("feedback"):
                self.links[order.action].feedback.add(order.id)
            if self.sees:
                self.executor.observe(self.nav2.trail[-1], self.now)
            self.navigator.step(self.now)
            self.executor.step(self.now)
            for report in self.follower.reports(self.now):
                if report.state is not ReportState.STARTED and not self.report:
                    self.report = report
                    return self
        return self

    def finishes(self):
        return self.run(200).report.state is ReportState.DONE

    def failure(self, within=200):
        assert self.run(within).report.state is ReportState.FAILED
        return self.report.detail

    def serve(self, is_served):
        for link in self.links.values():
            link.is_served = is_served

    @property
    def driven(self):
        return sum(math.dist(a.position, b.position) for a, b in pairwise(self.nav2.trail))


@pytest.fixture(scope="module")
def ring():
    return lane_floor(RING, RING_EDGES)


def test_on_an_open_floor_each_stop_is_one_goal(caplog):
    rig = Rig().give(Task("t", "pick", (3, 0), station=(3, 2)))
    assert rig.finishes() and not caplog.text
    goals = [(order.action, [pose.position for pose in order.poses]) for order in rig.nav2.orders]
    assert goals == [(TO_POSE, [point]) for point in ((3, 0), (3, 2), (3, 0))]


def test_a_robot_at_its_goal_has_not_arrived_until_nav2_says_so():
    rig = Rig().give(Task("t", "move", (0.3, 0), target=(0.3, 0)))
    rig.nav2.trail, rig.nav2.moves = [Pose(0, 0, 2)], False
    assert not rig.run(5).follower.carrying
    assert rig.nav2.running.poses == [(0.3, 0, 2)]
    rig.nav2.moves = True
    assert rig.finishes()


def test_on_lanes_the_robot_goes_the_one_way_round_and_never_turns_back_for_a_pose(ring, caplog):
    rig = Rig(ring).give(ROUND)
    assert rig.finishes() and not caplog.text
    assert {order.action for order in rig.nav2.orders} == {THROUGH_POSES}
    assert visits(rig.nav2.trail, [(4, 0), (10, 0), (10, 5), (0, 5), (0, 3)], within=0.7)
    assert 25 < rig.driven <= 27


def test_without_navigate_through_poses_the_robot_goes_from_bend_to_bend_with_one_warning(ring, caplog):
    rig = Rig(ring).give(ROUND)
    rig.links[THROUGH_POSES].is_served = False
    assert rig.finishes()
    goals = [order.poses[-1].position for order in rig.nav2.orders]
    assert goals == [(4, 0), (10, 0), (10, 5), (0, 5), (0, 3)]
    assert caplog.text.count("Nobody serves navigate_through_poses") == 1


def test_a_server_that_is_discovered_a_moment_late_causes_no_fall_back(ring):
    rig = Rig(ring).give(ROUND)
    rig.links[THROUGH_POSES].is_served = False
    rig.run(1).serve(True)
    assert rig.run(0.2).nav2.running.action == THROUGH_POSES


@pytest.mark.parametrize(
    ("status", "text", "cause", "within"),
    [
        (Status.ABORTED, "NO_VALID_PATH", "Nav2 aborted the goal: NO_VALID_PATH", 0.05),
        (Status.ABORTED, "", "gave no cause", 0.6),
        (Status.CANCELED, "", "someone else cancelled", 0.05),
    ],
)
def test_a_goal_that_is_aborted_or_cancelled_fails_the_task_at_once(status, text, cause, within):
    rig = Rig().give(FAR).run(1)
    rig.nav2.end(status, text=text)
    assert cause in rig.failure(within)
    assert len(rig.nav2.orders) == 1


def test_an_abort_with_the_pod_has_it_taken_back():
    rig = Rig().give(Task("t", "move", (1, 0), target=(30, 0))).run(3)
    rig.nav2.end(Status.ABORTED, text="blocked")
    assert rig.failure().endswith("blocked; the pod is back in its place")
    assert rig.nav2.trail[-1].position == pytest.approx((1, 0), abs=0.25)


def test_a_cancel_by_someone_else_holds_even_if_it_crosses_a_renewed_goal(ring):
    rig = Rig(ring).give(ROUND)
    while len(rig.nav2.orders) < 2:
        rig.run(0.05)
    rig.nav2.orders[0].status = Status.CANCELED
    assert "someone else cancelled" in rig.failure(0.1)
    assert rig.run(0.1).nav2.running is None


def absent(rig, is_on):
    rig.serve(not is_on)


def inactive(rig, is_on):
    rig.nav2.is_active = not is_on


def deaf(rig, is_on):
    rig.loses = lambda kind: is_on


def busy(rig, is_on):
    if is_on:
        rig.nav2.take(THROUGH_POSES, BY_HAND, [Pose(0, 99, 0)])
    else:
        rig.nav2.end(Status.SUCCEEDED)


def busy_unheard(rig, is_on):
    busy(rig, is_on)
    rig.loses = lambda kind: is_on and kind == "feedback"


HINDRANCES = {
    absent: "a server of navigate_to_pose",
    inactive: "navigate_to_pose to accept a goal",
    deaf: "an answer from navigate_to_pose",
    busy: "Nav2 to finish someone else's goal",
    busy_unheard: "navigate_to_pose to start a goal",
}


@pytest.mark.parametrize("hinder", HINDRANCES)
def test_the_robot_says_what_it_waits_for_and_goes_when_that_comes(hinder, caplog):
    rig = Rig().give(MOVE)
    hinder(rig, True)
    rig.run(3)
    assert len(caplog.records) == 1 and f"waits for {HINDRANCES[hinder]}" in caplog.text
    hinder(rig, False)
    assert rig.finishes()


@pytest.mark.parametrize("hinder", HINDRANCES)
def test_a_wait_ends_at_its_time_out_and_names_its_cause(hinder):
    rig = Rig().give(MOVE)
    hinder(rig, True)
    assert f"waited 6 s for {HINDRANCES[hinder]}" in rig.failure(7)
    assert len(rig.nav2.orders) <= 8


def test_a_robot_that_someone_else_sends_away_goes_on_with_its_task_afterwards():
    rig = Rig().give(MOVE).run(0.5)
    other = rig.nav2.take(TO_POSE, BY_HAND, [Pose(0, 5, 0)])
    assert rig.finishes() and other.status is Status.SUCCEEDED
    assert visits(rig.nav2.trail, [(0, 5), (3, 0), (3, -2)], within=0.25)


@pytest.mark.parametrize("is_seen", [True, False])
def test_a_goal_is_sent_again_to_a_server_that_restarted(is_seen):
    rig = Rig().give(MOVE).run(0.5)
    rig.nav2.orders, rig.nav2.running = [], None
    rig.serve(not is_seen)
    rig.run(1).serve(True)
    assert rig.finishes()


def test_a_server_that_dies_fails_the_task_at_the_time_out():
    rig = Rig().give(FAR).run(0.5)
    rig.serve(False)
    assert "the server of navigate_to_pose to come back" in rig.failure(6.1)


@pytest.mark.parametrize("is_silent", [False, True])
def test_a_goal_with_no_result_is_cancelled_at_the_drives_time_out(is_silent, caplog):
    rig = Rig().give(MOVE)
    rig.nav2.moves, rig.loses = False, lambda kind: is_silent and kind == "feedback"
    assert f"no result in 15 s{', and is silent' * is_silent}; the robot is 3.00 m away" in rig.failure()
    assert ("gives no feedback" in caplog.text) == is_silent
    assert rig.run(0.1).nav2.orders[-1].status is Status.CANCELED


@pytest.mark.parametrize("seed", range(6))
def test_a_task_is_done_although_one_message_in_ten_is_lost(ring, seed):
    rig, rng = Rig(ring if seed % 2 else None, timeout_grace=30).give(ROUND), random.Random(seed)
    rig.loses = lambda kind: rng.random() < 0.1
    assert rig.finishes() and visits(rig.nav2.trail, [(4, 0), (0, 3)], within=0.25)


@pytest.mark.parametrize("lost", ["acceptance", "question", "result"])
def test_a_lost_reply_causes_no_second_goal(lost):
    rig = Rig().give(MOVE)
    rig.loses = lambda kind: kind == lost and rig.now < 2
    assert rig.finishes() and len(rig.nav2.orders) == 2


def test_success_far_from_the_goal_fails_the_task():
    rig = Rig().give(MOVE)
    rig.nav2.short_by = 1.05
    assert "success, but the robot is 1.00 m from the goal, and goal_tolerance is 0.5" in rig.failure()


def test_success_waits_for_a_pose_that_lags():
    rig = Rig(pose_timeout=9).give(MOVE).run(0.5)
    rig.sees = False
    assert rig.run(2).nav2.orders[0].status is Status.SUCCEEDED
    rig.sees = True
    assert rig.finishes()


def test_a_recall_cancels_the_goal_even_if_the_first_cancel_is_lost():
    rig = Rig().give(FAR).run(1)
    rig.loses = lambda kind: kind == "cancel" and rig.now < 1.2
    assert rig.give(FAR, recalled=(1,)).run(1).report.state is ReportState.DROPPED
    assert rig.run(1).nav2.orders[0].status is Status.CANCELED


def test_the_late_success_of_a_recalled_goal_is_no_arrival_at_the_next_stop():
    task = Task("t", "move", (1, 0), target=(4, 0))
    rig = Rig().give(task).run(1)
    rig.nav2.obeys_cancels = False
    assert rig.give(task, recalled=(1,)).run(9).report.state is ReportState.DROPPED
    assert visits(rig.nav2.trail, [(1, 0), (4, 0), (1, 0)], within=0.25)
    assert [order.status for order in rig.nav2.orders] == [Status.SUCCEEDED] * 3


def test_a_cancel_that_is_ignored_is_warned_of_and_holds_up_the_next_goal(caplog):
    task = Task("t", "move", (1, 0), target=(30, 0))
    rig = Rig().give(task).run(1)
    rig.nav2.obeys_cancels = False
    assert "waited 6 s for Nav2 to cancel" in rig.give(task, recalled=(1,)).failure()
    assert caplog.text.count("has not confirmed a cancel") == 1


def test_a_stale_pose_cancels_the_goal_and_a_fresh_one_sends_what_is_left_of_it(ring):
    rig = Rig(ring).give(ROUND).run(4)
    rig.sees = False
    assert rig.run(20).nav2.running is None
    rig.sees = True
    assert rig.finishes() and rig.driven < 28


def test_an_idle_driver_cancels_the_goal_of_an_earlier_driver_and_nobody_elses():
    rig = Rig()
    old = rig.nav2.take(THROUGH_POSES, MARK + bytes(8), [Pose(99, 0, 0)])
    rig.run(0.2)
    other = rig.nav2.take(TO_POSE, BY_HAND, [Pose(99, 0, 0)])
    rig.run(2)
    assert (old.status, other.status) == (Status.CANCELED, None)
