"""The driver's two outputs as topics."""

import math
from typing import Any

from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from rclpy.node import Node

from opmatsp_ros.robot.outputs import Navigator, Wheels
from opmatsp_ros.robot.steering import Pose, Velocity


def wheels(node: Node, prefix: str, stamped: bool) -> Wheels:
    publisher = node.create_publisher(TwistStamped if stamped else Twist, f"{prefix}/cmd_vel", 1)

    def send(velocity: Velocity) -> bool:
        message: Any = Twist()
        message.linear.x, message.angular.z = map(float, velocity)
        if stamped:
            message = TwistStamped(twist=message)
            message.header.stamp, message.header.frame_id = node.get_clock().now().to_msg(), "base_link"
        publisher.publish(message)
        return bool(publisher.get_subscription_count())

    return Wheels(send)


def navigator(node: Node, prefix: str, frame: str) -> Navigator:
    publisher = node.create_publisher(PoseStamped, f"{prefix}/goal_pose", 1)
    # Nav2 turns each goal_pose into a goal of this action. Cancelling needs none of Nav2's own types.
    canceller = node.create_client(CancelGoal, f"{prefix}/navigate_to_pose/_action/cancel_goal")

    def send(goal: Pose) -> None:
        message = PoseStamped()
        message.header.stamp, message.header.frame_id = node.get_clock().now().to_msg(), frame
        position, orientation = message.pose.position, message.pose.orientation
        position.x, position.y = map(float, goal.position)
        orientation.z, orientation.w = math.sin(goal.yaw / 2), math.cos(goal.yaw / 2)
        publisher.publish(message)

    def cancel(last_seen: Pose) -> None:
        if canceller.service_is_ready():
            canceller.call_async(CancelGoal.Request())  # with no id and no stamp, it means every goal
        else:
            send(last_seen)

    return Navigator(send, cancel)
