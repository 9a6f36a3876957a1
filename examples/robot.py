"""A robot that works for the allocator. It pretends to move: replace `drive_towards` with your navigation.

ros2 launch opmatsp_ros allocator.launch.py namespace:=trial robots:=amr1 journal:=memory
python examples/robot.py --ros-args -r __ns:=/trial
opmatsp submit examples/wave.json --namespace trial
"""

import math

from geometry_msgs.msg import PoseStamped
from opmatsp_ros.msg import TaskList, TaskReport
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from opmatsp_ros.dispatch import Follower, PodState, ReportState
from opmatsp_ros.names import topic_name
from opmatsp_ros.nodes.protocol import list_from_message, report_to_message
from opmatsp_ros.nodes.spin import spin

PERIOD = 0.1


class Robot(Node):
    def __init__(self):
        super().__init__("example_robot")
        robot = self.declare_parameter("robot", "amr1").value
        self.speed = self.declare_parameter("speed", 1.0).value
        name = topic_name(robot)
        # The file keeps a robot that restarts from repeating a task, or forgetting that it has a pod.
        memory = self.declare_parameter("memory", f"~/.ros/{name}.json").value
        self.follower = Follower(robot, memory, reports_lifts=True)
        self.position = (0.0, 0.0)
        self.stops = []
        self.ending = ReportState.DONE

        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(TaskList, f"{name}/task_list", self.on_list, latched)
        self.poses = self.create_publisher(PoseStamped, f"{name}/pose", 1)
        self.reports = self.create_publisher(TaskReport, "task_reports", 100)
        self.create_timer(PERIOD, self.on_tick)

    def on_list(self, message):
        self.follower.receive(list_from_message(message))

    def on_tick(self):
        self.work()
        now = self.get_clock().now()
        for report in self.follower.reports(now.nanoseconds / 1e9):
            self.reports.publish(report_to_message(report))
        pose = PoseStamped()
        pose.header.stamp, pose.header.frame_id = now.to_msg(), "map"
        pose.pose.position.x, pose.pose.position.y = self.position
        self.poses.publish(pose)

    def work(self):
        follower = self.follower
        if job := follower.begin():
            self.get_logger().info(f"starting {job.task.id}")
            self.stops, self.ending = [job.task.destination, job.task.end], ReportState.DONE
        if follower.job is None:
            return
        if not follower.carrying:
            if follower.recalled:
                follower.end(ReportState.DROPPED)
            elif self.drive_towards(follower.job.task.pod):
                follower.report_pod(PodState.CARRIED)  # Then raise the lift.
            return
        if follower.recalled and len(self.stops) > 1:  # Any later, and it is as well to finish.
            self.stops, self.ending = [follower.job.task.pod], ReportState.DROPPED
        if self.drive_towards(self.stops[0]):
            del self.stops[0]
            if not self.stops:  # Lower the lift first.
                if self.ending is ReportState.DROPPED:
                    follower.report_pod(PodState.IN_PLACE)
                follower.end(self.ending)  # Or FAILED, with the reason.

    def drive_towards(self, goal):
        """Returns whether the robot has arrived."""
        left, step = math.dist(self.position, goal), self.speed * PERIOD
        if left <= step:
            self.position = goal
            return True
        (x, y), share = self.position, step / left
        self.position = x + share * (goal[0] - x), y + share * (goal[1] - y)
        return False


if __name__ == "__main__":
    spin(Robot)  # Like rclpy.init and rclpy.spin, but Ctrl-C never lands inside a callback.
