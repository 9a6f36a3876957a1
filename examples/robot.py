"""A robot that works for the allocator. It pretends to move: replace `drive_towards` with your navigation.

ros2 launch opmatsp_ros allocator.launch.py namespace:=trial robots:=amr1 journal:=memory
python examples/robot.py --ros-args -r __ns:=/trial
opmatsp submit examples/wave.json --namespace trial

Under traffic control, add `traffic:=true` to the first line and `-p traffic:=true` to the second.
To see it charge, give the first `locations:=examples/chargers.csv` and the second `-p battery:=0.2`.
"""

import math

from geometry_msgs.msg import PoseStamped
from opmatsp_ros.msg import PathProgress, PathRelease, RobotFeatures, TaskList, TaskReport
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile
from sensor_msgs.msg import BatteryState

from opmatsp_ros.dispatch import Follower
from opmatsp_ros.names import topic_name
from opmatsp_ros.nodes.path_protocol import progress_to_message, release_from_message
from opmatsp_ros.nodes.protocol import list_from_message, report_to_message
from opmatsp_ros.nodes.spin import spin
from opmatsp_ros.robot.itinerary import Itinerary
from opmatsp_ros.traffic.control import PathFollower

PERIOD = 0.1
RANGE, CHARGE_TIME = 500.0, 60.0  # Of its pretended battery, in metres and seconds.


class Robot(Node):
    def __init__(self):
        super().__init__("example_robot")
        robot = self.declare_parameter("robot", "amr1").value
        self.speed = self.declare_parameter("speed", 1.0).value
        name = topic_name(robot)
        # The file keeps a robot that restarts from repeating a task, or forgetting that it has a pod.
        memory = self.declare_parameter("memory", f"~/.ros/{name}.json").value
        self.follower = Follower(robot, memory, reports_lifts=True)
        self.itinerary = Itinerary(self.follower)
        self.position = tuple(self.declare_parameter("position", [0.0, 0.0]).value)

        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(TaskList, f"{name}/task_list", self.on_list, latched)
        self.poses = self.create_publisher(PoseStamped, f"{name}/pose", 1)
        self.reports = self.create_publisher(TaskReport, "task_reports", 100)
        self.battery = self.declare_parameter("battery", 1.0).value
        self.batteries = self.create_publisher(BatteryState, f"{name}/battery_state", 1)
        self.features = self.create_publisher(RobotFeatures, "robot_features", latched)
        self.features.publish(RobotFeatures(robot=robot, features=["charge", "park", "wait"]))
        self.paths = None
        if self.declare_parameter("traffic", False).value:
            self.paths = PathFollower(robot, self.speed, lookahead=1.0)
            self.create_subscription(PathRelease, f"{name}/path_release", self.on_release, latched)
            self.progress = self.create_publisher(PathProgress, "path_progress", 100)
        self.create_timer(PERIOD, self.on_tick)

    def on_list(self, message):
        self.itinerary.receive(list_from_message(message, self.seconds()))

    def seconds(self):
        return self.get_clock().now().nanoseconds / 1e9

    def on_release(self, message):
        self.paths.receive(release_from_message(message))

    def on_tick(self):
        self.work()
        for report in self.follower.reports(self.seconds()):
            self.reports.publish(report_to_message(report))
        if self.paths and (progress := self.paths.report(self.seconds())):
            self.progress.publish(progress_to_message(progress))
        pose = PoseStamped()
        pose.header.stamp, pose.header.frame_id = self.get_clock().now().to_msg(), "map"
        pose.pose.position.x, pose.pose.position.y = self.position
        self.poses.publish(pose)
        self.batteries.publish(BatteryState(percentage=self.battery))

    def work(self):
        itinerary, before = self.itinerary, self.follower.job
        itinerary.update(self.position)  # This begins a job, or turns back with its pod if it is recalled.
        if self.follower.job not in (before, None):
            self.get_logger().info(f"starting {self.follower.job.task.id}")
        stops = itinerary.stops
        is_there = self.follow_path() if self.paths else stops and self.drive_towards(stops[0].point)
        if is_there and self.seconds() >= itinerary.not_before:
            itinerary.arrive()
            if itinerary.is_charging:  # Dock here. It stays until `update` ends the job; undock then.
                self.battery = min(self.battery + PERIOD / CHARGE_TIME, 1.0)
                return
            # Raise the lift here at a pod, wait for the stop's dwell, and lower the lift at the last stop.
            # If that fails, call itinerary.give_up instead.
            itinerary.served()
            if self.paths:
                self.paths.served()

    def follow_path(self):
        """It may have a way to drive with no job, so as to give way. Returns whether it is at its stop."""
        paths = self.paths
        if paths.must_stop:
            paths.stopped()  # Only once the robot stands.
        paths.head_for(self.itinerary.planned)
        if len(ahead := paths.ahead) > 1:
            self.drive_towards(ahead[1].point, ahead[1].speed)
        paths.observe(self.position, within=0.0)
        return paths.stop is not None

    def drive_towards(self, goal, limit=math.inf):
        """Returns whether the robot has arrived."""
        left, step = math.dist(self.position, goal), min(self.speed, limit) * PERIOD
        self.battery = max(self.battery - min(left, step) / RANGE, 0.0)
        if left <= step:
            self.position = goal
            return True
        (x, y), share = self.position, step / left
        self.position = x + share * (goal[0] - x), y + share * (goal[1] - y)
        return False


if __name__ == "__main__":
    spin(Robot)  # Like rclpy.init and rclpy.spin, but Ctrl-C never lands inside a callback.
