"""An adapter between a fleet manager and the allocator. Replace `Vehicle` with calls to your fleet manager.

ros2 launch opmatsp_ros allocator.launch.py namespace:=trial
python examples/fleet_manager.py --ros-args -r __ns:=/trial
opmatsp submit examples/wave.json --namespace trial

Under traffic control, add `traffic:=true` to the first line and `-p traffic:=true` to the second.
To see it charge, give the first `locations:=examples/chargers.csv` and the second `-p battery:=0.2`.
"""

import math
import time
from pathlib import Path

from opmatsp_ros.msg import FleetState, PathProgress, PathRelease, RobotState, TaskList, TaskReport
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, QoSProfile

from opmatsp_ros.dispatch import Follower, ReportState
from opmatsp_ros.model import Trip
from opmatsp_ros.names import topic_name
from opmatsp_ros.nodes.path_protocol import progress_to_message, release_from_message
from opmatsp_ros.nodes.protocol import list_from_message, report_to_message
from opmatsp_ros.nodes.spin import spin
from opmatsp_ros.robot.itinerary import Itinerary
from opmatsp_ros.traffic.control import PathFollower

LATCHED = QoSProfile(depth=1, durability=DurabilityPolicy.TRANSIENT_LOCAL)
RANGE, CHARGE_TIME = 500.0, 60.0  # Of the pretended batteries, in metres and seconds.


class Vehicle:
    """Stands in for a vendor's vehicle, which takes one order at a time and is at its end a while later."""

    def __init__(self, name, position, speed, battery, capabilities=()):
        self.name, self.position, self.speed, self.capabilities = name, position, speed, list(capabilities)
        self.in_manual_mode = False
        self._order, self._battery, self._docked = None, battery, None

    @property
    def battery(self):
        gained = 0.0 if self._docked is None else (time.monotonic() - self._docked) / CHARGE_TIME
        return min(max(self._battery + gained, 0.0), 1.0)

    def set_charging(self, on):
        if on != (self._docked is not None):
            self._battery, self._docked = self.battery, time.monotonic() if on else None

    @property
    def is_busy(self):
        return self._order is not None

    def start_order(self, stops, limit=math.inf):
        length = sum(map(math.dist, [self.position, *stops], stops))
        self._order = stops[-1], time.monotonic() + length / min(self.speed, limit), length

    def abort_order(self):
        """Without traffic this adapter reports no lifts, so an aborted order must put its pod back."""
        self._order = None

    def order_is_done(self):
        if self._order is None or time.monotonic() < self._order[1]:
            return False
        self._battery -= self._order[2] / RANGE
        self.position, self._order = self._order[0], None
        return True


class Adapter(Node):
    def __init__(self):
        super().__init__("example_fleet_manager")
        speed = self.declare_parameter("speed", 1.0).value
        memory = Path(self.declare_parameter("memory", "~/.ros/example_fleet").value)
        battery = self.declare_parameter("battery", -1.0).value  # Negative is none.
        self.has_batteries = battery >= 0
        vehicles = [
            Vehicle("agv-1", (0.0, 0.0), speed, battery, ["lift"]),
            Vehicle("agv-2", (20.0, 10.0), speed, battery),
        ]
        self.traffic, self.guides = self.declare_parameter("traffic", False).value, {}
        self.progress = self.create_publisher(PathProgress, "path_progress", 1000) if self.traffic else None
        self.followers = {vehicle: self.follow(vehicle, memory) for vehicle in vehicles}
        self.states = self.create_publisher(FleetState, "fleet_state", 1)
        self.reports = self.create_publisher(TaskReport, "task_reports", 1000)
        self.create_timer(0.05, self.on_tick)

    def follow(self, vehicle, memory):
        name = topic_name(vehicle.name)  # agv-1 has its list on agv_1/task_list
        follower = Follower(vehicle.name, memory=memory / f"{name}.json", reports_lifts=self.traffic)
        self.create_subscription(
            TaskList, f"{name}/task_list", lambda heard: follower.receive(list_from_message(heard)), LATCHED
        )
        if self.traffic:
            paths = PathFollower(vehicle.name, vehicle.speed, lookahead=1.0)
            self.guides[vehicle] = Itinerary(follower), paths
            self.create_subscription(
                PathRelease,
                f"{name}/path_release",
                lambda heard: paths.receive(release_from_message(heard)),
                LATCHED,
            )
        return follower

    def on_tick(self):
        now = self.get_clock().now()
        fleet = FleetState()
        fleet.header.stamp, fleet.header.frame_id = now.to_msg(), "map"
        for vehicle, follower in self.followers.items():
            if self.traffic:
                self.guide(vehicle, *self.guides[vehicle], now.nanoseconds / 1e9)
            else:
                self.steer(vehicle, follower)
            for report in follower.reports(now.nanoseconds / 1e9):
                self.reports.publish(report_to_message(report))
            state = RobotState(
                id=vehicle.name,
                speed=vehicle.speed,
                capabilities=vehicle.capabilities,
                paused=vehicle.in_manual_mode,
                battery=vehicle.battery if self.has_batteries else -1.0,
                range=RANGE,
                charge_time=CHARGE_TIME,
                features=["charge", "park"],  # Without "wait", it gets no task before the pod is ready.
            )
            state.pose.position.x, state.pose.position.y = vehicle.position
            fleet.robots.append(state)
        self.states.publish(fleet)

    def steer(self, vehicle, follower):
        if vehicle.order_is_done():
            task = follower.job.task
            if isinstance(task, Trip) and task.purpose == "charge":
                vehicle.set_charging(True)  # The job lasts until it is recalled.
            else:
                follower.end(ReportState.DONE)
        elif follower.recalled:
            vehicle.set_charging(False)
            vehicle.abort_order()
            follower.end(ReportState.DROPPED)
        if job := follower.begin():
            self.get_logger().info(f"starting {job.task.id} on {vehicle.name}")
            vehicle.start_order([job.task.pod, job.task.destination, job.task.end])

    def guide(self, vehicle, itinerary, paths, now):
        """Under traffic control, an order leads only to the next released waypoint."""
        before = itinerary.follower.job
        itinerary.update(vehicle.position)
        if itinerary.follower.job not in (before, None):
            self.get_logger().info(f"starting {itinerary.follower.job.task.id} on {vehicle.name}")
        paths.head_for(itinerary.planned)
        if vehicle.order_is_done() or not vehicle.is_busy:
            if paths.must_stop:
                paths.stopped()
            paths.observe(vehicle.position, within=0.0)
            if paths.stop:
                itinerary.arrive()  # Have the vehicle lift, wait or lower here, before it is served.
                if not itinerary.is_charging:
                    itinerary.served()
                    paths.served()
            elif len(paths.ahead) > 1:
                vehicle.start_order([paths.ahead[1].point], paths.ahead[1].speed)
        vehicle.set_charging(itinerary.is_charging)
        if progress := paths.report(now):
            self.progress.publish(progress_to_message(progress))


if __name__ == "__main__":
    spin(Adapter)  # Like rclpy.init and rclpy.spin, but Ctrl-C never lands inside a callback.
