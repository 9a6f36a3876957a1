"""Topics that exist once for each robot, and so by the hundred."""

from collections.abc import Callable
from typing import Any

from rclpy.node import Node

try:
    from rclpy.event_handler import PublisherEventCallbacks, SubscriptionEventCallbacks
except ImportError:  # Humble
    from rclpy.qos_event import PublisherEventCallbacks, SubscriptionEventCallbacks

from opmatsp_ros.names import topic_name

# By default every publisher and subscription gives the executor handlers that warn of a wrong type or QoS.
# The executor's work for each message grows with the square of their number, so these topics go without.


def robot_publisher(node: Node, kind: type, robot: str, topic: str, profile: Any) -> Any:
    events = PublisherEventCallbacks(use_default_callbacks=False)
    return node.create_publisher(kind, f"{topic_name(robot)}/{topic}", profile, event_callbacks=events)


def robot_subscription(
    node: Node, kind: type, robot: str, topic: str, callback: Callable[[Any], None], profile: Any
) -> Any:
    events = SubscriptionEventCallbacks(use_default_callbacks=False)
    name = f"{topic_name(robot)}/{topic}"
    return node.create_subscription(kind, name, callback, profile, event_callbacks=events)
