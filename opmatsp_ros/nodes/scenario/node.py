"""The `scenario` node: plays an instance file to simulated robots, and reports what they really did."""

import json
import time
from contextlib import suppress
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from nav_msgs.msg import Odometry
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rich.console import Console

from opmatsp_ros import msg, srv
from opmatsp_ros.errors import InputError
from opmatsp_ros.files import load
from opmatsp_ros.files.text import check_writable, write_text
from opmatsp_ros.gazebo.outcome import Outcome
from opmatsp_ros.gazebo.playback import Playback
from opmatsp_ros.gazebo.summary import summary
from opmatsp_ros.names import topic_names
from opmatsp_ros.nodes.common import qos
from opmatsp_ros.nodes.common.calls import RepeatedCall
from opmatsp_ros.nodes.common.convert import point_from_message
from opmatsp_ros.nodes.common.omissions import whole_message
from opmatsp_ros.nodes.common.parameters import Parameters
from opmatsp_ros.nodes.common.robot_topics import robot_subscription
from opmatsp_ros.nodes.protocol import event_from_message, report_from_message
from opmatsp_ros.nodes.spin import spin_to_its_end
from opmatsp_ros.sim.fleet import from_now

_PERIOD = 0.1
_START_TIMEOUT = 300.0
_LEAD_IN = 1.0
"""Seconds for which the allocator sees the whole fleet before it gets a task."""


class Scenario(Node):
    """Stands in for a warehouse's fleet manager and its source of tasks. Exits 0 if each is done once."""

    def __init__(self) -> None:
        super().__init__("scenario")
        parameters = Parameters(self)
        declare = parameters.declare
        path = declare("scenario", "", "The instance file to play.")
        self._policy = declare(
            "policy", "allocator", "The allocator's policy; unless sta, waits for a solver."
        )
        report = declare("report", "", "A JSON file to write the outcome to. Empty for none.")
        parameters.warn_of_unknown()
        if not path:
            raise InputError("parameter 'scenario' is not set; name an instance file")
        self._report = Path(report).expanduser() if report else None
        if self._report:
            check_writable(self._report)
        self._problem = load(Path(path).expanduser())
        if not self._problem.robots:
            raise InputError(f"{path}: a scenario needs at least one robot")
        if self._problem.has_batteries:
            self.get_logger().warning("the scenario's batteries have no effect: Gazebo's robots have none")
        self._playback = Playback(self._problem)
        self._topics = topic_names(robot.id for robot in self._problem.robots)
        self._poses: dict[str, Any] = {}
        self._began: float | None = None
        self._created = time.monotonic()
        self._unanswered: dict[str, msg.Task] = {}

        self._fleet = self.create_publisher(msg.FleetState, "fleet_state", qos.FLEET_STATE)
        self._submit = RepeatedCall(self, srv.SubmitTasks, "submit_tasks", self._on_submitted)
        self._solver = self.create_client(srv.AssignTasks, "assign_tasks", qos_profile=qos.SERVICES)
        self.create_subscription(msg.TaskReport, "task_reports", self._on_report, qos.EVENTS)
        self.create_subscription(msg.TaskEvent, "task_events", self._on_event, qos.EVENTS)
        for robot in self._topics:
            robot_subscription(self, Odometry, robot, "odom", partial(self._on_odometry, robot), qos.POSES)
        # Not the node's clock: that stands still if Gazebo never starts.
        self.create_timer(_PERIOD, self._tick, clock=Clock(clock_type=ClockType.STEADY_TIME))

    def destroy_node(self) -> None:
        """Report on every way out, so that Ctrl-C shows how far the run came."""
        if self._began is not None:
            outcome = Outcome.of(self._playback, self._policy)
            Console(width=110).print(summary(outcome))
            if self._report:
                write_text(self._report, json.dumps(asdict(outcome), indent=2) + "\n")
        super().destroy_node()

    def _now(self) -> float:
        """Seconds since the scenario began."""
        return float(self.get_clock().now().nanoseconds / 1e9 - (self._began or 0.0))

    def _tick(self) -> None:
        if self._began is None:
            self._await_start()
            return
        now = self._now()
        self._publish_fleet(max(now, 0.0))
        self._send_tasks(now)
        if self._playback.stalled(now):
            self.get_logger().error("Tasks are open but no robot moves; look for errors from Gazebo above")
            raise SystemExit(1)
        if self._playback.finished:
            raise SystemExit(1 if self._playback.unfinished() or self._playback.repeated() else 0)

    def _await_start(self) -> None:
        ready = {
            "the clock": self._now() > 0,
            "the allocator": self._submit.is_free() and self._fleet.get_subscription_count(),
            "the solver": self._policy == "sta" or self._solver.service_is_ready(),
            "the drivers": self.count_publishers("task_reports") >= len(self._topics),
        } | {f"{topic}/odom": robot in self._poses for robot, topic in self._topics.items()}
        missing = ", ".join(name for name, there in ready.items() if not there)
        if not missing:
            self._began = self._now() + _LEAD_IN
            self.get_logger().info(f"Playing {len(self._problem.tasks)} tasks to {len(self._topics)} robots")
        elif time.monotonic() - self._created > _START_TIMEOUT:
            self.get_logger().error(f"Gave up after {_START_TIMEOUT:.0f} s without {missing}")
            raise SystemExit(1)
        else:
            self.get_logger().info(f"Waiting for {missing}", throttle_duration_sec=10)

    def _publish_fleet(self, now: float) -> None:
        states = [
            msg.RobotState(
                id=robot.id,
                pose=self._poses[robot.id],
                paused=now < robot.ready_in,
                speed=robot.speed,
                capabilities=sorted(robot.capabilities),
            )
            for robot in self._problem.robots
        ]
        self._fleet.publish(msg.FleetState(robots=states))

    def _send_tasks(self, now: float) -> None:
        self._unanswered |= {
            task.id: whole_message(from_now(task, now)) for task in self._playback.release(now)
        }
        if self._unanswered and self._submit.is_free():
            self._submit.send(srv.SubmitTasks.Request(tasks=list(self._unanswered.values())))

    def _on_submitted(self, response: srv.SubmitTasks.Response) -> None:
        for event in response.events:
            self._unanswered.pop(event.task, None)
            self._on_event(event)

    def _on_odometry(self, robot: str, message: Odometry) -> None:
        self._poses[robot] = message.pose.pose
        if self._began is not None:
            self._playback.observe(robot, point_from_message(message.pose.pose.position), self._now())

    def _on_report(self, message: msg.TaskReport) -> None:
        with suppress(InputError):  # The allocator warns of it.
            self._playback.hear(report_from_message(message), self._now())

    def _on_event(self, message: msg.TaskEvent) -> None:
        if message.state == msg.TaskEvent.DONE:
            self.get_logger().info(f"{self._now():.1f} s: {message.robot!r} has done {message.task!r}")
        self._playback.note(event_from_message(message))


def main() -> None:
    spin_to_its_end(Scenario)
