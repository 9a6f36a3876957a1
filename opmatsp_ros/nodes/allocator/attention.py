"""Whatever needs a person, for the top of the page: robots first, and one line for tasks with one cause."""

import math
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice

from opmatsp_ros.dispatch import Status
from opmatsp_ros.dispatch.explain.rows import Row
from opmatsp_ros.dispatch.explain.status import EXPLAINED
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.nodes.common import diagnostics

_MOST_ROBOTS = 50
_NAMED_TASKS = 3


def concerns(
    state: State, status: Status, held: Sequence[str], solvers: Mapping[str, str], remark: str
) -> Iterator[Row]:
    """`solvers` says what is wrong with each solver service, and `remark` what is with traffic control."""
    for text in diagnostics.failures(status):
        yield {"level": "error", "text": text}
    unheard = status.robot_causes.keys() - state.fleet.records.keys()
    robots = sorted({*status.troubled, *status.lost, *status.overdue, *unheard})
    told = [
        f"robot {robot} {status.robot_causes.get(robot, 'needs a look')}" for robot in robots[:_MOST_ROBOTS]
    ]
    for robot, text in zip(robots, told, strict=False):
        yield {"level": "warning", "text": text} | ({} if robot in unheard else {"robot": robot})
    for robot in held[:_MOST_ROBOTS]:
        yield {"level": "note", "text": f"robot {robot} is held by an operator", "robot": robot}
    yield from _of_tasks(state, status, told)
    others = {
        f"{len(robots) - _MOST_ROBOTS} more robots need a look": len(robots) > _MOST_ROBOTS,
        **{f"charger {name} is avoided: {fault}": True for name, fault in status.charger_faults.items()},
        **{f"no plans from {name}: {trouble}": trouble for name, trouble in solvers.items()},
        f"planning with STA as a fallback: {status.fallback}": status.fallback and not any(solvers.values()),
        "tasks wait, and no robot's position has been heard": status.queued and not status.robots,
        f"traffic control is {remark}": remark,
    }
    yield from ({"level": "warning", "text": text} for text, is_so in others.items() if is_so)


def _of_tasks(state: State, status: Status, told: Sequence[str]) -> Iterator[Row]:
    """Not those that only wait for their own robot, whose trouble has been `told`."""
    stuck = dict(islice(status.task_causes.items(), min(status.stranded + status.blocked, EXPLAINED)))
    by_cause: dict[str, list[str]] = {}
    for task, detail in stuck.items():
        if task in state.ledger.offered or not any(line in detail for line in told):
            parts = (part for part in detail.split("; ") if not part.endswith("after its deadline"))
            by_cause.setdefault("; ".join(parts), []).append(task)
    for cause, tasks in by_cause.items():
        yield {"level": "warning", "text": f"{_named(tasks)}: {cause}", "task": tasks[0]}
    if (unnamed := status.stranded + status.blocked - len(stuck)) > 0:
        yield {"level": "warning", "text": f"further tasks that are stranded, or do not advance: {unnamed:,}"}
    if late := sorted(
        state.late.keys() & state.ledger.open.keys(), key=lambda task: (-state.late[task], task)
    ):
        text = f"{_named(late)}: expected to be late, by up to {math.ceil(state.late[late[0]]):,} s"
        yield {"level": "warning", "text": text, "task": late[0]}


def _named(tasks: Sequence[str]) -> str:
    more = f" and {len(tasks) - _NAMED_TASKS:,} more" * (len(tasks) > _NAMED_TASKS)
    return f"task{'s' * (len(tasks) > 1)} {', '.join(tasks[:_NAMED_TASKS])}{more}"
