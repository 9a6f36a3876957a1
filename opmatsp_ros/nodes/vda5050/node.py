"""The `vda5050` node: a fleet manager to the allocator, and a master control to the vehicles."""

import math
import time
from functools import partial
from itertools import islice
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.clock import Clock, ClockType
from rclpy.node import Node

from opmatsp_ros import msg
from opmatsp_ros.errors import InputError
from opmatsp_ros.files.vehicles import read_vehicles
from opmatsp_ros.model.listing import first_few
from opmatsp_ros.names import topic_name
from opmatsp_ros.nodes import path_protocol, protocol
from opmatsp_ros.nodes.common import diagnostics, qos
from opmatsp_ros.nodes.common.convert import robot_state
from opmatsp_ros.nodes.common.floor import FloorParameters
from opmatsp_ros.nodes.common.frames import check_frame, declare_frame
from opmatsp_ros.nodes.common.home import claim, zone_folder
from opmatsp_ros.nodes.common.parameters import Parameters
from opmatsp_ros.nodes.common.robot_topics import robot_subscription
from opmatsp_ros.nodes.spin import spin
from opmatsp_ros.nodes.vda5050.access import Access
from opmatsp_ros.nodes.vda5050.broker import Broker
from opmatsp_ros.robot.vda5050.master import Master
from opmatsp_ros.robot.vda5050.settings import FleetSettings
from opmatsp_ros.robot.vda5050.vehicle import Vehicle

_PERIOD = 0.04
_STATE_PERIOD = 0.25
_CHECK_PERIOD = 1.0
_PATIENCE = 10.0
"""Seconds after which it is worth saying that no vehicle, or no allocator, is heard."""
_EXPLAINED = 50


