"""The dispatcher's settings and its journal, as parameters."""

from pathlib import Path

from opmatsp_ros.dispatch import DispatchSettings
from opmatsp_ros.nodes.common.home import IN_MEMORY, zone_folder
from opmatsp_ros.nodes.common.parameters import Parameters

_SQLITE_SPELLING = ":memory:"
"""Accepted too, though `-p journal:=:memory:` is not valid YAML."""

DESCRIPTIONS = {
    "window": "Seconds for which new tasks are gathered before they are planned.",
    "close_early": "End the window at once, with a short solve, when a robot needs work.",
    "time_limit": "Seconds for each solve.",
    "solver": "The solver to ask for, such as auto, search, ilp or ga.",
    "replan": "False is the paper's mode: windows run their full length and each plan is committed whole.",
    "travel_weight": "Of metres driven empty. While all three weights are zero, the allocator chooses them.",
    "makespan_weight": "Of the last finish time.",
    "delay_weight": "Of the sum of priority times finish time.",
    "robot_timeout": "Seconds without a position after which a robot is lost.",
    "commit_ahead": "Seconds before a task should end at which the robot's next one is committed.",
    "overdue_factor": "A robot is overdue after this many times its task's expected time, plus the grace.",
    "overdue_grace": "Seconds added to what `overdue_factor` allows.",
    "retries": "How often a task that a robot failed is tried again.",
    "queue_limit": "Open tasks at most; more are rejected.",
    "plan_limit": "Tasks in one solve at most; the oldest and most urgent go first.",
    "list_limit": "Tasks in a robot's list at most; committed ones are always listed.",
    "keep_finished": "Seconds for which a finished task is remembered, so that resending it does nothing.",
    "avoid_time": "Seconds for which a task that a robot failed or gave up waits for another robot.",
    "rest_after": "A robot that fails this many different tasks running is rested. 0 means never.",
    "rest_time": "Seconds of its first rest. Each further one is twice as long, up to eight times this.",
    "divert": "Take a task back from a robot that has yet to lift its pod, if another plan is clearly "
    "better.",
    "reserve": "The charge, from 0 to 1, that no robot is planned to fall below.",
    "charge_to": "The charge at which a battery counts as full.",
    "spread": "Send idle robots that can park to where recent tasks suggest that the next will be.",
}


def declare_settings(parameters: Parameters) -> DispatchSettings:
    """All may change while the node runs."""
    return DispatchSettings(
        **{
            name: parameters.declare(name, default, DESCRIPTIONS[name], changeable=True)
            for name, default in vars(DispatchSettings()).items()
        }
    )


def declare_journal(parameters: Parameters, namespace: str) -> Path | None:
    """Where the journal is, or None if it is to be kept in memory."""
    given = parameters.declare(
        "journal",
        "",
        f"The journal's file. Empty for one under the ROS home, by namespace; `{IN_MEMORY}` to keep nothing.",
    )
    if given in (IN_MEMORY, _SQLITE_SPELLING):
        return None
    return Path(given) if given else zone_folder(namespace) / "journal.sqlite3"
