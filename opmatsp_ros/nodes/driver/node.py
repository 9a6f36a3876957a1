"""The `driver` node: follows one robot's task list, by velocities or by goals for Nav2."""

import time
from typing import Any

from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from opmatsp_ros import msg
from opmatsp_ros.dispatch import Follower
from opmatsp_ros.dispatch.values import FEATURES
from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floor, robot_radius
from opmatsp_ros.floor.reach import one_way
from opmatsp_ros.model import checks
from opmatsp_ros.names import topic_name
from opmatsp_ros.nodes.common import poses, qos, wiring
from opmatsp_ros.nodes.common.convert import pose_from_message
from opmatsp_ros.nodes.common.floor import FloorParameters
from opmatsp_ros.nodes.common.frames import check_frame, declare_frame
from opmatsp_ros.nodes.common.home import zone_folder
from opmatsp_ros.nodes.common.parameters import Parameters
from opmatsp_ros.nodes.driver.actions import open_navigator
from opmatsp_ros.nodes.driver.topics import GoalTopic, PathTopics, SwitchService, VelocityTopic
from opmatsp_ros.nodes.protocol import list_from_message, report_to_message
from opmatsp_ros.nodes.spin import spin
from opmatsp_ros.robot.executor import TaskExecutor
from opmatsp_ros.robot.lift import DOCKING, Lift
from opmatsp_ros.robot.nav2.navigator import Navigator
from opmatsp_ros.robot.nav2.way import Nav2Way
from opmatsp_ros.robot.outputs import GoalOutput, VelocityOutput
from opmatsp_ros.robot.settings import DriveSettings, default_tolerance, least_tolerance
from opmatsp_ros.robot.steering import Pose
from opmatsp_ros.robot.ways import FreeWay, ReleasedWay, Way
from opmatsp_ros.traffic.control import PathFollower

_PERIOD = 0.05
_STOP_DELIVERY = 0.3
"""Seconds for DDS to deliver the stop before the process ends."""

_CHECK_PERIOD = 1.0
_DISCOVERY = 5.0
"""Seconds after the start within which whatever is running has been found."""
_SETTINGS = {
    "speed": "Metres per second: the top speed with cmd_vel, and the basis of the time-out.",
    "turn_rate": "The top rate of turn with cmd_vel, in radians per second.",
    "pose_timeout": "Seconds without a pose after which the robot is stopped.",
    "timeout_factor": "A drive fails after this many times its planned time, plus timeout_grace.",
    "timeout_grace": "Seconds added to each drive's time-out. With nav2, also the longest wait for Nav2.",
}


