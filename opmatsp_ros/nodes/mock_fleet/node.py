"""The `mock_fleet` node: plays a scenario against the allocator, compares the run with STA, and exits."""

import math
import time
from pathlib import Path

from diagnostic_msgs.msg import DiagnosticArray
from rclpy.clock import Clock, ClockType
from rclpy.node import Node
from rclpy.time import Time
from rosgraph_msgs.msg import Clock as ClockMessage

from opmatsp_ros import msg
from opmatsp_ros.errors import InputError
from opmatsp_ros.nodes.common import diagnostics, qos
from opmatsp_ros.nodes.common.frames import declare_frame
from opmatsp_ros.nodes.common.home import IN_MEMORY
from opmatsp_ros.nodes.common.parameters import Parameters
from opmatsp_ros.nodes.mock_fleet.link import FleetLink
from opmatsp_ros.nodes.mock_fleet.outcome import Solves, conclude
from opmatsp_ros.nodes.mock_fleet.scenario import MockScenario
from opmatsp_ros.nodes.spin import spin_to_its_end

_TICK = 0.01
_STATE_PERIOD = 0.2
_ROUND_TRIP = 0.08
"""Real seconds from a report to the release that it allows, with room to spare."""
_LONGEST_REPEAT = 3.0
"""Under traffic control, so that no robot seems silent."""
_VETTING = 1.5
"""Seconds within which every allocator publishes its diagnostics."""
_PROGRESS_PERIOD = 5.0


