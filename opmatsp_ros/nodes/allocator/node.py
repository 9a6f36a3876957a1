"""The `allocator` node: tasks, poses and reports in; each robot's list out. The dispatcher decides."""

import gc
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import lru_cache
from typing import Any

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from std_msgs.msg import Header

from opmatsp_ros import msg, srv
from opmatsp_ros.dispatch import Dispatcher, Event, Invalid, Journal, Reply, Request, TaskState
from opmatsp_ros.dispatch.dispatcher import POLICIES
from opmatsp_ros.errors import InputError
from opmatsp_ros.model import Plan, Task, checks
from opmatsp_ros.nodes import protocol
from opmatsp_ros.nodes.allocator.markers import Markers
from opmatsp_ros.nodes.allocator.overview import Overview
from opmatsp_ros.nodes.allocator.robot_listener import RobotListener
from opmatsp_ros.nodes.allocator.settings import declare_journal, declare_settings
from opmatsp_ros.nodes.allocator.solver_clients import SolverClients
from opmatsp_ros.nodes.allocator.task_lists import TaskLists
from opmatsp_ros.nodes.allocator.traffic import Traffic, declare_traffic
from opmatsp_ros.nodes.common import diagnostics, omissions, qos
from opmatsp_ros.nodes.common.convert import plan_to_message
from opmatsp_ros.nodes.common.floor import FloorParameters, declare_locations
from opmatsp_ros.nodes.common.frames import check_frame, declare_frame
from opmatsp_ros.nodes.common.home import IN_MEMORY
from opmatsp_ros.nodes.common.parameters import Parameters
from opmatsp_ros.nodes.spin import spin

_TICK = 0.05
_BURST = 0.003
_DIAGNOSTICS_PERIOD = 1.0


