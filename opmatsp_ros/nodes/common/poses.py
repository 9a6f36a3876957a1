"""The topics on which a robot can publish its pose."""

from typing import Any

from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry

from opmatsp_ros.nodes.common import qos

SOURCES = {"pose": PoseStamped, "odom": Odometry, "amcl_pose": PoseWithCovarianceStamped}


def profiles(source: str) -> tuple[Any, ...]:
    """A latched subscription gets AMCL's last pose, but nothing from a publisher that does not latch."""
    return (qos.POSES, qos.LATCHED) if source == "amcl_pose" else (qos.POSES,)


def pose_in(message: Any) -> Any:
    """The geometry_msgs/Pose of a message of any source."""
    return message.pose if isinstance(message, PoseStamped) else message.pose.pose
