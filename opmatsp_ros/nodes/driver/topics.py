"""The driver's two outputs as topics."""

import math
from typing import Any

from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.node import Node

from opmatsp_ros.nodes.common import wiring
from opmatsp_ros.robot.steering import Pose, Velocity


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


class GoalTopic:
    """`goal_pose`, which Nav2 turns into a goal of `navigate_to_pose`."""

    def __init__(self, node: Node, prefix: str, frame: str) -> None:
        self._node, self._frame = node, frame
        self.publisher = node.create_publisher(PoseStamped, f"{prefix}/goal_pose", 1)
        # Cancelling needs none of Nav2's own types.
        self._canceller = node.create_client(CancelGoal, f"{prefix}/navigate_to_pose/_action/cancel_goal")

    def send(self, goal: Pose) -> None:
        message = PoseStamped()
        message.header.stamp, message.header.frame_id = self._node.get_clock().now().to_msg(), self._frame
        position, orientation = message.pose.position, message.pose.orientation
        position.x, position.y = map(float, goal.position)
        orientation.z, orientation.w = math.sin(goal.yaw / 2), math.cos(goal.yaw / 2)
        self.publisher.publish(message)

    def cancel(self, last_seen: Pose) -> None:
        if self._canceller.service_is_ready():
            self._canceller.call_async(CancelGoal.Request())  # with no id and no stamp, it means every goal
        else:
            self.send(last_seen)
