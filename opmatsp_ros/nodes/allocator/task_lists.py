"""Each robot's `task_list` topic."""

from collections.abc import Collection
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Header

from opmatsp_ros import msg
from opmatsp_ros.dispatch import TaskList
from opmatsp_ros.names import topic_name, topic_names
from opmatsp_ros.nodes.common import qos
from opmatsp_ros.nodes.common.robot_topics import robot_publisher
from opmatsp_ros.nodes.protocol import list_to_message


class TaskLists:
    """Publishes the lists, and sees to it that no two robots share a topic."""

    def __init__(self, node: Node) -> None:
        self._node, self.has_traffic = node, False
        self._names: dict[str, str] = {}
        self._publishers: dict[str, Any] = {}

    def check(self, robots: Collection[str]) -> None:
        """Raise InputError unless each of these robots can have a topic of its own."""
        topic_names([*self._names, *robots])

    def reserve(self, robot: str) -> None:
        """Raises InputError if the robot's topic is another robot's."""
        if robot not in self._names:
            name = topic_name(robot)
            if name in self._names.values():
                self.check([robot])
            self._names[robot] = name

    def publish(self, task_list: TaskList, header: Header) -> None:
        robot = task_list.robot
        if robot not in self._publishers:
            self._names.setdefault(robot, topic_name(robot))  # One from the journal has reserved nothing.
            self._publishers[robot] = robot_publisher(
                self._node, msg.TaskList, robot, "task_list", qos.LATCHED
            )
        message = list_to_message(task_list)
        message.header, message.traffic = header, self.has_traffic
        self._publishers[robot].publish(message)

    def keep_only(self, robots: Collection[str]) -> None:
        """Free the topics of robots that the dispatcher has forgotten."""
        for robot in [robot for robot in self._names if robot not in robots]:
            del self._names[robot]
            if robot in self._publishers:
                self._node.destroy_publisher(self._publishers.pop(robot))
