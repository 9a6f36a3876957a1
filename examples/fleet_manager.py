"""An adapter between a fleet manager and the allocator. Replace `Vehicle` with calls to your fleet manager.

ros2 launch opmatsp_ros allocator.launch.py namespace:=trial
python examples/fleet_manager.py --ros-args -r __ns:=/trial
opmatsp submit examples/wave.json --namespace trial
"""

import math
import time
from pathlib import Path

from opmatsp_ros.msg import FleetState, RobotState, TaskList, TaskReport
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from opmatsp_ros.dispatch import Follower, ReportState
from opmatsp_ros.names import topic_name
from opmatsp_ros.nodes.protocol import list_from_message, report_to_message
from opmatsp_ros.nodes.spin import spin


class Vehicle:
    """Stands in for a vendor's vehicle, which takes one order at a time and is at its end a while later."""

    def __init__(self, name, position, speed, capabilities=()):
        self.name, self.position, self.speed, self.capabilities = name, position, speed, list(capabilities)
        self.charging = False
        self._order = None

    def start_order(self, stops):
        length = sum(map(math.dist, [self.position, *stops], stops))
        self._order = stops[-1], time.monotonic() + length / self.speed

    def abort_order(self):
        """This adapter reports no lifts, unlike robot.py, so an aborted order must put its pod back."""
        self._order = None

    def order_is_done(self):
        if self._order is None or time.monotonic() < self._order[1]:
            return False
        self.position, self._order = self._order[0], None
        return True


class Adapter(Node):
    def __init__(self):
        super().__init__("example_fleet_manager")
        speed = self.declare_parameter("speed", 1.0).value
        memory = Path(self.declare_parameter("memory", "~/.ros/example_fleet").value)
        vehicles = [Vehicle("agv-1", (0.0, 0.0), speed, ["lift"]), Vehicle("agv-2", (20.0, 10.0), speed)]
        self.followers = {vehicle: self.follow(vehicle.name, memory) for vehicle in vehicles}
        self.states = self.create_publisher(FleetState, "fleet_state", 1)
        self.reports = self.create_publisher(TaskReport, "task_reports", 1000)
        self.create_timer(0.2, self.on_tick)

    def follow(self, robot, memory):
        name = topic_name(robot)  # agv-1 has its list on agv_1/task_list
        follower = Follower(robot, memory=memory / f"{name}.json")
        latched = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
        self.create_subscription(
            TaskList, f"{name}/task_list", lambda heard: follower.receive(list_from_message(heard)), latched
        )
        return follower

    def on_tick(self):
        now = self.get_clock().now()
        fleet = FleetState()
        fleet.header.stamp, fleet.header.frame_id = now.to_msg(), "map"
        for vehicle, follower in self.followers.items():
            self.steer(vehicle, follower)
            for report in follower.reports(now.nanoseconds / 1e9):
                self.reports.publish(report_to_message(report))
            state = RobotState(
                id=vehicle.name,
                speed=vehicle.speed,
                capabilities=vehicle.capabilities,
                paused=vehicle.charging,
            )
            state.pose.position.x, state.pose.position.y = vehicle.position
            fleet.robots.append(state)
        self.states.publish(fleet)

    def steer(self, vehicle, follower):
        if vehicle.order_is_done():
            follower.end(ReportState.DONE)
        elif follower.recalled:
            vehicle.abort_order()
            follower.end(ReportState.DROPPED)
        if job := follower.begin():
            self.get_logger().info(f"starting {job.task.id} on {vehicle.name}")
            vehicle.start_order([job.task.pod, job.task.destination, job.task.end])


if __name__ == "__main__":
    spin(Adapter)  # Like rclpy.init and rclpy.spin, but Ctrl-C never lands inside a callback.
