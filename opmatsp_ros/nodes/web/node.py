"""The `web` node: the page and the HTTP interface. It keeps nothing, so it may be restarted at any time."""

import gc
import time

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.parameter import Parameter

from opmatsp_ros.floor.locations import Landmarks, Locations
from opmatsp_ros.nodes.common import diagnostics
from opmatsp_ros.nodes.common.floor import FloorParameters, declare_locations
from opmatsp_ros.nodes.common.parameters import Parameters
from opmatsp_ros.nodes.console.client import Console
from opmatsp_ros.nodes.spin import spin
from opmatsp_ros.web.http.access import Access
from opmatsp_ros.web.http.server import Server
from opmatsp_ros.web.link import Link
from opmatsp_ros.web.mirror import Mirror
from opmatsp_ros.web.site import describe_site

_PATIENCE = {"watcher": 4.0, "commander": 15.0}
"""Seconds until the allocator counts as lost, and until a command is given up."""
_CHECK_PERIOD = 0.5
_VEHICLES_SILENT = 5.0


class Web(Node):
    def __init__(self) -> None:
        super().__init__("web")
        parameters = Parameters(self)
        declare, nobody = parameters.declare, list[str]()
        host = declare("host", "127.0.0.1", "The address to listen on. Any but loopback needs token_file.")
        port = declare("port", 8080, "0 takes any that is free.")
        token_file = declare("token_file", "", "A file with the token that every request must then bear.")
        names = declare("allowed_hosts", nobody, "Names that browsers know this machine by, besides its own.")
        floor = FloorParameters.declare(parameters).open()
        site = describe_site(floor, Locations(declare_locations(parameters), Landmarks.of(floor)))
        parameters.warn_of_unknown()
        access = Access.open(host, port, token_file, names)
        self._mirror, self._vehicles_heard, self._absence = Mirror(floor.id), 0.0, ""
        self.helpers = [self._helper(role) for role in _PATIENCE]
        self._consoles = watcher, commander = list(map(Console, self.helpers, _PATIENCE.values()))
        self.create_subscription(DiagnosticArray, diagnostics.TOPIC, self._on_diagnostics, 100)
        self.create_timer(_CHECK_PERIOD, self._check, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self.get_logger().info(f"the page is at {access.url}")
        gc.collect()
        gc.freeze()
        self._server = Server(access, Link(watcher, commander, self._mirror), site)

    def destroy_node(self) -> None:
        for console in self._consoles:
            console.give_up()
        self._server.stop()
        for console in self._consoles:
            console.close()
        super().destroy_node()

    def _helper(self, role: str) -> Node:
        """A hidden node for one of the server's threads to spin. Its own name wins over the launch's."""
        return Node(
            "_web",
            cli_args=["--ros-args", "-r", f"__node:=_{self.get_name()}_{role}"],
            parameter_overrides=[Parameter("use_sim_time", value=False)],
            enable_rosout=False,
            start_parameter_services=False,
        )

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        if values := diagnostics.read_vehicles(message, self.get_namespace()):
            self._vehicles_heard = time.monotonic()
            summary = values["vda5050"]
            texts = [f"{key}: {value}" for key, value in values.items() if key.startswith("vehicle ")]
            if summary.startswith("broker"):  # Every vehicle then has that same cause.
                self._mirror.others = [{"level": "error", "text": f"VDA 5050 {summary}"}]
            else:
                texts += [] if summary == "ok" or summary.startswith("vehicles") else [f"VDA 5050: {summary}"]
                self._mirror.others = [{"level": "warning", "text": text} for text in texts]

    def _check(self) -> None:
        self._server.check()
        if self._vehicles_heard and time.monotonic() - self._vehicles_heard > _VEHICLES_SILENT:
            self._mirror.others = [{"level": "error", "text": "the vda5050 node has fallen silent"}]
        absence = self._mirror.absence if self._mirror.version else ""
        if absence and not self._absence:
            self.get_logger().warning(absence)
        elif self._absence and not absence:
            self.get_logger().info("the allocator answers")
        self._absence = absence


def main() -> None:
    spin(Web)
