"""The service that a web node watches the allocator by. It costs nothing until it is called."""

import json
import math
import time
from collections.abc import Callable, Iterator, Mapping, Sequence
from itertools import islice
from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter

from opmatsp_ros import srv
from opmatsp_ros.dispatch import Dispatcher, Event, Status
from opmatsp_ros.dispatch.explain.rows import Row, robot_rows
from opmatsp_ros.dispatch.explain.status import EXPLAINED
from opmatsp_ros.errors import InputError
from opmatsp_ros.model.listing import first_few, quoted
from opmatsp_ros.nodes.allocator.robot_listener import RobotListener
from opmatsp_ros.nodes.allocator.traffic import Traffic
from opmatsp_ros.nodes.common import diagnostics, qos

_MOST_ROBOTS = 50
"""That are each named as needing a person."""


class Overview:
    """`step` lets the dispatcher hand out its events, which come back through `note`."""

    def __init__(
        self,
        node: Node,
        dispatcher: Dispatcher,
        robots: RobotListener,
        traffic: Traffic | None,
        step: Callable[[], None],
    ) -> None:
        self._node, self._dispatcher, self._robots, self._traffic, self._step = (
            node,
            dispatcher,
            robots,
            traffic,
            step,
        )
        self._changes = dispatcher._changes()
        self._status, self._solvers, self._remark = dispatcher.status(), dict[str, str](), ""
        node.create_service(srv.Overview, "_overview", self._respond, qos_profile=qos.SERVICES)

    def note(self, events: Sequence[Event]) -> None:
        self._changes.note(events, time.monotonic())

    def note_health(self, status: Status, solvers: Mapping[str, str], remark: str) -> None:
        self._status, self._solvers, self._remark = status, dict(solvers), remark

    def _respond(self, request: srv.Overview.Request, response: Any) -> Any:
        try:
            if request.ids:
                answer = {"tasks": self._changes.rows_of(self._dispatcher.get(request.ids))}
            elif request.pause or request.unpause:
                answer = self._pause(request.pause, request.unpause)
            else:
                self._step()
                answer = self._changes.since(request.cursor, time.monotonic()) | self._present()
            response.json = json.dumps(answer, separators=(",", ":"))
        except InputError as error:
            response.error_msg = str(error)
        return response

    def _pause(self, pause: Sequence[str], unpause: Sequence[str]) -> Row:
        known = {*self._changes.state.fleet.records, *self._robots.listed, *self._robots.paused}
        if unknown := [robot for robot in (*pause, *unpause) if robot not in known]:
            raise InputError(f"no robot is called {quoted(unknown)}")
        paused = sorted({*self._robots.paused, *pause}.difference(unpause))
        (result,) = self._node.set_parameters([Parameter("paused", Parameter.Type.STRING_ARRAY, paused)])
        if not result.successful:
            raise InputError(result.reason)
        self._node.get_logger().info(f"paused now: {quoted(paused) or 'nobody'}")
        return {}

    def _present(self) -> Row:
        status, state, traffic = self._status, self._changes.state, self._traffic
        troubled, held = {*status.troubled, *status.lost, *status.overdue}, traffic.held if traffic else ()
        robots = robot_rows(state, status.robot_causes)
        for row in robots:
            robot = row["id"]
            release = traffic.releases.get(robot) if traffic else None
            row["path"] = [(round(x, 2), round(y, 2)) for x, y, *_ in release.waypoints] if release else []
            row["heading"], row["troubled"] = self._robots.heading_of(robot), robot in troubled
            row["paused"] = robot in self._robots.paused
            if row["state"] != "lost" and (robot in held or row["paused"]):
                row["state"] = "held" if robot in held else "paused"
        plan = {"gap": status.gap, "solve_time": status.solve_time} if status.solver else {}
        return {
            "epoch": state.ledger.epoch,
            "floor": state.floor.id,
            "fleet": {
                "now": state.ledger.moment,
                "clock": "simulated" if self._node.get_parameter("use_sim_time").value else "wall",
                "clearance": traffic and traffic.clearance,
                "robots": robots,
                "closures": traffic.outlines() if traffic else [],
            },
            "figures": {"oldest_wait": status.oldest_wait, "late": status.late, **plan},
            "attention": list(self._attention(troubled, held)),
        }

    def _attention(self, troubled: set[str], held: Sequence[str]) -> Iterator[Row]:
        status, state = self._status, self._changes.state
        for text in diagnostics.failures(status):
            yield {"level": "error", "text": text}
        unheard = status.robot_causes.keys() - state.fleet.records.keys()
        robots = sorted(troubled | unheard)
        for robot in robots[:_MOST_ROBOTS]:
            text = f"robot {robot} {status.robot_causes.get(robot, 'needs a look')}"
            yield {"level": "warning", "text": text} | ({} if robot in unheard else {"robot": robot})
        # One line for all that are only late, since they come in crowds.
        late = list(state.late.keys() & state.ledger.open.keys())
        stuck = dict(islice(status.task_causes.items(), min(status.stranded + status.blocked, EXPLAINED)))
        told = [f"robot {robot} {status.robot_causes.get(robot)}" for robot in robots[:_MOST_ROBOTS]]
        for task, cause in stuck.items():
            if not any(line in cause for line in told) or task in state.ledger.offered:
                yield {"level": "warning", "text": f"task {task}: {cause}", "task": task}
        if late:
            late.sort(key=lambda task: (-state.late[task], task))
            text = f"expected to be late, by up to {math.ceil(state.late[late[0]]):,} s: {first_few(late)}"
            yield {"level": "warning", "text": text, "task": late[0]}
        unnamed = status.stranded + status.blocked - len(stuck)
        others = {
            f"{len(robots) - _MOST_ROBOTS} more robots need a look": len(robots) > _MOST_ROBOTS,
            f"{unnamed:,} more tasks are stranded, or do not advance": unnamed > 0,
            **{f"charger {name} is avoided: {fault}": True for name, fault in status.charger_faults.items()},
            **{f"no plans from {name}: {trouble}": trouble for name, trouble in self._solvers.items()},
            f"planning with STA as a fallback: {status.fallback}": status.fallback
            and not any(self._solvers.values()),
            "tasks wait, and no robot's position has been heard": status.queued and not status.robots,
            f"traffic control is {self._remark}": self._remark,
        }
        yield from ({"level": "warning", "text": text} for text, is_so in others.items() if is_so)
        for robot in held[:_MOST_ROBOTS]:
            yield {"level": "note", "text": f"robot {robot} is held by an operator", "robot": robot}
