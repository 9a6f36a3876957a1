"""The driver against rclpy's action servers, with whichever release of nav2_msgs is installed."""

import math

import pytest
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped
from rclpy.action import ActionClient, ActionServer, CancelResponse, GoalResponse
from rclpy.task import Future
from support.bt_navigator import THROUGH_POSES, TO_POSE, BtNavigator
from support.graphs import RING, RING_EDGES, geojson, save
from support.kinematics import visits

from opmatsp_ros import msg
from opmatsp_ros.dispatch import TaskList
from opmatsp_ros.model import Task
from opmatsp_ros.nodes.common import qos
from opmatsp_ros.nodes.common.convert import pose_from_message
from opmatsp_ros.nodes.protocol import list_to_message
from opmatsp_ros.robot.nav2.goal import Status
from opmatsp_ros.robot.steering import Pose

actions = pytest.importorskip("nav2_msgs.action", reason="needs nav2_msgs: install it with ROS 2")

KINDS = {TO_POSE: actions.NavigateToPose, THROUGH_POSES: actions.NavigateThroughPoses}
NEAR = Task("near", "move", (1, 0), target=(1, 1))
FAR = Task("far", "move", (5000, 0), target=(5000, 5))
DONE, FAILED, DROPPED = msg.TaskReport.DONE, msg.TaskReport.FAILED, msg.TaskReport.DROPPED


class Nav2Robot(BtNavigator):
    """Robot `r0`, with an action server for each navigator."""

    def __init__(self, ros, served=KINDS):
        super().__init__()
        self.ros, self.publishing, self.rejections, self._revision = ros, True, 0, 0
        self._servers, self._handles = [], {}
        self.reports = ros.listen(msg.TaskReport, "task_reports")
        self._poses = ros.publisher(PoseStamped, "r0/pose", qos.POSES)
        self._lists = ros.publisher(msg.TaskList, "r0/task_list", qos.LATCHED)
        self.serve(served)
        ros.node.create_timer(0.03, self._on_timer)

    def serve(self, names):
        """Servers that ran before end without a word."""
        for server in self._servers:
            server.destroy()
        self.running, self._handles = None, {}
        self._servers = [self._server(name) for name in names]

    def start_driver(self, **parameters):
        return self.ros.start(
            "driver", output="nav2", **{"pose_timeout": 60, "timeout_grace": 600} | parameters
        )

    def give(self, task, ticket, recalled=()):
        self._revision += 1
        self._lists.publish(
            list_to_message(TaskList("r0", "e", self._revision, (task,), (ticket,), recalled))
        )

    def ending(self, ticket):
        def ended():
            return [r for r in self.reports if r.ticket == ticket and r.state in (DONE, FAILED, DROPPED)]

        return self.ros.until(ended)[0]

    def under_way(self):
        """The order that runs, once it has moved the robot a metre."""
        self.ros.until(lambda: self.running)
        steps = len(self.trail)
        self.ros.until(lambda: self.running and len(self.trail) > steps + 10)
        return self.running

    def _server(self, name):
        def on_goal(_):
            self.rejections += not self.is_active
            return GoalResponse.ACCEPT if self.is_active else GoalResponse.REJECT

        def on_accepted(handle):
            goal = handle.request
            poses = [goal.pose] if name == TO_POSE else getattr(goal.poses, "goals", goal.poses)
            assert {pose.header.frame_id for pose in poses} == {"map"}
            order = self.take(
                name, bytes(handle.goal_id.uuid), [Pose(*pose_from_message(p.pose)) for p in poses]
            )
            self._handles[order.id] = order, handle, Future(executor=self.ros.node.executor)
            handle.execute()

        async def execute(handle):
            order, _, ended = self._handles[bytes(handle.goal_id.uuid)]
            await ended
            del self._handles[order.id]
            ends = {Status.SUCCEEDED: handle.succeed, Status.CANCELED: handle.canceled}
            ends.get(order.status, handle.abort)()
            result = KINDS[name].Result()
            if hasattr(result, "error_code"):
                result.error_code, result.error_msg = order.code, order.text
            return result

        return ActionServer(
            self.ros.node,
            KINDS[name],
            f"r0/{name}",
            execute,
            goal_callback=on_goal,
            handle_accepted_callback=on_accepted,
            cancel_callback=lambda _: CancelResponse.ACCEPT,
        )

    def _on_timer(self):
        for order, handle, _ in self._handles.values():
            order.is_cancelling = handle.is_cancel_requested
        if order := self.tick():
            self._handles[order.id][1].publish_feedback(KINDS[order.action].Feedback())
        for order, _, ended in self._handles.values():
            if order.status and not ended.done():
                ended.set_result(None)
        pose = PoseStamped()
        pose.header.frame_id, (pose.pose.position.x, pose.pose.position.y) = "map", self.trail[-1].position
        if self.publishing:
            self._poses.publish(pose)


@pytest.fixture
def ring(tmp_path):
    return save(tmp_path / "ring.geojson", geojson(RING, RING_EDGES))


