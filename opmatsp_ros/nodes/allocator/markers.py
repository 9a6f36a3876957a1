"""Lanes, robots, routes, releases, pods and stations for RViz."""

import time
from collections.abc import Iterable, Sequence
from functools import cached_property, lru_cache

import numpy as np
from geometry_msgs.msg import Vector3
from rclpy.node import Node
from std_msgs.msg import ColorRGBA, Header
from visualization_msgs.msg import Marker, MarkerArray

from opmatsp_ros.dispatch import Dispatcher
from opmatsp_ros.floor.base import points
from opmatsp_ros.floor.reach import ways
from opmatsp_ros.model import Point, Robot, Task, Trip
from opmatsp_ros.nodes.allocator.traffic import Traffic
from opmatsp_ros.nodes.common.convert import point_to_message
from opmatsp_ros.plots import robot_color

ROUTE_TASKS = 5
"""A route is drawn this many tasks ahead. More would bury the floor in lines that are about to change."""
_PERIOD = 0.2
_SHARE_OF_TIME = 0.1
_MOST_LANE_PIECES = 20_000
_PLACES = {"charger": ColorRGBA(r=0.2, g=0.7, b=0.3, a=1.0), "parking": ColorRGBA(r=0.3, g=0.5, b=0.9, a=1.0)}
_RED = ColorRGBA(r=0.85, g=0.15, b=0.15, a=1.0)
_GREY = ColorRGBA(r=0.35, g=0.35, b=0.35, a=1.0)


