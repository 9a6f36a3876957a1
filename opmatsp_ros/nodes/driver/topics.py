"""The driver's outputs, its lift and its paths, as topics and services."""

import math
from typing import Any

from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.node import Node
from std_srvs.srv import SetBool

from opmatsp_ros import msg
from opmatsp_ros.nodes.common import qos, wiring
from opmatsp_ros.nodes.path_protocol import progress_to_message, release_from_message
from opmatsp_ros.robot.lift import Answer
from opmatsp_ros.robot.steering import Pose, Velocity
from opmatsp_ros.traffic.control import PathFollower


class VelocityTopic:
    """`cmd_vel`, as whichever of Twist and TwistStamped is subscribed to: Nav2 changed over in Kilted."""

    def __init__(self, node: Node, prefix: str, stamped: bool) -> None:
        self._node, self._topic = node, f"{prefix}/cmd_vel"
        self.publisher = node.create_publisher(TwistStamped if stamped else Twist, self._topic, 1)

    def send(self, velocity: Velocity) -> bool:
        message: Any = Twist()
        message.linear.x, message.angular.z = map(float, velocity)
        if self.publisher.msg_type is TwistStamped:
            message = TwistStamped(twist=message)
            message.header.stamp, message.header.frame_id = self._node.get_clock().now().to_msg(), "base_link"
        self.publisher.publish(message)
        return bool(self.publisher.get_subscription_count())

    def suit_subscribers(self) -> None:
        other = Twist if self.publisher.msg_type is TwistStamped else TwistStamped
        if wiring.subscribed_types(self._node, self.publisher) == {wiring.type_name(other)}:
            self._node.get_logger().warning(
                f"{wiring.why_unheard(self._node, self.publisher)}; changing to that. Start with "
                f"stamped:={str(other is TwistStamped).lower()} to have it so at once"
            )
            self._node.destroy_publisher(self.publisher)
            self.publisher = self._node.create_publisher(other, self._topic, 1)


def goal_to_message(goal: Pose, frame: str) -> PoseStamped:
    message = PoseStamped()
    message.header.frame_id = frame
    position, orientation = message.pose.position, message.pose.orientation
    position.x, position.y = map(float, goal.position)
    orientation.z, orientation.w = math.sin(goal.yaw / 2), math.cos(goal.yaw / 2)
    return message


class GoalTopic:
    """`goal_pose`, which Nav2 turns into a goal of `navigate_to_pose`."""

    def __init__(self, node: Node, prefix: str, frame: str) -> None:
        self._node, self._frame = node, frame
        self.publisher = node.create_publisher(PoseStamped, f"{prefix}/goal_pose", 1)
        # Cancelling needs none of Nav2's own types.
        self._canceller = node.create_client(CancelGoal, f"{prefix}/navigate_to_pose/_action/cancel_goal")

    def send(self, goal: Pose) -> None:
        message = goal_to_message(goal, self._frame)
        message.header.stamp = self._node.get_clock().now().to_msg()
        self.publisher.publish(message)

    def cancel(self, last_seen: Pose) -> None:
        if self._canceller.service_is_ready():
            self._canceller.call_async(CancelGoal.Request())  # with no id and no stamp, it means every goal
        else:
            self.send(last_seen)


class SwitchService:
    """`lift` or `dock`, a SetBool: true raises the pod, or docks. It replies when done, or when it fails."""

    def __init__(self, node: Node, name: str) -> None:
        self._client = node.create_client(SetBool, name)
        self._future: Any = None

    def ask(self, up: bool) -> Answer | None:
        if not self._client.service_is_ready():
            return None
        if self._future is not None:
            self._client.remove_pending_request(self._future)
        self._future = self._client.call_async(SetBool.Request(data=up))
        return self._answer

    def _answer(self) -> str | None:
        if not self._future.done():
            return None
        reply = self._future.result()
        return "" if reply.success else reply.message or "no reason given"


class PathTopics:
    """`path_release` in, and `path_progress` out."""

    def __init__(self, node: Node, prefix: str, frame: str, follower: PathFollower) -> None:
        self._node, self._frame, self.follower = node, frame, follower
        self.publisher = node.create_publisher(msg.PathProgress, "path_progress", qos.EVENTS)
        node.create_subscription(msg.PathRelease, f"{prefix}/path_release", self._on_release, qos.LATCHED)

    def send(self, now: float) -> None:
        if progress := self.follower.report(now):
            message = progress_to_message(progress)
            message.header.stamp, message.header.frame_id = self._node.get_clock().now().to_msg(), self._frame
            self.publisher.publish(message)

    def obstacle(self) -> str:
        """Why the robot gets no path, if it does not."""
        if unheard := wiring.why_unheard(self._node, self.publisher):
            return f"{unheard}; start the allocator with traffic:=true"
        release = self.follower.release
        return self.follower.must_stop or (release.waiting if release and not release.waypoints else "")

    def _on_release(self, message: msg.PathRelease) -> None:
        if message.header.frame_id in ("", self._frame):  # The allocator refuses our progress otherwise.
            self.follower.receive(release_from_message(message))
