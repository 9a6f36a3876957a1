"""Why a topic carries nothing. ROS connects only equal types, and says nothing of the rest."""

from typing import Any

from rclpy.node import Node


def type_name(kind: type) -> str:
    return f"{kind.__module__.partition('.')[0]}/msg/{kind.__name__}"


def subscribed_types(node: Node, publisher: Any) -> set[str]:
    return {info.topic_type for info in node.get_subscriptions_info_by_topic(publisher.topic_name)}


def why_unheard(node: Node, publisher: Any) -> str:
    """Empty if all who subscribe to the publisher's topic can hear it."""
    topic, ours, theirs = (
        publisher.topic_name,
        type_name(publisher.msg_type),
        subscribed_types(node, publisher),
    )
    if not theirs:
        return f"nobody subscribes to {topic}"
    if others := theirs - {ours}:
        return f"{topic} is sent as {ours}, but a subscriber takes {', '.join(sorted(others))}"
    return "" if publisher.get_subscription_count() else f"the subscribers to {topic} ask for another QoS"


def why_silent(node: Node, subscription: Any) -> str:
    """For a subscription that has had no message lately."""
    topic, ours = subscription.topic_name, type_name(subscription.msg_type)
    theirs = {info.topic_type for info in node.get_publishers_info_by_topic(topic)}
    if not theirs:
        return f"nobody publishes {topic}"
    if ours not in theirs:
        return f"{topic} is published as {', '.join(sorted(theirs))}, not {ours}"
    return f"{topic} has a publisher, but it is silent"