class MockFleet(Node):
    """It sends nothing until the allocator's diagnostics show that no real journal can take it in."""

    def __init__(self) -> None:
        super().__init__("mock_fleet")
        parameters = Parameters(self)
        frame = declare_frame(parameters)
        self._scenario = MockScenario.declare(parameters)
        parameters.warn_of_unknown()
        speedup = self._scenario.speedup
        lookahead = _ROUND_TRIP * (speedup + 2) if self._scenario.traffic else None
        repeat = min(max(1.0, speedup / 2), _LONGEST_REPEAT if lookahead else math.inf)
        self._link = FleetLink(self, self._scenario.problem, frame, self._now, repeat, lookahead)
        self._link.on_list = self._check_epoch
        self._solves = Solves()
        self._allocator: dict[str, str] = {}
        self._allocators: set[bytes] = set()
        self._heard = self._changed = -math.inf
        self._clock_publisher = None
        self._epoch = ""
        self._created = time.monotonic()
        self._started: float | None = None
        self._states_due, self.is_concluded = -math.inf, False
        self.create_subscription(DiagnosticArray, diagnostics.TOPIC, self._on_diagnostics, 100)
        self.create_subscription(msg.Plan, "plan", self._on_plan, qos.EVENTS)
        steady = Clock(clock_type=ClockType.STEADY_TIME)
        self.create_timer(_TICK, self._on_tick, clock=steady)
        self.create_timer(_PROGRESS_PERIOD, self._log_progress, clock=steady)

    def _now(self) -> float:
        """The scenario's time. It never waits for a solver, so no solving is hidden from the comparison."""
        return 0.0 if self._started is None else (time.monotonic() - self._started) * self._scenario.speedup

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        if values := diagnostics.read(message, self.get_namespace()):
            self._check_allocator(values)
            self._allocator, self._heard = values, time.monotonic()
            if values["clock"] == "simulated" and self._clock_publisher is None:
                self._clock_publisher = self.create_publisher(ClockMessage, "/clock", 1)

    def _check_allocator(self, values: dict[str, str]) -> None:
        scenario, journal = self._scenario, values["journal"]
        if journal != IN_MEMORY and Path(journal) != scenario.scratch_journal:
            raise InputError(
                f"the allocator in {self.get_namespace()} keeps the journal {journal}, and mock tasks "
                f"must stay out of it; start it with -p journal:={IN_MEMORY}, or use another zone"
            )
        if values["floor"] != scenario.problem.floor.id:
            raise InputError(
                f"the scenario is on floor {scenario.problem.floor.id!r} and the allocator on "
                f"{values['floor']!r}; give all nodes the scenario's map and the other keys of its floor"
            )
        kept = f"{scenario.problem.kept_clearance:g}" if scenario.traffic else None
        if values.get("clearance") != kept:
            theirs, ours = (
                f"a clearance of {c}" if c else "no traffic" for c in (values.get("clearance"), kept)
            )
            raise InputError(
                f"the allocator has {theirs} and the mock fleet {ours}; give both the same traffic and "
                "clearance"
            )
        if scenario.speedup != 1 and values["clock"] != "simulated":
            raise InputError(f"speedup {scenario.speedup:g} needs an allocator with use_sim_time:=true")

    def _check_epoch(self, message: msg.TaskList) -> None:
        if self._started is not None and message.epoch != self._epoch:
            raise InputError(
                "the allocator has restarted without its journal, and lost this run; start again"
            )
        self._epoch = message.epoch

    def _on_plan(self, message: msg.Plan) -> None:
        self._solves.add(message.solver, message.solve_time)

    def _is_vetted(self) -> bool:
        """Whoever replaces or joins the allocator may have a real journal, so wait for its diagnostics."""
        found = {bytes(info.endpoint_gid) for info in self.get_publishers_info_by_topic("task_events")}
        if self._allocators and found != self._allocators:
            self._changed = time.monotonic()
        self._allocators = found or self._allocators
        return self._heard > max(self._changed + _VETTING, time.monotonic() - _VETTING)

    def _on_tick(self) -> None:
        if not self._is_vetted():
            return
        if self._started is None:
            self._start_when_ready()
            return
        self._publish_time_and_states()
        self._link.advance()
        if not self.is_concluded and self._link.is_over():
            is_blank = self._scenario.keep_running and not self._scenario.problem.tasks
            is_sound = is_blank or conclude(self._scenario, self._link.fleet.run(), self._solves)
            if not self._scenario.keep_running:
                raise SystemExit(0 if is_sound else 1)
            self.is_concluded = True
            self.get_logger().info("the fleet stays, and does whatever is submitted, until Ctrl-C")

    def _publish_time_and_states(self) -> None:
        if self._clock_publisher is not None:
            self._clock_publisher.publish(ClockMessage(clock=Time(seconds=self._now()).to_msg()))
        if time.monotonic() >= self._states_due:
            # At least once in each simulated second, so that no robot seems lost.
            self._states_due = time.monotonic() + min(_STATE_PERIOD, 1 / self._scenario.speedup)
            self._link.publish_states()

    def _start_when_ready(self) -> None:
        if self._obstacle():
            return
        self._publish_time_and_states()
        self._link.publish_progress()
        if self._link.is_connected():
            self._started, problem, speedup = time.monotonic(), self._scenario.problem, self._scenario.speedup
            pace = (
                f"{speedup:g} times real time: solves and messages cost the fleet {speedup:g} times as long"
            )
            self.get_logger().info(
                f"playing {len(problem.tasks):,} tasks with {len(problem.robots):,} robots at "
                + ("real time" if speedup == 1 else pace)
            )

    def _obstacle(self) -> str:
        if not self._allocator:
            return f"waiting for an allocator in {self.get_namespace()}"
        if self.count_publishers(self.resolve_topic_name("task_events")) > 1:
            return f"waiting until there is only one allocator in {self.get_namespace()}"
        states = [value for key, value in self._allocator.items() if key.startswith("service ")]
        if states and "ok" not in states and time.monotonic() - self._created < self._scenario.solver_wait:
            return "waiting for a solver; with solver_wait:=0 the allocator plans by STA meanwhile"
        return ""

    def _log_progress(self) -> None:
        if self.is_concluded:
            return
        if self._started is None:
            text = (
                self._obstacle() or "waiting for the robots' lists; is `frame` the same as the allocator's?"
            )
        else:
            done, total = len(self._link.fleet.run().log), len(self._scenario.problem.tasks)
            text = f"{done:,} of {total:,} tasks done after {self._now():,.0f} s on the fleet's clock"
        self.get_logger().info(text)


def main() -> None:
    spin_to_its_end(MockFleet, lambda node: node.is_concluded)
