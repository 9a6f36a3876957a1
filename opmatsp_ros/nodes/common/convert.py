"""Robots, tasks and plans to messages and back. A bad message raises InputError."""

import math
from array import array
from collections.abc import Collection, Iterable, Mapping, Sequence
from typing import cast

from builtin_interfaces.msg import Time
from geometry_msgs.msg import Point as PointMessage
from geometry_msgs.msg import Pose

from opmatsp_ros import msg
from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.locations import NamedPoint, name_of
from opmatsp_ros.model import Kind, Plan, Point, Robot, Task, Trip, Visit
from opmatsp_ros.model.plan import FIGURES
from opmatsp_ros.model.problem import After

_KINDS = {getattr(msg.Task, kind.name): kind for kind in Kind}
_PURPOSES = {msg.Task.CHARGE: "charge", msg.Task.PARK: "park"}
LAST_STAMP = 2.0**31 - 1
"""In January 2038."""


def point_from_message(message: PointMessage) -> Point:
    return message.x, message.y


def point_to_message(point: Point) -> PointMessage:
    return PointMessage(x=float(point[0]), y=float(point[1]))


def pose_from_message(message: Pose) -> tuple[float, float, float]:
    """(x, y, yaw)."""
    q = message.orientation
    yaw = math.atan2(2 * (q.w * q.z + q.x * q.y), q.w * q.w + q.x * q.x - q.y * q.y - q.z * q.z)
    return message.position.x, message.position.y, yaw


def robot_from_message(message: msg.Robot) -> Robot:
    return Robot(
        message.id,
        _place(message, "position", filled_in=False),
        message.speed,
        message.ready_in,
        message.capabilities,
        None if message.battery < 0 else message.battery,
        message.range or None,
        message.charge_time or None,
    )


def robot_to_message(robot: Robot) -> msg.Robot:
    return msg.Robot(
        id=robot.id,
        position=point_to_message(robot.position),
        speed=robot.speed,
        ready_in=robot.ready_in,
        capabilities=sorted(robot.capabilities),
        **battery_fields(robot),
    )


def battery_fields(robot: Robot) -> dict[str, float]:
    battery = -1.0 if robot.battery is None else robot.battery
    return {"battery": battery, "range": robot.range or 0.0, "charge_time": robot.charge_time or 0.0}


def seconds_of(stamp: Time) -> float:
    return float(stamp.sec + stamp.nanosec / 1e9)


def task_from_message(message: msg.Task, filled_in: bool = False) -> Task:
    """A name whose point is left out stays a name, to be looked up, unless all are `filled_in`."""
    kind = _KINDS.get(message.kind)
    if filled_in and message.kind in _PURPOSES:
        place = cast(Point, _place(message, "pod", filled_in))
        return Trip.to(message.id, place, _PURPOSES[message.kind], message.handling_time)
    if kind is None:
        known = ", ".join(f"{number} ({name})" for number, name in _KINDS.items())
        raise InputError(f"task {message.id!r}: kind {message.kind} is not one of {known}")
    wanted, other = ("target", "station") if kind is Kind.MOVE else ("station", "target")
    destination = _place(message, wanted, filled_in)
    # A message cannot leave a point out. But filling in only the wrong one would send the pod to the origin.
    if destination == (0, 0) and _place(message, other, filled_in) != (0, 0):
        raise InputError(f"task {message.id!r}: a {kind} task takes a {wanted}, not a {other}")
    return Task(
        message.id,
        kind,
        _place(message, "pod", filled_in),
        station=None if kind is Kind.MOVE else destination,
        target=destination if kind is Kind.MOVE else None,
        handling_time=message.handling_time,
        priority=message.priority,
        needs=message.needs,
        pod_id=message.pod_id,
        not_before=_time(message, "not_before") or 0.0,
        deadline=_time(message, "deadline"),
    )


def task_to_message(task: Task) -> msg.Task:
    """`release` is dropped: a task is released by sending it."""
    return msg.Task(
        id=task.id,
        kind=getattr(msg.Task, task.purpose.upper() if isinstance(task, Trip) else task.kind.name),
        pod=_point_or_nothing(task.pod),
        station=_point_or_nothing(task.station),
        target=_point_or_nothing(task.target),
        handling_time=task.handling_time,
        priority=task.priority,
        needs=sorted(task.needs),
        pod_id=task.pod_id,
        pod_name=name_of(task.pod),
        station_name=name_of(task.station),
        target_name=name_of(task.target),
        not_before=_stamp(task.not_before or None),
        deadline=_stamp(task.deadline),
        not_before_is_relative=isinstance(task.not_before, After),
        deadline_is_relative=isinstance(task.deadline, After),
    )


