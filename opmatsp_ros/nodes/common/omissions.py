"""Points that a Task message may have left out. It cannot say so: an unset point is (0, 0)."""

import math
from collections.abc import Mapping

from opmatsp_ros import msg
from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.locations import Locations, describe
from opmatsp_ros.model import Task
from opmatsp_ros.model.listing import quoted
from opmatsp_ros.model.naming import names_in
from opmatsp_ros.model.problem import After
from opmatsp_ros.nodes.common import convert
from opmatsp_ros.nodes.common.parameters import Parameters

_SAME_PLACE = 0.05
_DECADE = 10 * 365 * 86_400.0
_REMEDY = "set origin_intended if that is meant"


def declare_refusal(parameters: Parameters) -> bool:
    return parameters.declare(
        "refuse_origin", False, "Refuse a Task message with a point at (0, 0), unless it has origin_intended."
    )


def remark(message: msg.Task, refuse: bool) -> str:
    """What its sender should know of a valid task, if anything. With `refuse`, (0, 0) raises InputError."""
    wanted, other = ("target", "station") if message.kind == msg.Task.MOVE else ("station", "target")
    at_origin = [name for name in ("pod", wanted) if _is_unset(message, name) and not message.origin_intended]
    remarks = []
    if at_origin:
        verb = "is" if len(at_origin) == 1 else "are"
        remarks.append(f"its {' and '.join(at_origin)} {verb} (0, 0), as when left out; {_REMEDY}")
        if refuse:
            raise InputError(f"task {message.id!r}: {remarks[0]}")
    if not _is_unset(message, other):
        remarks.append(f"its {other} is ignored, as this kind of task has none")
    if message.pod.z or getattr(message, wanted).z:
        remarks.append("its z is ignored")
    return "; ".join(remarks)


def disagreements(task: Task, locations: Locations) -> list[str]:
    """Where coordinates have won over a name that stands for another place."""
    return [
        f"its {key} is {describe(point)}, but that location is at {describe((x, y))}; the coordinates count"
        for key, name in names_in(task).items()
        if isinstance(point := vars(task)[key], tuple) and name in locations
        for x, y in [locations.find(name)]
        if math.dist(point, (x, y)) > _SAME_PLACE
    ]


def of_times(task: Task, now: float) -> str:
    """A stamp that is years off was meant for another clock, or as seconds from now."""
    for key in "not_before", "deadline":
        time = vars(task)[key]
        if time and not isinstance(time, After) and abs(time - now) > _DECADE:
            side = "after" if time > now else "before"
            return (
                f"its {key} is years {side} the allocator's clock, which may be simulated; give seconds from "
                f"now (in a message, with {key}_is_relative)"
            )
    return ""


def require_a_point(message: msg.Task) -> None:
    if not message.origin_intended and all(_is_unset(message, name) for name in ("pod", "station", "target")):
        raise InputError(
            f"task {message.id!r}: it has no point at all; give its pod, and its station or target"
        )


def summary(remarks: Mapping[str, str]) -> list[str]:
    """One line for each distinct remark, from task id -> remark."""
    tasks: dict[str, list[str]] = {}
    for task, text in remarks.items():
        tasks.setdefault(text.removeprefix(f"task {task!r}: "), []).append(task)
    return [f"task {quoted(ids)}: {text}" for text, ids in tasks.items()]


def whole_message(task: Task) -> msg.Task:
    """For a task that comes from a file or the journal, and so has left nothing out."""
    message = convert.task_to_message(task)
    message.origin_intended = True
    for key in ("pod", "station", "target"):
        if getattr(task, key) == (0, 0):  # The receiver would look its name up, and may not know it.
            setattr(message, f"{key}_name", "")
    return message


def _is_unset(message: msg.Task, name: str) -> bool:
    named = getattr(message, f"{name}_name").strip()
    return not named and convert.point_from_message(getattr(message, name)) == (0, 0)