class Markers:
    """Draws only while someone listens, and less often when drawing is slow."""

    def __init__(self, node: Node, dispatcher: Dispatcher, traffic: Traffic | None, frame: str) -> None:
        self._dispatcher, self._header = dispatcher, Header(frame_id=frame)
        self._publisher = node.create_publisher(MarkerArray, "markers", 1)
        self._path = lru_cache(maxsize=4096)(self._find_path)
        self._floor, self._traffic = dispatcher.floor, traffic
        self._places: dict[str, int] = {}
        self._set_off: dict[str, tuple[str, Point]] = {}
        self._due = 0.0

    def update(self) -> None:
        started = time.monotonic()
        if started < self._due or not self._publisher.get_subscription_count():
            return
        self._publish(self._scene())
        self._due = started + max(_PERIOD, (time.monotonic() - started) / _SHARE_OF_TIME)

    def clear(self) -> None:
        self._publish([])

    def _publish(self, markers: Iterable[Marker]) -> None:
        # Wiping first also removes what an earlier run of the allocator left behind.
        wipe = Marker(header=self._header, action=Marker.DELETEALL)
        self._publisher.publish(MarkerArray(markers=[wipe, *markers]))

    def _scene(self) -> list[Marker]:
        lists = {task_list.robot: task_list.tasks for task_list in self._dispatcher.lists()}
        markers = list(self._site)
        for robot in self._dispatcher.robots():
            markers += self._robot(robot, lists.get(robot.id, ()))
        markers += self._releases(self._traffic) if self._traffic else []
        listed = {task.id for tasks in lists.values() for task in tasks}
        tasks = self._dispatcher.open_tasks()
        if pods := [task.pod for task in tasks if task.id not in listed]:
            markers.append(self._marker("waiting pods", 0, Marker.CUBE_LIST, 0.5, _GREY, pods))
        if stations := sorted({task.station for task in tasks if task.station}):
            markers.append(self._marker("stations", 0, Marker.SPHERE_LIST, 1.0, _GREY, stations))
        return markers

    @cached_property
    def _site(self) -> list[Marker]:
        """What never changes."""
        markers = [
            self._marker(role, 0, Marker.SPHERE_LIST, 0.4, color, places)
            for role, color in _PLACES.items()
            if (places := self._dispatcher.locations.with_role(role))
        ]
        if (lanes := getattr(self._floor, "lanes", None)) and len(
            segments := lanes.segments()[0]
        ) <= _MOST_LANE_PIECES:
            middles, ahead = lanes.arrows()
            tips, aside = middles + 0.12 * ahead, 0.12 * ahead[:, ::-1] * (1, -1)
            chevrons = [np.stack([tips, middles - 0.12 * ahead + side * aside], axis=1) for side in (1, -1)]
            ends = np.concatenate([segments, *chevrons]).reshape(-1, 2).tolist()
            markers.append(self._marker("lanes", 0, Marker.LINE_LIST, 0.04, _GREY, ends))
        return markers

    def _robot(self, robot: Robot, tasks: Sequence[Task]) -> list[Marker]:
        place, color = self._look(robot.id)
        body = self._marker("robots", place, Marker.CYLINDER, 0.8, color)
        body.pose.position = point_to_message(robot.position)
        label = self._marker("labels", place, Marker.TEXT_VIEW_FACING, 0.8, color)
        label.pose.position = point_to_message((robot.position[0], robot.position[1] + 1))
        label.text = robot.id
        if not tasks:
            self._set_off.pop(robot.id, None)
            return [body, label]
        pods = self._marker(
            "pods",
            place,
            Marker.CUBE_LIST,
            0.5,
            color,
            [task.pod for task in tasks if not isinstance(task, Trip)],
        )
        if self._traffic and robot.id in self._traffic.releases:
            return [body, label, pods]
        route = self._marker("routes", place, Marker.LINE_STRIP, 0.12, color, self._route(robot, tasks))
        return [body, label, route, pods]

    def _look(self, robot: str) -> tuple[int, ColorRGBA]:
        place = self._places.setdefault(robot, len(self._places))
        red, green, blue = map(float, robot_color(place))
        return place, ColorRGBA(r=red, g=green, b=blue, a=1.0)

    def _releases(self, traffic: Traffic) -> list[Marker]:
        """Also of robots that are lost, since those keep theirs."""
        markers = []
        for robot, release in traffic.releases.copy().items():
            (place, color), held = self._look(robot), [waypoint.point for waypoint in release.waypoints]
            if held:
                markers.append(
                    self._marker("releases", place, Marker.LINE_STRIP, 0.4, color, [held[0], *held])
                )
            if held and release.horizon:
                ahead = [held[-1], *release.horizon]
                markers.append(self._marker("routes", place, Marker.LINE_STRIP, 0.08, color, ahead))
        for place, closure in enumerate(traffic.view.closures):
            markers.append(
                self._marker("closures", place, Marker.LINE_STRIP, 0.25, _RED, traffic.outline(closure))
            )
        return markers

    def _route(self, robot: Robot, tasks: Sequence[Task]) -> list[Point]:
        """From where the robot was when its first task came up, since a pose does not show its progress."""
        if self._set_off.get(robot.id, ("",))[0] != tasks[0].id:
            self._set_off[robot.id] = tasks[0].id, robot.position
        corners = [self._set_off[robot.id][1]]
        for task in tasks[:ROUTE_TASKS]:
            for stop, laden in (task.pod, False), (task.destination, True), (task.end, True):
                if stop != corners[-1]:
                    corners += self._path(corners[-1], stop, laden)
        return corners * 2 if len(corners) == 1 else corners

    def _find_path(self, start: Point, end: Point, laden: bool) -> list[Point]:
        """Without its start. There is no way from a robot that is off the map, or if the map has changed."""
        way = ways(self._floor, laden)
        if way.distances(points([start]), points([end]))[0] == np.inf:
            return [end]
        return [(x, y) for x, y in way.path(start, end)[1:].tolist()]

    def _marker(
        self, group: str, place: int, shape: int, size: float, color: ColorRGBA, points: Iterable[Point] = ()
    ) -> Marker:
        # RViz warns of a scale that the shape does not use.
        x, y, z = (0.0, 0.0, size) if shape == Marker.TEXT_VIEW_FACING else (size, size, size)
        if shape in (Marker.LINE_STRIP, Marker.LINE_LIST):
            y = z = 0.0
        return Marker(
            header=self._header,
            ns=group,
            id=place,
            type=shape,
            scale=Vector3(x=x, y=y, z=z),
            color=color,
            points=[point_to_message(point) for point in points],
        )
