"""The allocator's entry on /diagnostics, as it is written and as our own tools find it."""

from collections.abc import Mapping
from itertools import islice

from diagnostic_msgs.msg import DiagnosticArray, DiagnosticStatus, KeyValue
from rclpy.node import Node

from opmatsp_ros.dispatch import Status

TOPIC = "/diagnostics"
VEHICLES = ": VDA 5050 vehicles"
"""The end of the name of the vda5050 node's entry."""
_SUFFIX = ": task allocation"
_IN_SUMMARY = 3
_EXPLAINED = 50


def describe(
    node: Node, status: Status, solvers: Mapping[str, str], setup: Mapping[str, str]
) -> DiagnosticStatus:
    """`solvers` says what is wrong with each solver service; `setup` holds further values."""
    ailing = [name for name, trouble in solvers.items() if trouble]
    causes = status.robot_causes
    # Faults come first, so that a crowd of paused robots cannot push them out.
    urgent = (robot for robot in (*status.troubled, *status.lost, *status.overdue) if robot in causes)
    explained = list(dict.fromkeys([*urgent, *causes]))[:_EXPLAINED]
    concerns = {
        **dict.fromkeys(failures(status), True),
        f"{len(status.lost)} robots lost": status.lost,
        f"{len(status.overdue)} robots overdue": status.overdue,
        f"{status.stranded} tasks stranded": status.stranded,
        f"{status.blocked} tasks do not advance": status.blocked,
        f"{status.late} tasks will be late": status.late,
        f"chargers that do not work: {', '.join(status.charger_faults)}": status.charger_faults,
        **{
            f"robot {robot} {causes[robot]}": True
            for robot in status.troubled[:_IN_SUMMARY]
            if robot in causes
        },
        f"{len(status.troubled) - _IN_SUMMARY} more robots need a look": status.troubled[_IN_SUMMARY:],
        "tasks wait and no robot's position has been heard": status.queued and not status.robots,
        "planning with STA as a fallback": status.fallback,
        f"no plans from {', '.join(ailing)}": ailing,
    }
    message = "; ".join(text for text, present in concerns.items() if present)
    values = {
        "queued": status.queued,
        "committed": status.committed,
        "stranded": status.stranded,
        "blocked": status.blocked,
        "oldest_wait": f"{status.oldest_wait:.1f}",
        "robots": status.robots,
        "lost": ", ".join(status.lost),
        "overdue": ", ".join(status.overdue),
        "paused": ", ".join(status.paused),
        "solver": status.solver,
        "solve_time": f"{status.solve_time:.3f}",
        "gap": f"{status.gap:.4f}",
        "fallback": status.fallback,
        **({"late": status.late} if status.late else {}),
        **_batteries(status),
        **{f"robot {robot}": causes[robot] for robot in explained},
        **{f"task {task}": cause for task, cause in status.task_causes.items()},
        **{f"service {name}": trouble or "ok" for name, trouble in solvers.items()},
        **setup,
    }
    level = DiagnosticStatus.WARN if message else DiagnosticStatus.OK
    return DiagnosticStatus(
        level=DiagnosticStatus.ERROR if failures(status) else level,
        name=f"{node.get_namespace()}/{node.get_name()}".lstrip("/") + _SUFFIX,
        message=message or "ok",
        hardware_id=node.get_namespace(),
        values=[KeyValue(key=key, value=str(value)) for key, value in values.items()],
    )


def failures(status: Status) -> list[str]:
    """What stops the whole fleet."""
    causes = {"journal": status.journal_error, "nothing is released": status.traffic_error}
    return [f"{what}: {cause}" for what, cause in causes.items() if cause]


def _batteries(status: Status) -> dict[str, str]:
    if status.lowest_charge is None:
        return {}
    return {
        "lowest_charge": f"{status.lowest_charge:.3f}",
        "mean_charge": f"{status.mean_charge:.3f}",
        "charging": ", ".join(status.charging),
        **{f"battery {robot}": course for robot, course in islice(status.batteries.items(), _EXPLAINED)},
        **{f"charger {name}": fault for name, fault in status.charger_faults.items()},
    }


def read(message: DiagnosticArray, namespace: str) -> dict[str, str] | None:
    """The values from this namespace's allocator, with its summary as `health`. All zones share the topic."""
    return _read(message, namespace, _SUFFIX, "health")


def read_vehicles(message: DiagnosticArray, namespace: str) -> dict[str, str] | None:
    """Likewise from its vda5050 node."""
    return _read(message, namespace, VEHICLES, "vda5050")


def _read(message: DiagnosticArray, namespace: str, suffix: str, summary: str) -> dict[str, str] | None:
    for status in message.status:
        if status.hardware_id == namespace and status.name.endswith(suffix):
            return {summary: status.message} | {pair.key: pair.value for pair in status.values}
    return None