class Allocator(Node):
    def __init__(self) -> None:
        super().__init__("allocator")
        parameters = Parameters(self)
        self._frame = declare_frame(parameters)
        floor = FloorParameters.declare(parameters).open()
        locations = declare_locations(parameters)
        settings = declare_settings(parameters)
        services = parameters.declare(
            "solver_services", ["assign_tasks"], "The solver services to ask, each with a seed of its own."
        )
        grace = parameters.declare(
            "solver_grace", 0.5, "Seconds to wait for a solver's reply beyond its time limit plus 10 %."
        )
        policy = parameters.declare(
            "policy", "allocator", "`sta` runs the baseline instead: an idle robot takes the nearest task."
        )
        checks.one_of("policy", policy, POLICIES)
        self._refuse_origin = omissions.declare_refusal(parameters)
        if policy == "sta":
            parameters.warn_of_unused("with policy sta", "solver_services", "solver_grace")
            services = []
        # A fault that comes with every message, such as a wrong frame, is worth one line.
        self._warn_once = lru_cache(maxsize=4096)(self._warn)
        self._solvers = SolverClients(
            self, services, floor.id, checks.positive("solver_grace", grace), self._on_replies
        )
        self._journal = Journal(declare_journal(parameters, self.get_namespace()))
        self._dispatcher = Dispatcher(floor, self._journal, settings, policy=policy, locations=locations)
        self._lists = TaskLists(self)
        self._robots = RobotListener(
            self, parameters, self._dispatcher, self._lists, self._frame, self._now, self._warn_once
        )
        self._traffic: Traffic | None = None
        if rules := declare_traffic(parameters, floor, settings.robot_timeout):
            self._lists.has_traffic = True
            parts = self._dispatcher, self._journal.path, self._lists
            self._traffic = Traffic(self, rules, *parts, self._header, self._now)
            self._robots.on_sighting = self._traffic.thread.see
        self._markers = Markers(self, self._dispatcher, self._traffic, self._frame)
        self._overview = Overview(self, self._dispatcher, self._robots, self._traffic, self._step)
        self._published_plan: Plan | None = None
        parameters.warn_of_unknown()
        parameters.on_change(self._on_parameters)
        self._connect()
        # Otherwise each full collection, and the exit, walks all of numba while robots wait.
        gc.collect()
        gc.freeze()
        self._step()
        self.get_logger().info(
            f"ready: {len(self._dispatcher.get())} open tasks in journal {self._journal.path or IN_MEMORY}"
        )

    def destroy_node(self) -> None:
        self._markers.clear()
        if self._traffic:
            self._traffic.end()
        self._journal.close()
        super().destroy_node()

    def _connect(self) -> None:
        self._events = self.create_publisher(msg.TaskEvent, "task_events", qos.EVENTS)
        self._plans = self.create_publisher(msg.Plan, "plan", qos.LATCHED)
        self._diagnostics = self.create_publisher(DiagnosticArray, diagnostics.TOPIC, 10)
        self.create_subscription(msg.TaskArray, "tasks", self._on_tasks, qos.EVENTS)
        self.create_subscription(msg.TaskReport, "task_reports", self._on_report, qos.EVENTS)
        dispatcher, now = self._dispatcher, self._now
        self._serve(srv.SubmitTasks, "submit_tasks", lambda r: self._submit(r.tasks))
        self._serve(srv.CancelTasks, "cancel_tasks", lambda r: dispatcher.cancel(r.ids, now(), r.force))
        self._serve(srv.RequeueTasks, "requeue_tasks", lambda r: dispatcher.requeue(r.ids, now(), r.force))
        self._serve(srv.GetTasks, "get_tasks", lambda r: dispatcher.get(r.ids))
        # These go on while simulated time stands still.
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self._soon = self.create_timer(_BURST, self._step, clock=steady)
        self.create_timer(_TICK, self._on_tick, clock=steady)
        self.create_timer(_DIAGNOSTICS_PERIOD, self._on_diagnostics_due, clock=steady)
        if self.get_parameter("use_sim_time").value:
            # And this one keeps up when it races.
            self.create_timer(5 * _TICK, self._step)

    def _serve(self, kind: type, name: str, answer: Callable[[Any], list[Event]]) -> None:
        def respond(request: Any, response: Any) -> Any:
            response.events = self._event_messages(answer(request))
            self._step()
            return response

        self.create_service(kind, name, respond, qos_profile=qos.SERVICES)

    def _on_tasks(self, message: msg.TaskArray) -> None:
        try:
            check_frame(message.header.frame_id, self._frame)
        except InputError as error:
            self._warn_once(f"rejecting a message on tasks: {error}")
            self._dispatcher.submit([Invalid(task.id, str(error)) for task in message.tasks], self._now())
        else:
            answers = self._submit(message.tasks)
            # Whoever publishes by hand seldom listens to task_events.
            refused = {event.task: event.detail for event in answers if event.state is TaskState.REJECTED}
            if refused:
                self._warn_once(
                    f"rejected {len(refused)} from the topic tasks; {omissions.summary(refused)[0]}"
                )
        self._step_soon()

    def _submit(self, messages: Sequence[msg.Task]) -> list[Event]:
        tasks, remarks = protocol.submissions(messages, self._refuse_origin)
        for task in tasks:
            if isinstance(task, Task) and (more := omissions.disagreements(task, self._dispatcher.locations)):
                remarks[task.id] = "; ".join(filter(None, [remarks.get(task.id), *more]))
            if isinstance(task, Task) and (odd := omissions.of_times(task, self._now())):
                remarks[task.id] = "; ".join(filter(None, [remarks.get(task.id), odd]))
        for line in omissions.summary(remarks):
            self._warn_once(line)
        return self._dispatcher.submit(tasks, self._now(), remarks)

    def _on_report(self, message: msg.TaskReport) -> None:
        try:
            self._dispatcher.report(protocol.report_from_message(message), self._now())
        except InputError as error:
            self._warn_once(f"ignoring a {error}")
        if message.state != msg.TaskReport.STARTED:  # That frees no robot, and can wait for the tick.
            self._step_soon()

    def _on_replies(self, request: Request, replies: Sequence[Reply], failure: str) -> None:
        self._dispatcher.resolve(request, replies, self._now(), failure)
        self._step()

    def _on_parameters(self, changes: Mapping[str, Any]) -> None:
        settings = self._dispatcher.settings
        settings = replace(settings, **{name: changes[name] for name in changes.keys() & vars(settings)})
        adopt_robots = self._robots.prepare(changes)
        # Nothing is changed until everything is checked.
        self._dispatcher.settings = settings
        adopt_robots()

    def _on_tick(self) -> None:
        self._solvers.expire()
        self._step()
        self._markers.update()

    def _on_diagnostics_due(self) -> None:
        setup = {
            "journal": str(self._journal.path or IN_MEMORY),
            "floor": self._dispatcher.floor.id,
            "clock": "simulated" if self.get_parameter("use_sim_time").value else "wall",
        }
        if ("vda5050", self.get_namespace()) in self.get_node_names_and_namespaces():
            setup["vda5050"] = "running"  # A command that has just started may not have discovered it yet.
        if self._traffic:
            setup |= self._traffic.diagnostics()
        elif self.count_publishers(self.resolve_topic_name("path_progress")):
            setup["traffic"] = (
                "off, but a robot waits for released paths; start the allocator with traffic:=true"
            )
            self._warn_once(f"traffic is {setup['traffic']}")
        self._dispatcher.note_unheard(self._robots.unheard())
        status = self._dispatcher.status()
        self._overview.note_health(status, troubles := self._solvers.troubles(), setup.get("traffic", ""))
        entry = diagnostics.describe(self, status, troubles, setup)
        self._diagnostics.publish(DiagnosticArray(header=self._header(), status=[entry]))
        self._robots.dismiss_paused(status.lost)
        self._robots.check_paused()
        self._lists.keep_only({*self._robots.listed, *(known.robot for known in self._dispatcher.lists())})

    def _step_soon(self) -> None:
        """One step for a burst of messages. Robots repeat their reports, so a backlog would feed itself."""
        if self._soon.is_canceled():
            self._soon.reset()

    def _step(self) -> None:
        self._soon.cancel()
        self._robots.refresh()
        if self._traffic:
            self._traffic.update()
        output = self._dispatcher.step(self._now())
        for task_list in output.lists:
            self._lists.publish(task_list, self._header())
        for event in self._event_messages(output.events):
            self._events.publish(event)
        self._overview.note(output.events)
        for warning in output.warnings:
            self._warn(warning)
        if (plan := self._dispatcher.plan) is not None and plan is not self._published_plan:
            self._published_plan, message = plan, plan_to_message(plan)
            message.header = self._header()
            self._plans.publish(message)
        if output.request is not None:
            self._solvers.ask(output.request)

    def _event_messages(self, events: Sequence[Event]) -> list[msg.TaskEvent]:
        messages = [protocol.event_to_message(event) for event in events]
        header = self._header() if messages else None
        for message in messages:
            message.header = header
        return messages

    def _warn(self, text: str) -> None:
        self.get_logger().warning(text)

    def _header(self) -> Header:
        return Header(stamp=self.get_clock().now().to_msg(), frame_id=self._frame)

    def _now(self) -> float:
        return float(self.get_clock().now().nanoseconds / 1e9)


def main() -> None:
    spin(Allocator)