class Driver(Node):
    """Runs in the allocator's namespace, one for each robot."""

    def __init__(self) -> None:
        super().__init__("driver")
        parameters = Parameters(self)
        declare = parameters.declare
        robot = declare("robot", "r0", "The id of the robot to drive.")
        output = declare(
            "output",
            "cmd_vel",
            "cmd_vel to steer the robot, nav2 for Nav2's actions, or goal_pose for its topic.",
        )
        stamped = declare(
            "stamped", False, "Start with cmd_vel as TwistStamped, not Twist. It then suits its subscribers."
        )
        self._source = declare("pose_source", "pose", "The robot's topic to read: pose, odom or amcl_pose.")
        memory = declare("memory", "", "The file of finished tickets. Empty for one under the ROS home.")
        tolerance = declare(
            "goal_tolerance", 0.0, "Metres that count as there. 0 means 0.1, or 0.5 to 0.65 under Nav2."
        )
        values = {name: declare(name, getattr(DriveSettings, name), text) for name, text in _SETTINGS.items()}
        traffic = declare("traffic", False, "Drive only what the allocator releases.")
        has_lift = declare(
            "lift", False, "Call the service `lift` to raise and lower each pod, and wait for it."
        )
        has_dock = declare(
            "dock", False, "Call the service `dock` on reaching a charger and before leaving it."
        )
        lift_timeout = checks.positive(
            "lift_timeout", declare("lift_timeout", 60.0, "Seconds to wait for either service.")
        )
        self._frame = declare_frame(parameters)
        floor = FloorParameters.declare(parameters)
        opened = floor.open()
        _check_choices(output, self._source, traffic)
        settings = DriveSettings(
            goal_tolerance=tolerance or default_tolerance(output, self._source), **values
        )
        parameters.warn_of_unknown()

        name = topic_name(robot)
        memory_path = memory or zone_folder(self.get_namespace()) / f"{name}.tickets.json"
        self._follower = Follower(robot, memory_path, reports_lifts=True)
        self._topic: VelocityTopic | GoalTopic | None = None
        self._paths: PathTopics | None = None
        self._navigator: Navigator | None = None
        way: Way
        if output == "nav2":
            self._navigator = open_navigator(self, name, self._frame)
            way = Nav2Way(opened, self._navigator, settings)
        elif output == "goal_pose":
            self._topic = GoalTopic(self, name, self._frame)
            way = FreeWay(opened, GoalOutput(self._topic.send, self._topic.cancel), settings)
        else:
            self._topic = VelocityTopic(self, name, stamped)
            velocities = VelocityOutput(self._topic.send)
            way = FreeWay(opened, velocities, settings)
            if traffic:
                parameters.warn_of_unused("with traffic", "timeout_factor", "timeout_grace")
                self._paths = PathTopics(
                    self, name, self._frame, PathFollower(robot, settings.speed, settings.lookahead)
                )
                way = ReleasedWay(self._paths.follower, velocities, settings)
        self._way = way
        if output != "cmd_vel":
            parameters.warn_of_unused(f"with output {output}", "stamped", "turn_rate")
            self._check_for_nav2(output, settings, opened)
        lift = Lift(SwitchService(self, f"{name}/lift").ask, lift_timeout) if has_lift else None
        dock = Lift(SwitchService(self, f"{name}/dock").ask, lift_timeout, DOCKING) if has_dock else None
        self._task_executor = TaskExecutor(self._follower, opened, way, settings, lift, dock)
        self._features = self.create_publisher(msg.RobotFeatures, "robot_features", qos.LATCHED)
        self._features.publish(msg.RobotFeatures(robot=robot, features=FEATURES))
        self._pose: Pose | None = None
        for profile in poses.profiles(self._source):
            kind, topic = poses.SOURCES[self._source], f"{name}/{self._source}"
            self._poses = self.create_subscription(kind, topic, self._on_pose, profile)
        self.create_subscription(msg.TaskList, f"{name}/task_list", self._on_list, qos.LATCHED)
        self._reports = self.create_publisher(msg.TaskReport, "task_reports", qos.EVENTS)
        self.create_timer(_PERIOD, self._tick)
        self._started, self._obstacle, self._pose_fault = time.monotonic(), "", ""
        self.create_timer(_CHECK_PERIOD, self._check_wiring, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def destroy_node(self) -> None:
        """The task stays the robot's: a driver that starts again takes it up."""
        self._way.hold("its driver has ended")
        time.sleep(_STOP_DELIVERY)
        if self._navigator and self._navigator.is_cancelling:
            self._navigator.repeat_cancels()
            time.sleep(_STOP_DELIVERY)
        super().destroy_node()

    def _check_for_nav2(self, output: str, settings: DriveSettings, floor: Floor) -> None:
        if settings.goal_tolerance < (least := least_tolerance(output, self._source)):
            self.get_logger().warning(
                f"goal_tolerance is {settings.goal_tolerance:g}, but with Nav2's default settings a robot "
                f"that has arrived can seem {least:.2f} m away, and would fail its task"
            )
        if one_way(floor) and output == "goal_pose":
            self.get_logger().warning(
                "with output goal_pose, Nav2 picks the way to each goal, and may leave the lanes"
            )
        elif not one_way(floor) and not floor.norm and not robot_radius(floor):
            self.get_logger().warning(
                "robot_radius is 0, so a goal can touch a shelf, where Nav2 cannot go; set it to the robot's"
            )

    def _check_wiring(self) -> None:
        """Say why the robot cannot move, each time that the cause changes."""
        if isinstance(self._topic, VelocityTopic):
            self._topic.suit_subscribers()
        if time.monotonic() - self._started < _DISCOVERY:
            return
        if not self._now():
            obstacle = "use_sim_time is set, and no /clock is heard"
        elif not self._task_executor.has_pose:
            obstacle = self._pose_fault or wiring.why_silent(self, self._poses)
        elif self._topic:
            obstacle = wiring.why_unheard(self, self._topic.publisher)
            obstacle = obstacle or (self._paths.obstacle() if self._paths else "")
        else:
            obstacle = self._navigator.obstacle() if self._navigator else ""
        if obstacle and obstacle != self._obstacle:
            self.get_logger().warning(f"the robot may not move: {obstacle}")
        self._obstacle = obstacle

    def _now(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)

    def _tick(self) -> None:
        now = self._now()
        # AMCL is silent while its robot stands still, so its last pose holds for as long as it is there.
        if self._source == "amcl_pose" and self._pose and self.count_publishers(self._poses.topic_name):
            self._task_executor.observe(self._pose, now)
        if self._navigator:
            self._navigator.step(time.monotonic())
        self._task_executor.step(now)
        if self._paths:
            self._paths.send(now)
        for report in self._follower.reports(now):
            message = report_to_message(report)
            message.header.stamp = self.get_clock().now().to_msg()
            self._reports.publish(message)

    def _on_pose(self, message: Any) -> None:
        try:
            check_frame(message.header.frame_id, self._frame)
        except InputError as error:
            self._pose, self._pose_fault = None, f"its pose is ignored: {error}"
            self.get_logger().warning(f"ignoring {self._poses.topic_name}: {error}", once=True)
            return
        self._pose, self._pose_fault = Pose(*pose_from_message(poses.pose_in(message))), ""
        if now := self._now():  # Simulated time is 0 until /clock is heard.
            self._task_executor.observe(self._pose, now)

    def _on_list(self, message: msg.TaskList) -> None:
        try:
            check_frame(message.header.frame_id, self._frame)
            self._task_executor.receive(list_from_message(message, self._now() or None))
        except InputError as error:
            self.get_logger().error(f"ignoring revision {message.revision} of the task list: {error}")


def _check_choices(output: str, source: str, traffic: bool) -> None:
    checks.one_of("output", output, ("cmd_vel", "goal_pose", "nav2"))
    checks.one_of("pose_source", source, poses.SOURCES)
    if traffic and output != "cmd_vel":
        raise InputError(
            f"with output {output}, Nav2 picks its own way and cannot keep to a released path; use output "
            "cmd_vel under traffic control"
        )
    if (output, source) == ("cmd_vel", "amcl_pose"):
        raise InputError(
            "amcl_pose comes too seldom to steer by; use output nav2 or goal_pose, or another pose_source"
        )


def main() -> None:
    spin(Driver)