def routes_from_messages(messages: Iterable[msg.Route]) -> dict[str, list[str]]:
    routes: dict[str, list[str]] = {}
    for message in messages:
        if message.robot in routes:
            raise InputError(f"robot {message.robot!r} has two routes; give each robot one")
        routes[message.robot] = list(message.tasks)
    return routes


def routes_to_messages(routes: Mapping[str, Sequence[str]]) -> list[msg.Route]:
    """Without costs, as `initial_routes`."""
    return [msg.Route(robot=robot, tasks=list(tasks)) for robot, tasks in routes.items()]


def exclusions_from_messages(messages: Iterable[msg.Exclusion]) -> dict[str, list[str]]:
    exclusions: dict[str, list[str]] = {}
    for message in messages:
        exclusions.setdefault(message.task, []).extend(message.robots)
    return exclusions


def exclusions_to_messages(exclusions: Mapping[str, Collection[str]]) -> list[msg.Exclusion]:
    return [msg.Exclusion(task=task, robots=sorted(robots)) for task, robots in exclusions.items()]


def plan_to_message(plan: Plan) -> msg.Plan:
    """The caller fills in the header."""
    message = msg.Plan(
        routes=[
            _route(robot, tasks, plan.schedule.get(robot, ()), plan.names)
            for robot, tasks in plan.routes.items()
        ],
        unassigned=list(plan.unassigned),
        unassigned_reasons=list(plan.unassigned.values()),
        late=list(plan.late),
        late_by=list(plan.late.values()),
        charges=[msg.Charge(**charge._asdict()) for charge in plan.charges or ()],
    )
    for route in message.routes if plan.paths else ():
        visits = plan.schedule[route.robot]
        route.pickups, route.finishes = [visit.pickup for visit in visits], [visit.finish for visit in visits]
        route.path_t, route.path_x, route.path_y = (
            array("d", axis) for axis in zip(*plan.paths[route.robot], strict=True)
        )
    for name in FIGURES:
        # An int or a numpy bool in the wrong field aborts the process when the message is sent.
        setattr(message, name, type(getattr(message, name))(getattr(plan, name)))
    return message


def _route(
    robot: str, tasks: Sequence[str], visits: Sequence[Visit], names: Mapping[str, Mapping[str, str]]
) -> msg.Route:
    named = [names.get(task, {}) for task in tasks] if names else []
    travel = sum((visit.travel for visit in visits), 0.0)
    return msg.Route(
        robot=robot,
        tasks=list(tasks),
        travel=travel,
        sum_of_cost=travel + sum(visit.own_cost for visit in visits),
        finish=visits[-1].finish if visits else 0.0,
        pod_names=[each.get("pod", "") for each in named],
        destination_names=[each.get("station") or each.get("target", "") for each in named],
    )


def _place(message: msg.Task | msg.Robot, key: str, filled_in: bool) -> Point | str:
    point, name = point_from_message(getattr(message, key)), getattr(message, f"{key}_name").strip()
    if not name:
        return point
    return NamedPoint(point, name) if filled_in or point != (0, 0) else str(name)


def _time(message: msg.Task, key: str) -> float | None:
    seconds = seconds_of(getattr(message, key))
    return None if not seconds else After(seconds) if getattr(message, f"{key}_is_relative") else seconds


def _stamp(seconds: float | None) -> Time:
    """Zero is none, so a time of zero becomes a nanosecond. One past the last stamp is as good as never."""
    whole, part = divmod(min(seconds or 0.0, LAST_STAMP), 1)
    nanoseconds = min(round(part * 1e9), 999_999_999)
    return Time(sec=int(whole), nanosec=nanoseconds or int(seconds is not None and not whole))


def _point_or_nothing(place: Point | str | None) -> PointMessage:
    return point_to_message(place) if isinstance(place, tuple) else PointMessage()


def robot_state(robot: Robot, paused: bool, features: Sequence[str]) -> msg.RobotState:
    return msg.RobotState(
        id=robot.id,
        pose=Pose(position=point_to_message(robot.position)),
        paused=paused,
        speed=robot.speed,
        capabilities=sorted(robot.capabilities),
        features=features,
        **battery_fields(robot),
    )
