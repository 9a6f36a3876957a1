"""A simulated fleet on the allocator's topics, as a fleet manager would be."""

import time
from collections.abc import Callable
from itertools import islice

from rclpy.node import Node

from opmatsp_ros import msg, srv
from opmatsp_ros.dispatch.values import FEATURES
from opmatsp_ros.model import Problem, Task
from opmatsp_ros.names import topic_names
from opmatsp_ros.nodes import path_protocol, protocol
from opmatsp_ros.nodes.common import omissions, qos
from opmatsp_ros.nodes.common.calls import RepeatedCall
from opmatsp_ros.nodes.common.convert import robot_state
from opmatsp_ros.nodes.common.robot_topics import robot_subscription
from opmatsp_ros.sim.fleet import SimulatedFleet, from_now
from opmatsp_ros.traffic.control import Progress

_BATCH = 500


class FleetLink:
    """`now` gives the seconds since the scenario began. A task is resent until it is acknowledged.

    With a `lookahead`, the robots are under traffic control.
    """

    def __init__(
        self,
        node: Node,
        problem: Problem,
        frame: str,
        now: Callable[[], float],
        repeat: float,
        lookahead: float | None = None,
    ) -> None:
        self.fleet = SimulatedFleet(problem, repeat, lookahead=lookahead)
        self.lists: dict[str, msg.TaskList] = {}
        """The latest list of each robot that has had one."""
        self.on_list: Callable[[msg.TaskList], None] = lambda message: None
        self._node, self._frame, self._now = node, frame, now
        self._robots = topic_names(robot.id for robot in problem.robots)
        self._unreleased = len(problem.tasks)
        self._unanswered: dict[str, Task] = {}
        self._open_tasks: int | None = None
        self._states = node.create_publisher(msg.FleetState, "fleet_state", qos.FLEET_STATE)
        self._reports = node.create_publisher(msg.TaskReport, "task_reports", qos.EVENTS)
        self._submit = RepeatedCall(node, srv.SubmitTasks, "submit_tasks", self._on_submitted)
        self._get = RepeatedCall(node, srv.GetTasks, "get_tasks", self._on_open_tasks)
        for robot in self._robots:
            robot_subscription(node, msg.TaskList, robot, "task_list", self._on_list, qos.LATCHED)
        if self.fleet.controlled:
            self._progress = node.create_publisher(msg.PathProgress, "path_progress", qos.EVENTS)
        for robot in self.fleet.controlled:
            robot_subscription(node, msg.PathRelease, robot, "path_release", self._on_release, qos.LATCHED)

    def is_connected(self) -> bool:
        """Whether every robot has a list, and tasks and reports will be heard."""
        heard = self._reports.get_subscription_count() and self._submit.is_free()
        heard = heard and all(
            robot.paths.release for robot in self.fleet.controlled.values() if robot.is_on_the_floor
        )
        return bool(heard) and len(self.lists) == len(self._robots)

    def publish_states(self) -> None:
        message = msg.FleetState()
        message.header.stamp, message.header.frame_id = self._node.get_clock().now().to_msg(), self._frame
        message.robots = [robot_state(r, r.ready_in > 0, FEATURES) for r in self.fleet.robots(self._now())]
        self._states.publish(message)

    def publish_progress(self) -> None:
        now = self._now() or time.monotonic()  # Before the start, reports must be repeated too.
        for robot in self.fleet.controlled.values():
            if progress := robot.progress(now):
                self.send_progress(progress)

    def send_progress(self, progress: Progress) -> None:
        self._progress.publish(path_protocol.progress_to_message(progress))

    def advance(self) -> None:
        """Drive on, report, and submit the tasks that are due."""
        now = self._now()
        for report in self.fleet.advance(now):
            self._reports.publish(protocol.report_to_message(report))
        self.publish_progress()
        released = self.fleet.release(now)
        self._unreleased -= len(released)
        self._unanswered |= {task.id: from_now(task, now) for task in released}
        if self._unanswered and self._submit.is_free():
            tasks = map(omissions.whole_message, islice(self._unanswered.values(), _BATCH))
            self._submit.send(srv.SubmitTasks.Request(tasks=list(tasks)))

    def is_over(self) -> bool:
        """Whether the allocator has heard every report, and has nothing left that this fleet can do."""
        if self._unreleased or self._unanswered or self._has_work():
            return False
        if self.fleet.finished or self._open_tasks == 0:
            return True
        if self._get.is_free():  # An operator may have cancelled the rest.
            self._get.send(srv.GetTasks.Request())
        return False

    def _has_work(self) -> bool:
        trips = msg.Task.CHARGE, msg.Task.PARK
        return any(task.kind not in trips for held in self.lists.values() for task in held.tasks)

    def _on_list(self, message: msg.TaskList) -> None:
        self.on_list(message)
        self.lists[message.robot] = message
        self.fleet.receive(protocol.list_from_message(message, self._now()), self._now())

    def _on_release(self, message: msg.PathRelease) -> None:
        if robot := self.fleet.controlled.get(message.robot):
            robot.receive_release(path_protocol.release_from_message(message), self._now())

    def _on_submitted(self, response: srv.SubmitTasks.Response) -> None:
        for event in response.events:
            self._unanswered.pop(event.task, None)
            if event.state == msg.TaskEvent.REJECTED:
                self._node.get_logger().warning(f"task {event.task!r} is rejected: {event.detail}")

    def _on_open_tasks(self, response: srv.GetTasks.Response) -> None:
        trips = {t.id for held in self.lists.values() for t in held.tasks}
        self._open_tasks = sum(event.task not in trips for event in response.events)