class Vda5050(Node):
    def __init__(self) -> None:
        super().__init__("vda5050")
        parameters = Parameters(self)
        declare = parameters.declare
        url = declare("broker", "mqtt://127.0.0.1:1883", "The MQTT broker's URL; mqtts:// for TLS.")
        access = Access.read(
            url,
            declare("credentials", "", "A file with the user name and the password, on a line each."),
            declare("ca_file", "", "The PEM file of the broker's authority. Empty for the system's."),
            declare(
                "client_certificate", "", "A PEM file with our certificate and key, if the broker wants one."
            ),
        )
        prefixes = declare(
            "prefixes", ["uagv/+", "vda5050/+"], "What stands before the manufacturer in topics."
        )
        vehicles = declare("vehicles", "", "A file of settings for each vehicle.")
        memory = declare(
            "memory", "", "The folder of each vehicle's files. Empty for one under the ROS home."
        )
        traffic = declare(
            "traffic", False, "Release only what the allocator does. On by itself if that controls traffic."
        )
        self._frame, floor = declare_frame(parameters), FloorParameters.declare(parameters).open()
        parameters.warn_of_unknown()
        settings = read_vehicles(vehicles) if vehicles else FleetSettings()
        folder = Path(memory).expanduser() if memory else zone_folder(self.get_namespace()) / "vda5050"
        self._claim = claim(folder, "vda5050 node")
        self._broker = Broker(access, prefixes)
        self._master = Master(floor, settings, folder, self._broker.post, self.get_logger().warning)
        self._prefixes, self._started, self._losses = prefixes, time.monotonic(), 0
        self._listening: set[tuple[str, str]] = set()
        self._concern = "broker: not connected yet"
        self._states = self.create_publisher(msg.FleetState, "fleet_state", qos.FLEET_STATE)
        self._reports = self.create_publisher(msg.TaskReport, "task_reports", qos.EVENTS)
        self._diagnostics = self.create_publisher(DiagnosticArray, diagnostics.TOPIC, 10)
        if traffic:
            self._use_traffic()
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        for period, callback in (
            (_PERIOD, self._tick),
            (_STATE_PERIOD, self._publish_states),
            (_CHECK_PERIOD, self._check),
        ):
            self.create_timer(period, callback, clock=steady)

    def destroy_node(self) -> None:
        """Vehicles drive to the end of their bases, and a node that starts again takes them up."""
        self._broker.close()
        super().destroy_node()

    def _use_traffic(self) -> None:
        self._progress = self.create_publisher(msg.PathProgress, "path_progress", qos.EVENTS)
        self._master.use_traffic(time.monotonic())

    def _tick(self) -> None:
        master, now = self._master, time.monotonic()
        for message in self._broker.take():
            master.hear(*message, now)
        if self._broker.trouble or self._losses != self._broker.losses:
            self._losses = self._broker.losses
            master.lose_broker()
        master.step(now)
        for vehicle in master.vehicles.values():
            for report in vehicle.follower.reports(now):
                self._reports.publish(protocol.report_to_message(report))
            if progress := vehicle.progress(now):
                message = path_protocol.progress_to_message(progress)
                message.header.frame_id = self._frame
                self._progress.publish(message)

    def _publish_states(self) -> None:
        message = msg.FleetState()
        message.header.stamp, message.header.frame_id = self.get_clock().now().to_msg(), self._frame
        for vehicle in self._master.vehicles.values():
            self._listen_for(vehicle)
            if seen := vehicle.sighting():
                state = robot_state(seen.robot, seen.is_held, seen.features)
                state.detail, half = (
                    seen.cause,
                    ((vehicle.link.state and vehicle.link.state.heading) or 0.0) / 2,
                )
                state.pose.orientation.z, state.pose.orientation.w = math.sin(half), math.cos(half)
                message.robots.append(state)
        self._states.publish(message)

    def _listen_for(self, vehicle: Vehicle) -> None:
        topics = [("task_list", msg.TaskList, self._on_list)]
        topics += [("path_release", msg.PathRelease, self._on_release)] * self._master.has_traffic
        for topic, kind, callback in topics:
            if (vehicle.id, topic) not in self._listening:
                self._listening.add((vehicle.id, topic))
                robot_subscription(self, kind, vehicle.id, topic, partial(callback, vehicle), qos.LATCHED)

    def _on_list(self, vehicle: Vehicle, message: msg.TaskList) -> None:
        try:
            check_frame(message.header.frame_id, self._frame)
            if message.traffic and not self._master.has_traffic:
                self._use_traffic()  # Vehicles that drove freely would meet those that trust it.
            vehicle.work.receive(protocol.list_from_message(message, time.monotonic()))
        except InputError as error:
            self.get_logger().error(f"ignoring a task list of vehicle {vehicle.id!r}: {error}")

    def _on_release(self, vehicle: Vehicle, message: msg.PathRelease) -> None:
        vehicle.receive_release(path_protocol.release_from_message(message))

    def _check(self) -> None:
        master, concern = self._master, self._find_concern()
        if concern != self._concern and concern not in ("", master.danger):
            self.get_logger().warning(concern)
        elif concern != self._concern and self._concern.startswith("broker"):
            self.get_logger().info(f"connected to {self._broker.url}")
        self._concern = concern
        causes = {name: each.cause for name, each in master.vehicles.items() if self._needs_a_look(each)}
        causes |= master.ignored
        summary = concern or (f"vehicles that need a look: {first_few(list(causes))}" if causes else "")
        values = {"broker": str(self._broker.url), "vehicles": str(len(master.vehicles))}
        values |= {f"vehicle {name}": cause for name, cause in islice(causes.items(), _EXPLAINED)}
        status = DiagnosticStatus(
            level=DiagnosticStatus.ERROR
            if self._broker.trouble
            else DiagnosticStatus.WARN
            if summary
            else DiagnosticStatus.OK,
            name=f"{self.get_namespace()}/{self.get_name()}".lstrip("/") + diagnostics.VEHICLES,
            message=summary or "ok",
            hardware_id=self.get_namespace(),
            values=[KeyValue(key=key, value=value) for key, value in values.items()],
        )
        message = DiagnosticArray(status=[status])
        message.header.stamp = self.get_clock().now().to_msg()
        self._diagnostics.publish(message)

    def _needs_a_look(self, vehicle: Vehicle) -> bool:
        """The allocator ends the topic of a robot that has been removed, or that it has forgotten."""
        topic = self.resolve_topic_name(f"{topic_name(vehicle.id)}/task_list")
        return bool(vehicle.cause and (vehicle.sighting() or self.count_publishers(topic)))

    def _find_concern(self) -> str:
        master = self._master
        if trouble := self._broker.trouble:
            return f"broker {self._broker.url}: {trouble}"
        if time.monotonic() - self._started < _PATIENCE:
            return ""
        if not master.vehicles:
            return (
                "no vehicle of this site has sent a state on "
                f"{' or '.join(self._prefixes)}/<manufacturer>/<serial>/state"
            )
        if not self._states.get_subscription_count():
            return f"no allocator is heard in namespace {self.get_namespace()}"
        if master.has_traffic and not self._progress.get_subscription_count():
            return "no path is released; start the allocator with traffic:=true"
        return next(iter(master.misspelt()), master.danger)


def main() -> None:
    spin(Vda5050)