def test_a_task_waits_for_a_server_that_is_absent_then_inactive_and_is_done_by_its_results(ros):
    robot = Nav2Robot(ros, served=())
    driver = robot.start_driver()
    ros.until(lambda: "nobody serves the action /r0/navigate_to_pose" in driver.log)
    robot.give(NEAR, 1)
    robot.is_active = False
    robot.serve(KINDS)
    ros.until(lambda: robot.rejections > 1 and "as while Nav2 is inactive" in driver.log)
    robot.is_active = True
    assert robot.ending(1).state == DONE
    assert [(order.action, order.poses[0].position) for order in robot.orders] == [
        (TO_POSE, (1, 0)),
        (TO_POSE, (1, 1)),
    ]


def test_an_abort_fails_the_task_with_what_the_release_says_of_it(ros):
    robot = Nav2Robot(ros)
    robot.start_driver()
    causes = {
        105: "FAILED_TO_MAKE_PROGRESS (105, from FollowPath): stuck",
        208: "NO_VALID_PATH (208, from ComputePathToPose): stuck",
        12345: "error 12345: stuck",
    }
    has_codes = hasattr(actions.NavigateToPose.Result(), "error_code")
    for ticket, (code, cause) in enumerate(causes.items(), 1):
        robot.give(FAR, ticket)
        robot.under_way()
        robot.end(Status.ABORTED, code, "stuck")
        report = robot.ending(ticket)
        assert report.state == FAILED and (cause if has_codes else "gave no cause") in report.detail


@pytest.mark.parametrize("served", [KINDS, [TO_POSE]], ids=["through poses", "from bend to bend"])
def test_the_robot_keeps_to_one_way_lanes(ros, ring, served):
    robot = Nav2Robot(ros, served)
    robot.trail = [Pose(7.0, 0.0, 0.0)]
    robot.give(Task("t", "move", (8, 0), target=(8, 5)), 1)
    driver = robot.start_driver(map=ring)
    assert robot.ending(1).state == DONE
    assert visits(robot.trail, [(8, 0), (10, 0), (10, 5), (8, 5)], within=0.7)
    if THROUGH_POSES in served:
        longest = max(robot.orders, key=lambda order: len(order.poses))
        assert longest.action == THROUGH_POSES and "WARN" not in driver.log
        assert longest.poses[0] == (9, 0, 0) and longest.poses[-1] == pytest.approx((8, 5, math.pi))
    else:
        assert "Nobody serves /r0/navigate_through_poses" in driver.log


def test_a_stale_pose_a_recall_and_ctrl_c_each_cancel_the_goal(ros):
    robot = Nav2Robot(ros)
    robot.give(FAR, 1)
    driver = robot.start_driver(pose_timeout=0.5)
    order, robot.publishing = robot.under_way(), False
    ros.until(lambda: order.status is Status.CANCELED)
    robot.publishing = True
    order = robot.under_way()
    robot.give(FAR, 1, recalled=(1,))
    assert robot.ending(1).state == DROPPED
    ros.until(lambda: order.status is Status.CANCELED)
    robot.give(FAR, 2)
    order = robot.under_way()
    assert driver.interrupt() == 0 and "Traceback" not in driver.log
    ros.until(lambda: order.status is Status.CANCELED)


def test_a_driver_that_starts_again_cancels_the_goal_of_one_that_was_killed(ros):
    robot = Nav2Robot(ros)
    robot.give(FAR, 1)
    driver = robot.start_driver()
    order = robot.under_way()
    driver.kill()
    robot.publishing = False  # So the new driver sends no goal of its own.
    robot.start_driver()
    ros.until(lambda: order.status is Status.CANCELED)


def test_the_goal_is_sent_again_after_nav2_restarts(ros):
    robot = Nav2Robot(ros)
    robot.give(FAR, 1)
    robot.start_driver()
    first = robot.under_way()
    robot.serve(KINDS)
    assert robot.under_way().poses == first.poses


def test_someone_elses_goal_is_waited_for_and_their_cancel_fails_the_task(ros):
    robot = Nav2Robot(ros)
    robot.give(FAR, 1)
    driver = robot.start_driver()
    first = robot.under_way()
    operator, goal = ActionClient(ros.node, KINDS[TO_POSE], f"r0/{TO_POSE}"), KINDS[TO_POSE].Goal()
    goal.pose.header.frame_id, goal.pose.pose.position.y = "map", 5000.0
    ros.until(operator.server_is_ready)
    operator.send_goal_async(goal)
    ros.until(lambda: "waits for Nav2 to finish someone else's goal" in driver.log)
    assert robot.running.poses[0].position == (0, 5000)
    robot.end(Status.SUCCEEDED)
    assert robot.under_way().poses[0].position == first.poses[0].position
    ros.call(CancelGoal, f"r0/{TO_POSE}/_action/cancel_goal")
    assert "someone else cancelled" in robot.ending(1).detail


def test_traffic_control_is_refused(ros):
    driver = ros.start("driver", traffic=True, output="nav2")
    assert driver.wait() == 2 and "with output nav2, Nav2 picks its own way" in driver.log
