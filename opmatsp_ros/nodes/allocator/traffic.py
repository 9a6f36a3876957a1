"""Traffic control's parameters, topics and service."""

from collections.abc import Callable
from functools import lru_cache
from itertools import zip_longest
from pathlib import Path
from typing import Any

from rclpy.node import Node
from std_msgs.msg import Header

from opmatsp_ros import msg, srv
from opmatsp_ros.dispatch import Dispatcher
from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.floor.locations import describe
from opmatsp_ros.floor.reach import one_way
from opmatsp_ros.model import Point, Problem, checks
from opmatsp_ros.model.listing import first_few, quoted
from opmatsp_ros.nodes.allocator.task_lists import TaskLists
from opmatsp_ros.nodes.allocator.traffic_thread import TrafficThread
from opmatsp_ros.nodes.common import qos
from opmatsp_ros.nodes.common.convert import point_from_message, point_to_message
from opmatsp_ros.nodes.common.frames import check_frame
from opmatsp_ros.nodes.common.parameters import Parameters
from opmatsp_ros.nodes.common.robot_topics import robot_publisher
from opmatsp_ros.nodes.path_protocol import progress_from_message, release_to_message
from opmatsp_ros.traffic.control.values import Closure, Release, TrafficSettings, TrafficView

_SETTLE = 2.0


def declare_traffic(parameters: Parameters, floor: Floor, timeout: float) -> TrafficSettings | None:
    declare = parameters.declare
    is_on = declare("traffic", False, "Also say where each robot may drive, so that no two meet.")
    clearance = declare(
        "clearance", 0.0, "Metres between robots' centres. 0 means 0.7, or twice robot_radius if more."
    )
    allowance = declare("allowance", 0.15, "Metres that a robot may be off its released path.")
    at_nodes = declare(
        "stop_at_nodes", False, "Release lanes whole, so that robots wait only at a graph's nodes."
    )
    if not is_on:
        parameters.warn_of_unused("without traffic", "allowance", "stop_at_nodes")
        return None
    if not one_way(floor):
        parameters.warn_of_unused("without a lane graph", "stop_at_nodes")
    kept = Problem([], [], floor, clearance=clearance or None).kept_clearance
    return TrafficSettings(kept, allowance, timeout, _SETTLE, at_nodes)


