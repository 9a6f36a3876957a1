"""The settings for ros_gz_bridge."""

from collections.abc import Iterable

import yaml

from opmatsp_ros.gazebo.releases import Release
from opmatsp_ros.gazebo.vehicle import command_topic, pose_topic


def bridge_yaml(topics: Iterable[str], release: Release) -> str:
    """The clock, and each robot's pose and command. Robots' ROS names follow the bridge's namespace."""
    rows = [("/clock", "/clock", "rosgraph_msgs", "Clock", "GZ_TO_ROS")]
    for topic in topics:
        rows.append((f"{topic}/odom", pose_topic(topic), "nav_msgs", "Odometry", "GZ_TO_ROS"))
        rows.append((f"{topic}/cmd_vel", command_topic(topic), "geometry_msgs", "Twist", "ROS_TO_GZ"))
    entries = [
        {
            "ros_topic_name": ros_topic,
            "gz_topic_name": gz_topic,
            "ros_type_name": f"{package}/msg/{message}",
            "gz_type_name": f"{release.messages}.{message}",
            "direction": direction,
        }
        for ros_topic, gz_topic, package, message, direction in rows
    ]
    return yaml.safe_dump(entries, sort_keys=False)
