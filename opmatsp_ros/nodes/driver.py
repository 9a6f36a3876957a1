"""The `driver` node: follows one robot's task list, by velocities or by goals for Nav2."""

import time
from typing import Any

from rclpy.node import Node

from opmatsp_ros import msg
from opmatsp_ros.dispatch import Follower
from opmatsp_ros.errors import InputError
from opmatsp_ros.model import checks
from opmatsp_ros.names import topic_name
from opmatsp_ros.nodes import driver_outputs, poses, qos
from opmatsp_ros.nodes.convert import pose_from_message
from opmatsp_ros.nodes.floor import FloorParameters
from opmatsp_ros.nodes.frames import check_frame, declare_frame
from opmatsp_ros.nodes.home import zone_folder
from opmatsp_ros.nodes.parameters import Parameters
from opmatsp_ros.nodes.protocol import list_from_message, report_to_message
from opmatsp_ros.nodes.spin import spin
from opmatsp_ros.robot.outputs import Output
from opmatsp_ros.robot.pilot import Pilot
from opmatsp_ros.robot.settings import DriveSettings
from opmatsp_ros.robot.steering import Pose

_PERIOD = 0.05
_LAST_WORDS = 0.3
"""Seconds for DDS to deliver the stop before the process ends."""

# Nav2 stops up to 0.25 m from a goal by default, and AMCL's last pose can be another 0.25 m old.
_TOLERANCES = {"cmd_vel": 0.1, "goal_pose": 0.5}
_SETTINGS = {
    "speed": "Metres per second: the top speed with cmd_vel, and the basis of the time-out.",
    "turn_rate": "The top rate of turn with cmd_vel, in radians per second.",
    "pose_timeout": "Seconds without a pose after which the robot is stopped.",
    "timeout_factor": "A drive fails after this many times its planned time, plus timeout_grace.",
    "timeout_grace": "Seconds added to each drive's time-out.",
}


class Driver(Node):
    """Runs in the allocator's namespace, one for each robot."""

    def __init__(self) -> None:
        super().__init__("driver")
        parameters = Parameters(self)
        declare = parameters.declare
        robot = declare("robot", "r0", "The id of the robot to drive.")
        output = declare(
            "output", "cmd_vel", "cmd_vel to steer the robot, or goal_pose to leave that to Nav2."
        )
        stamped = declare("stamped", False, "Publish cmd_vel as TwistStamped instead of Twist.")
        self._source = declare("pose_source", "pose", "The robot's topic to read: pose, odom or amcl_pose.")
        memory = declare("memory", "", "The file of finished tickets. Empty for one under the ROS home.")
        tolerance = declare(
            "goal_tolerance", 0.0, "Metres that count as there. 0 means 0.1, or 0.5 with goal_pose."
        )
        values = {name: declare(name, getattr(DriveSettings, name), text) for name, text in _SETTINGS.items()}
        self._frame = declare_frame(parameters)
        floor = FloorParameters.declare(parameters)
        _check_choices(output, self._source)
        settings = DriveSettings(goal_tolerance=tolerance or _TOLERANCES[output], **values)

        name = topic_name(robot)
        self._follower = Follower(robot, memory or zone_folder(self.get_namespace()) / f"{name}.tickets.json")
        self._output: Output = (
            driver_outputs.wheels(self, name, stamped)
            if output == "cmd_vel"
            else driver_outputs.navigator(self, name, self._frame)
        )
        self._pilot = Pilot(self._follower, floor.open(), self._output, settings)
        self._pose: Pose | None = None
        for profile in poses.profiles(self._source):
            kind, topic = poses.SOURCES[self._source], f"{name}/{self._source}"
            # The subscription knows the name after remapping.
            self._pose_topic = self.create_subscription(kind, topic, self._on_pose, profile).topic_name
        self.create_subscription(msg.TaskList, f"{name}/task_list", self._on_list, qos.LATCHED)
        self._reports = self.create_publisher(msg.TaskReport, "task_reports", qos.EVENTS)
        self.create_timer(_PERIOD, self._tick)

    def destroy_node(self) -> None:
        """The task stays the robot's: a driver that starts again takes it up from its pod."""
        self._output.halt()
        time.sleep(_LAST_WORDS)
        super().destroy_node()

    def _now(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def _tick(self) -> None:
        now = self._now()
        # AMCL is silent while its robot stands still, so its last pose holds for as long as it is there.
        if self._source == "amcl_pose" and self._pose and self.count_publishers(self._pose_topic):
            self._pilot.observe(self._pose, now)
        self._pilot.step(now)
        for report in self._follower.reports(now):
            message = report_to_message(report)
            message.header.stamp = self.get_clock().now().to_msg()
            self._reports.publish(message)

    def _on_pose(self, message: Any) -> None:
        try:
            check_frame(message.header.frame_id, self._frame)
        except InputError as error:
            self._pose = None
            self.get_logger().warning(f"ignoring {self._pose_topic}: {error}", once=True)
            return
        self._pose = Pose(*pose_from_message(poses.pose_in(message)))
        if now := self._now():  # Simulated time is 0 until /clock is heard.
            self._pilot.observe(self._pose, now)

    def _on_list(self, message: msg.TaskList) -> None:
        try:
            check_frame(message.header.frame_id, self._frame)
            self._pilot.receive(list_from_message(message))
        except InputError as error:
            self.get_logger().error(f"ignoring revision {message.revision} of the task list: {error}")


def _check_choices(output: str, source: str) -> None:
    checks.one_of("output", output, _TOLERANCES)
    checks.one_of("pose_source", source, poses.SOURCES)
    if (output, source) == ("cmd_vel", "amcl_pose"):
        raise InputError(
            "amcl_pose comes too seldom to steer by; use output goal_pose, or another pose_source"
        )


def main() -> None:
    spin(Driver)


if __name__ == "__main__":
    main()
