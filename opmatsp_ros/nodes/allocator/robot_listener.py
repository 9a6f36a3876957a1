"""Which robots there are and where they stand, from their own topics or from a fleet manager."""

import math
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from itertools import islice
from typing import Any

from geometry_msgs.msg import Pose
from rclpy.node import Node
from sensor_msgs.msg import BatteryState

from opmatsp_ros import msg
from opmatsp_ros.dispatch import Dispatcher
from opmatsp_ros.dispatch.values import FEATURES
from opmatsp_ros.errors import InputError
from opmatsp_ros.model import MAX_ROBOTS, Point, Robot, checks
from opmatsp_ros.model.problem import check_size
from opmatsp_ros.names import MAX_LENGTH, topic_name
from opmatsp_ros.nodes.allocator.batteries import Batteries
from opmatsp_ros.nodes.allocator.task_lists import TaskLists
from opmatsp_ros.nodes.common import poses, qos, wiring
from opmatsp_ros.nodes.common.convert import point_from_message, pose_from_message
from opmatsp_ros.nodes.common.frames import check_frame
from opmatsp_ros.nodes.common.parameters import Parameters
from opmatsp_ros.nodes.common.robot_topics import robot_subscription

_PRESENCE_PERIOD = 0.2
_NOT_YET = 10.0
"""Seconds until a robot counts as ready, while its first charge is awaited."""
_EXPLAINED = 50
"""Unheard robots whose cause is looked up."""
_DISCOVERY = 10.0
"""Seconds after the start within which a robot that is running has been heard."""


