"""What the soak benchmark watches its nodes with."""

import math
import os
import time
from pathlib import Path

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.executors import SingleThreadedExecutor
from rclpy.signals import SignalHandlerOptions

from opmatsp_ros.nodes.common import diagnostics


class Probe:
    """A node in the allocator's namespace. `health` holds the allocator's latest diagnostics."""

    def __init__(self, namespace):
        rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
        self.node = rclpy.create_node("soak", namespace=namespace, start_parameter_services=False)
        self.health = {}
        self._executor = SingleThreadedExecutor()
        self._executor.add_node(self.node)
        self.node.create_subscription(DiagnosticArray, diagnostics.TOPIC, self._on_diagnostics, 10)

    def __enter__(self):
        return self

    def __exit__(self, *_):
        rclpy.try_shutdown()

    def spin_for(self, seconds):
        end = time.monotonic() + seconds
        self.until(lambda: time.monotonic() >= end, math.inf)

    def until(self, condition, timeout=180):
        end = time.monotonic() + timeout
        while not condition():
            if time.monotonic() > end:
                raise TimeoutError(f"no progress in {timeout:.0f} s; the allocator last said {self.health}")
            self._executor.spin_once(timeout_sec=0.1)

    def _on_diagnostics(self, message):
        self.health = diagnostics.read(message, self.node.get_namespace()) or self.health


class Usage:
    """Of a Linux process, from now on."""

    def __init__(self, pid):
        self._folder = Path("/proc", str(pid))
        self._since = time.monotonic(), self._cpu_seconds()

    def megabytes(self):
        """Resident, with its descendants."""
        own = int((self._folder / "statm").read_text().split()[1]) * os.sysconf("SC_PAGE_SIZE") / 1e6
        children = [pid for path in self._folder.glob("task/*/children") for pid in path.read_text().split()]
        return own + sum(Usage(pid).megabytes() for pid in children)

    def share_of_core(self):
        return (self._cpu_seconds() - self._since[1]) / (time.monotonic() - self._since[0])

    def _cpu_seconds(self):
        user, system = (self._folder / "stat").read_text().rpartition(")")[2].split()[11:13]
        return (int(user) + int(system)) / os.sysconf("SC_CLK_TCK")
