"""How many robots one allocator can follow when each has a pose topic of its own."""

import time

import numpy as np
from geometry_msgs.msg import PoseStamped
from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter

from benchmarks.soak_probe import Usage
from opmatsp_ros import srv
from opmatsp_ros.nodes.common import qos
from opmatsp_ros.nodes.common.robot_topics import robot_publisher

COUNTS = 50, 100, 200, 400, 800
PERIOD = 0.2
TURNS = 20
"""The robots publish in this many groups, spread over the period, as robots with their own clocks would."""
WINDOW = 6
BUDGET = 80
TIMEOUT = 1.0
SLOWEST_REPLY = 0.25


class Poses:
    def __init__(self, node):
        self.publishers, self.sent = [], 0
        self._node, self._turn, self._message = node, 0, PoseStamped()
        node.create_timer(PERIOD / TURNS, self._publish)

    def grow_to(self, count):
        for i in range(len(self.publishers), count):
            self.publishers.append(robot_publisher(self._node, PoseStamped, f"r{i}", "pose", qos.POSES))

    def _publish(self):
        due = int(time.monotonic() / PERIOD * TURNS)
        for turn in range(max(self._turn, due - TURNS), due):
            for publisher in self.publishers[turn % TURNS :: TURNS]:
                publisher.publish(self._message)
                self.sent += 1
        self._turn = due


def follow_poses(zone, probe, quick, progress):
    """Doubles the fleet until a robot counts as lost, replies get slow, or the time is up."""
    end, counts = time.monotonic() + BUDGET, COUNTS[:1] if quick else COUNTS
    lines = [
        "| Pose topics | Poses a second | Allocator's share of a core | Reply, 95th percentile | Followed |",
        "|---|---|---|---|---|",
    ]
    settings = {"journal": "memory", "solver_services": [""], "robot_timeout": TIMEOUT}
    with zone.running("allocator", settings) as allocator:
        poses = Poses(probe.node)
        lookup = probe.node.create_client(srv.GetTasks, "get_tasks")
        setter = probe.node.create_client(SetParameters, "allocator/set_parameters")
        probe.until(lambda: probe.health and lookup.service_is_ready() and setter.service_is_ready())
        for count in progress.track(counts, description="pose topics"):
            try:
                _enlist(probe, poses, setter, count, end - WINDOW)
                row, followed = _watch(probe, poses, lookup, Usage(allocator.pid))
            except TimeoutError:
                lines.append(f"| {count} | | | | not settled within the run's {BUDGET} s |")
                break
            lines.append(f"| {count} | {row} | {'yes' if followed else 'no'} |")
            if not followed:
                break
        allocator.kill()  # Taking hundreds of topics down one by one would outlast the budget.
    return lines


def _enlist(probe, poses, setter, count, deadline):
    if time.monotonic() > deadline:
        raise TimeoutError
    poses.grow_to(count)
    robots = Parameter("robots", value=[f"r{i}" for i in range(count)]).to_parameter_msg()
    setter.call_async(SetParameters.Request(parameters=[robots]))
    probe.until(
        lambda: probe.health["robots"] == str(count) and not probe.health["lost"], deadline - time.monotonic()
    )


def _watch(probe, poses, lookup, usage):
    started, sent, replies, lost = time.monotonic(), poses.sent, [], False
    while (asked := time.monotonic()) < started + WINDOW:
        probe.until(lookup.call_async(srv.GetTasks.Request()).done, WINDOW)
        replies.append(time.monotonic() - asked)
        probe.spin_for(0.1)
        lost |= bool(probe.health["lost"])
    p95, rate = np.percentile(replies, 95), (poses.sent - sent) / (time.monotonic() - started)
    row = f"{rate:,.0f} | {usage.share_of_core():.0%} | {1000 * p95:.0f} ms"
    return row, not lost and p95 <= SLOWEST_REPLY