class RobotListener:
    """Tells the dispatcher of every sighting of a robot.

    A sighting counts from when it arrives. Its stamp is never read, because a robot's clock may differ.
    """

    def __init__(
        self,
        node: Node,
        parameters: Parameters,
        dispatcher: Dispatcher,
        lists: TaskLists,
        frame: str,
        now: Callable[[], float],
        warn: Callable[[str], None],
    ) -> None:
        self._node, self._parameters, self._dispatcher = node, parameters, dispatcher
        self._frame, self._now, self._warn = frame, now, warn
        self._lists = lists
        self.on_sighting: Callable[[Robot], None] = lambda robot: None
        self.listed: dict[str, Robot] = {}
        """The robots of parameter `robots`, all but their positions."""
        self._subscriptions: dict[str, list[Any]] = {}
        self._last_seen: dict[str, Point] = {}
        self._poses: dict[str, Pose] = {}
        self._ignored: dict[str, str] = {}
        """Why each robot's latest message was of no use."""
        self._started = time.monotonic()
        self._seen_paused: set[str] = set()
        self._checked_presence = 0.0
        declare = parameters.declare
        self._source = declare(
            "pose_source", "pose", "The topic of each of `robots`: pose, odom or amcl_pose."
        )
        checks.one_of("pose_source", self._source, poses.SOURCES)
        self._speed = checks.positive(
            "speed", declare("speed", 1.0, "Metres per second of each of `robots` that has no `speeds.NAME`.")
        )
        self._batteries = Batteries(parameters, bool(dispatcher.locations.with_role("charger")), warn)
        self._features: dict[str, frozenset[str]] = {}
        nobody: list[str] = []
        self._values: dict[str, Any] = {
            "robots": declare(
                "robots", nobody, "Ids of the robots that publish their own pose topic.", changeable=True
            ),
            "paused": declare("paused", nobody, "Ids of robots that get no new tasks.", changeable=True),
        }
        self.prepare({})()
        node.create_subscription(msg.FleetState, "fleet_state", self._on_fleet_state, qos.FLEET_STATE)
        node.create_subscription(msg.RobotFeatures, "robot_features", self._on_features, qos.FEATURES)

    def prepare(self, changes: Mapping[str, Any]) -> Callable[[], None]:
        """Check new values of parameters, and return what puts them into effect."""
        ids = changes.get("robots", self._values["robots"])
        check_size("robot", len(ids), MAX_ROBOTS)
        self._lists.check(ids)
        for robot in ids:
            self._declare_traits(topic_name(robot))
        values = self._values | {name: value for name, value in changes.items() if name in self._values}
        listed = {
            robot: Robot(
                robot,
                (0, 0),
                speed=values[f"speeds.{topic_name(robot)}"],
                capabilities=values[f"capabilities.{topic_name(robot)}"],
            )
            for robot in ids
        }
        return partial(self._adopt, values, listed)

    def refresh(self) -> None:
        """AMCL publishes only while its robot moves, so the robot is alive while the publisher exists."""
        now = self._now()
        if self._source != "amcl_pose" or 0 <= now - self._checked_presence < _PRESENCE_PERIOD:
            return
        self._checked_presence = now
        for robot, position in self._last_seen.items():
            if self._node.count_publishers(self._subscriptions[robot][0].topic_name):
                self._observe(replace(self.listed[robot], position=position), now)

    def dismiss_paused(self, lost: Iterable[str]) -> None:
        """A robot that pauses and then falls silent has left, which is no fault."""
        for robot in self._seen_paused.intersection(lost):
            self._seen_paused.remove(robot)
            self._dispatcher.leave(robot, self._now())

    def unheard(self) -> dict[str, str]:
        """Why no position comes from each robot that is listed, or whose messages are ignored."""
        heard = {robot.id for robot in self._dispatcher.robots()}
        silent = islice((robot for robot in self.listed if robot not in heard), _EXPLAINED)
        causes = {robot: wiring.why_silent(self._node, self._subscriptions[robot][0]) for robot in silent}
        return causes | {robot: cause for robot, cause in self._ignored.items() if robot not in heard}

    def heading_of(self, robot: str) -> float | None:
        """None while its orientation has never been other than a message's default."""
        return round(pose_from_message(self._poses[robot])[2], 3) if robot in self._poses else None

    def check_paused(self) -> None:
        """A misspelt id leaves its robot working."""
        if self.paused and time.monotonic() - self._started > _DISCOVERY:
            known = {*self.listed, *(task_list.robot for task_list in self._dispatcher.lists())}
            for robot in sorted(self.paused - known):
                self._warn(f"parameter 'paused' names robot {robot!r}, but none with that id is known")

    def _ignore(self, robot: str, what: str, error: InputError) -> None:
        self._warn(f"ignoring {what}: {error}")
        self._ignored[robot[:MAX_LENGTH]] = f"the allocator ignores {what}: {error}"
        if len(self._ignored) > _EXPLAINED:
            del self._ignored[next(iter(self._ignored))]

    def _declare_traits(self, name: str) -> None:
        traits: dict[str, tuple[Any, str]] = {
            f"speeds.{name}": (self._speed, "Metres per second of this robot."),
            f"capabilities.{name}": ([], "What this robot can do, for tasks' needs."),
        }
        for key, (default, description) in traits.items():
            if key not in self._values:
                self._values[key] = None  # A value of the wrong type stays refused until it is set anew.
                self._values[key] = self._parameters.declare(key, default, description, changeable=True)

    def _adopt(self, values: dict[str, Any], listed: dict[str, Robot]) -> None:
        self._values, self.listed, self.paused = values, listed, set(values["paused"])
        for robot in self._subscriptions.keys() - listed.keys():
            for subscription in self._subscriptions.pop(robot):
                self._node.destroy_subscription(subscription)
            self._last_seen.pop(robot, None)
            self._ignored.pop(robot, None)
            self._batteries.forget(robot)
            self._dispatcher.leave(robot, self._now())
        for robot in listed:
            if robot not in self._subscriptions:
                self._lists.reserve(robot)
                callback = partial(self._on_pose, robot)
                self._subscriptions[robot] = [
                    robot_subscription(
                        self._node, poses.SOURCES[self._source], robot, self._source, callback, each
                    )
                    for each in poses.profiles(self._source)
                ]
                if self._batteries.are_heard:
                    hear = partial(self._batteries.hear, robot)
                    self._subscriptions[robot].append(
                        robot_subscription(self._node, BatteryState, robot, "battery_state", hear, qos.POSES)
                    )

    def _has_battery(self, robot: str) -> bool:
        return bool(self._node.count_publishers(self._subscriptions[robot][-1].topic_name))

    def _on_features(self, message: msg.RobotFeatures) -> None:
        self._features.pop(message.robot, None)
        self._features[message.robot] = self._known(message.robot, message.features)
        if len(self._features) > 2 * MAX_ROBOTS:
            del self._features[next(iter(self._features))]

    def _known(self, robot: str, features: Sequence[str]) -> frozenset[str]:
        for unknown in sorted(set(features).difference(FEATURES))[:1]:
            self._warn(
                f"robot {robot[:MAX_LENGTH]!r}: feature {unknown[:40]!r} is not one of {', '.join(FEATURES)}"
            )
        return frozenset(features).intersection(FEATURES)

    def _on_pose(self, robot: str, message: Any) -> None:
        if robot not in self.listed:  # It was removed while this message waited.
            return
        try:
            check_frame(message.header.frame_id, self._frame)
            seen = replace(self.listed[robot], position=point_from_message(poses.pose_in(message).position))
        except InputError as error:
            self._last_seen.pop(robot, None)
            self._ignore(robot, f"{topic_name(robot)}/{self._source}", error)
            return
        self._last_seen[robot] = seen.position
        self._note_pose(robot, poses.pose_in(message))
        self._observe(seen, self._now())

    def _on_fleet_state(self, message: msg.FleetState) -> None:
        try:
            check_frame(message.header.frame_id, self._frame)
        except InputError as error:
            for state in message.robots[:_EXPLAINED]:
                self._ignore(state.id, "fleet_state", error)
        else:
            self._observe_states(message.robots, self._now())

    def _observe_states(self, states: Iterable[msg.RobotState], now: float) -> None:
        for state in states:
            try:
                position = point_from_message(state.pose.position)
                robot = Robot(
                    state.id,
                    position,
                    state.speed,
                    capabilities=state.capabilities,
                    range=state.range or None,
                    charge_time=state.charge_time or None,
                )
                self._lists.reserve(robot.id)
            except InputError as error:
                self._ignore(state.id, "a robot of fleet_state", error)
            else:
                if not state.battery < 0:
                    self._batteries.note(robot.id, state.battery)
                self._note_pose(robot.id, state.pose)
                self._observe(robot, now, state.paused, state.features, state.detail)

    def _note_pose(self, robot: str, pose: Pose) -> None:
        turn = pose.orientation
        if (turn.z or robot in self._poses) and math.isfinite(turn.x + turn.y + turn.z + turn.w):
            self._poses[robot] = pose
            if len(self._poses) > 2 * MAX_ROBOTS:
                del self._poses[next(iter(self._poses))]

    def _observe(
        self, robot: Robot, now: float, paused: bool = False, features: Sequence[str] = (), detail: str = ""
    ) -> None:
        self._ignored.pop(robot.id, None)
        paused |= robot.id in self.paused
        (self._seen_paused.add if paused else self._seen_paused.discard)(robot.id)
        if robot.id in self.listed and self._batteries.is_awaited(
            robot.id, partial(self._has_battery, robot.id)
        ):
            robot = replace(robot, ready_in=_NOT_YET)
        known = self._known(robot.id, features) if features else self._features.get(robot.id, ())
        self._dispatcher.observe(self._batteries.of(robot), now, paused, known, detail)
        self.on_sighting(robot)
