"""The service that a web node watches the allocator by. It costs nothing until it is called."""

import json
import time
from collections.abc import Callable, Mapping, Sequence
from typing import Any

from rclpy.node import Node
from rclpy.parameter import Parameter

from opmatsp_ros import srv
from opmatsp_ros.dispatch import Dispatcher, Event, Status
from opmatsp_ros.dispatch.explain.rows import Row, robot_rows
from opmatsp_ros.errors import InputError
from opmatsp_ros.model.listing import quoted
from opmatsp_ros.nodes.allocator.attention import concerns
from opmatsp_ros.nodes.allocator.robot_listener import RobotListener
from opmatsp_ros.nodes.allocator.traffic import Traffic
from opmatsp_ros.nodes.common import qos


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
            "attention": list(concerns(state, status, held, self._solvers, self._remark)),
        }
