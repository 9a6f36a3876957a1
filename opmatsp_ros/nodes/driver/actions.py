"""Nav2's two actions. nav2_msgs is optional, so it is imported only when they are asked for."""

from collections import deque
from collections.abc import Callable, Sequence
from functools import partial
from importlib import import_module
from typing import Any

from action_msgs.srv import CancelGoal
from rclpy.node import Node
from rclpy.qos import qos_profile_sensor_data

from opmatsp_ros.errors import InputError
from opmatsp_ros.nodes.driver.topics import goal_to_message
from opmatsp_ros.robot.nav2.goal import Goal, Status
from opmatsp_ros.robot.nav2.navigator import Navigator
from opmatsp_ros.robot.steering import Pose

_ERROR_SOURCES = (
    *("NavigateToPose", "NavigateThroughPoses", "FollowPath", "ComputePathToPose", "ComputePathThroughPoses"),
    *("ComputeAndTrackRoute", "SmoothPath", "Spin", "BackUp", "DriveOnHeading", "Wait", "DockRobot"),
)
"""A result carries the code of whichever action failed in the behaviour tree. Each has a range of its own."""
_PENDING = 16
"""The requests to one service whose replies are still awaited. rclpy would keep lost ones for ever."""


def open_navigator(node: Node, prefix: str, frame: str) -> Navigator:
    try:
        kinds = import_module("nav2_msgs.action")
    except ImportError as error:
        raise InputError(
            f"output nav2 needs the package nav2_msgs ({error}); install it with `sudo apt install "
            "ros-$ROS_DISTRO-nav2-msgs`, or use output goal_pose"
        ) from None
    names = _error_names(kinds)
    return Navigator(
        Nav2Action(node, kinds.NavigateToPose, f"{prefix}/navigate_to_pose", frame, names),
        Nav2Action(node, kinds.NavigateThroughPoses, f"{prefix}/navigate_through_poses", frame, names),
    )


class Nav2Action:
    """Uses the action's own services and topic.

    rclpy's ActionClient hides the feedback of other goals, and has no handle for one whose reply was lost.
    """

    def __init__(self, node: Node, kind: Any, name: str, frame: str, error_names: dict[int, str]) -> None:
        self._frame, self._error_names = frame, error_names
        self._send = _Service(node, kind.Impl.SendGoalService, f"{name}/_action/send_goal")
        self._ask = _Service(node, kind.Impl.GetResultService, f"{name}/_action/get_result")
        self._cancel = _Service(node, CancelGoal, f"{name}/_action/cancel_goal")
        self._heard: set[bytes] = set()
        feedback = node.create_subscription(
            kind.Impl.FeedbackMessage, f"{name}/_action/feedback", self._on_feedback, qos_profile_sensor_data
        )
        self.name: str = feedback.topic_name.removesuffix("/_action/feedback")

    def is_ready(self) -> bool:
        return all(service.client.service_is_ready() for service in (self._send, self._ask, self._cancel))

    def send(self, goal: Goal, poses: Sequence[Pose]) -> None:
        # With no stamp, Nav2 takes its latest transform, so the robot's clock need not agree with ours.
        messages = [goal_to_message(pose, self._frame) for pose in poses]
        request = self._send.request()
        request.goal_id.uuid = list(goal.id)
        if hasattr(request.goal, "pose"):
            request.goal.pose = messages[-1]
        elif hasattr(request.goal.poses, "goals"):  # nav_msgs/Goals, from Kilted on
            request.goal.poses.header.frame_id, request.goal.poses.goals = self._frame, messages
        else:
            request.goal.poses = messages
        self._send.call(request, lambda reply: setattr(goal, "accepted", reply.accepted))

    def ask(self, goal: Goal) -> None:
        request = self._ask.request()
        request.goal_id.uuid = list(goal.id)
        self._ask.call(request, partial(self._on_result, goal))

    def cancel(self, goal: Goal) -> None:
        request = self._cancel.request()
        request.goal_info.goal_id.uuid = list(goal.id)
        self._cancel.call(request, lambda _: None)  # Only the result shows that the goal has ended.

    def heard(self) -> set[bytes]:
        heard, self._heard = self._heard, set()
        return heard

    def _on_feedback(self, message: Any) -> None:
        self._heard.add(bytes(message.goal_id.uuid))

    def _on_result(self, goal: Goal, reply: Any) -> None:
        if goal.status is None:
            # Humble's result has neither field.
            code, text = getattr(reply.result, "error_code", 0), getattr(reply.result, "error_msg", "")
            name = self._error_names.get(code, f"error {code}") if code else ""
            goal.error = ": ".join(filter(None, (name, text)))
            goal.status = Status(reply.status) if reply.status in list(Status) else Status.UNKNOWN


class _Service:
    def __init__(self, node: Node, kind: Any, name: str) -> None:
        self.client, self.request = node.create_client(kind, name), kind.Request
        self._futures: deque[Any] = deque()

    def call(self, request: Any, on_reply: Callable[[Any], None]) -> None:
        if len(self._futures) == _PENDING:
            self.client.remove_pending_request(self._futures.popleft())
        self._futures.append(self.client.call_async(request))
        self._futures[-1].add_done_callback(lambda future: on_reply(future.result()))


def _error_names(kinds: Any) -> dict[int, str]:
    names: dict[int, str] = {}
    for source in _ERROR_SOURCES:
        if kind := getattr(kinds, source, None):
            for name in filter(str.isupper, dir(kind.Result)):
                if "__" not in name and isinstance(code := getattr(kind.Result, name), int):
                    names.setdefault(code, f"{name} ({code}, from {source})")
    return names