class Traffic:
    """It keeps its file beside the journal, if that has one."""

    def __init__(
        self,
        node: Node,
        settings: TrafficSettings,
        dispatcher: Dispatcher,
        journal: Path | None,
        lists: TaskLists,
        header: Callable[[], Header],
        now: Callable[[], float],
    ) -> None:
        from opmatsp_ros.traffic.control import controller, store, warming

        self.view = TrafficView()
        self.releases: dict[str, Release] = {}
        """The latest of each robot."""
        self._node, self._dispatcher, self._lists, self._header, self._now = (
            node,
            dispatcher,
            lists,
            header,
            now,
        )
        self._settings, self._frame = settings, header().frame_id
        self._warn_once = lru_cache(maxsize=1024)(self._warn)
        self._publishers: dict[str, Any] = {}
        warming.warm_up()
        self._store = store.Store(f"{journal}.traffic") if journal else None
        named = dispatcher.locations
        self._control = control = controller.TrafficControl(
            dispatcher.floor, settings, named.with_role("parking"), self._store, named.notable()
        )
        self.clearance, self.held, self._closures = settings.clearance, control.held, control.closures
        self.outline = lru_cache(maxsize=256)(self._find_outline)
        self.thread = TrafficThread(control, now, self._publish, self._warn)
        node.create_subscription(msg.PathProgress, "path_progress", self._on_progress, qos.EVENTS)
        node.create_service(srv.ChangeTraffic, "change_traffic", self._on_change, qos_profile=qos.SERVICES)

    def update(self) -> None:
        """Pass the latest view on to the dispatcher."""
        if view := self.thread.new_view():
            self.view = view
            self._dispatcher.note_traffic(view, self._now())
            self._control.unparked = self._dispatcher._spread_robots()

    def diagnostics(self) -> dict[str, str]:
        values = {"clearance": f"{self._settings.clearance:g}", "allowance": f"{self._settings.allowance:g}"}
        for name, corners, is_lane in self.view.closures:
            values[f"closure {name}"] = (
                f"{'lane' if is_lane else 'area'} {' to '.join(map(describe, corners))}"
            )
        return values | ({"held": ", ".join(self.held)} if self.held else {})

    def outlines(self) -> list[dict[str, Any]]:
        return [
            {
                "name": closure.name,
                "kind": "lane" if closure.is_lane else "area",
                "outline": self.outline(closure),
            }
            for closure in self._closures
        ]

    def end(self) -> None:
        self.thread.end()
        if self._store:
            self._store.close()

    def _on_progress(self, message: msg.PathProgress) -> None:
        try:
            check_frame(message.header.frame_id, self._frame)
            progress = progress_from_message(message)
            if progress.robot not in self._publishers:
                self._lists.reserve(progress.robot)
        except InputError as error:
            self._warn_once(f"ignoring the progress of robot {message.robot[:40]!r}: {error}")
        else:
            self.thread.hear(progress)

    def _publish(self, release: Release) -> None:
        robot, message = release.robot, release_to_message(release)
        if robot not in self._publishers:
            self._publishers[robot] = robot_publisher(
                self._node, msg.PathRelease, robot, "path_release", qos.LATCHED
            )
        message.header, self.releases[robot] = self._header(), release
        self._publishers[robot].publish(message)

    def _on_change(self, request: srv.ChangeTraffic.Request, response: Any) -> Any:
        done: list[str] = []
        try:
            for message in request.close:
                done.append(self._close(message))
            for name in request.open:
                done.append(self._reopen(name))
            for robot in request.remove:
                done.append(self._remove(robot))
            for robot in request.hold:
                done.append(self._hold(robot, True))
            for robot in request.unhold:
                done.append(self._hold(robot, False))
        except InputError as error:
            before = f" (done before that: {first_few(done)})" if done else ""
            response.error_code, response.error_msg = response.REFUSED, f"{error}{before}"
        for line in done:
            self._node.get_logger().info(line)
        self._closures, self.held = self.thread.call(lambda control: (control.closures, control.held))
        response.closures = [
            msg.Closure(name=name, lane=is_lane, points=list(map(point_to_message, corners)))
            for name, corners, is_lane in self._closures
        ]
        return response

    def _close(self, message: msg.Closure) -> str:
        find, name = self._dispatcher.locations.find, checks.text("a closure's name", message.name)
        try:
            given = zip_longest(message.points, message.point_names)
            corners = tuple(
                find(named or "") if named or not at else point_from_message(at) for at, named in given
            )
            self.thread.call(lambda control: control.close(Closure(name, corners, message.lane)))
        except InputError as error:
            raise InputError(f"closure {name[:100]!r}: {error}") from None
        return f"closed {name!r}"

    def _reopen(self, name: str) -> str:
        if not self.thread.call(lambda control: control.reopen(name)):
            known = quoted(closure.name for closure in self.thread.call(lambda control: control.closures))
            raise InputError(f"no closure is called {name!r}; closed now: {known or 'nothing'}")
        return f"opened {name!r}"

    def _remove(self, robot: str) -> str:
        if not self.thread.call(lambda control: control.remove(robot, self._now())):
            raise InputError(f"robot {robot!r} holds nothing: it is unknown, or has been removed already")
        self.releases.pop(robot, None)
        if publisher := self._publishers.pop(robot, None):
            self._node.destroy_publisher(publisher)
        self._dispatcher.leave(robot, self._now())
        return f"removed robot {robot!r}"

    def _hold(self, robot: str, is_held: bool) -> str:
        self.thread.call(lambda control: control.hold(robot, is_held))
        return f"{'held' if is_held else 'ended the hold of'} robot {robot!r}"

    def _find_outline(self, closure: Closure) -> list[Point]:
        from opmatsp_ros.traffic.control.closures import outline

        return [(x, y) for x, y in outline(self._dispatcher.floor, closure).tolist()]

    def _warn(self, text: str) -> None:
        self._node.get_logger().warning(text)
