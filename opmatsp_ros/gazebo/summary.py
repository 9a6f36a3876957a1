"""An outcome, for people."""

from dataclasses import astuple

from rich import box
from rich.console import Group
from rich.table import Table
from rich.text import Text

from opmatsp_ros.gazebo.outcome import Outcome


def summary(outcome: Outcome) -> Group:
    """Ids come from users' files, so none is read as markup."""
    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False)
    table.add_column("robot", overflow="fold")
    for heading in ("tasks", "planned m", "real m", "planned s", "real s", "other m"):
        table.add_column(heading, justify="right")
    rows = [(robot, len(outcome.routes[robot]), figures) for robot, figures in outcome.robots.items()]
    done = sum(count for _, count, _ in rows)
    for name, count, figures in [*rows, ("all", done, outcome.fleet)]:
        table.add_row(Text(name), str(count), *(f"{figure:.1f}" for figure in astuple(figures)))
    lines = [f"task {task!r} was not done: {reason}" for task, reason in outcome.unfinished.items()]
    lines += [f"task {task!r} was done more than once" for task in outcome.repeated]
    verdict = lines or [f"All {done} tasks were done, each once."]
    if outcome.closest_approach is not None:
        verdict.insert(0, f"The closest that two robots came is {outcome.closest_approach:.2f} m.")
    return Group(Text(f"policy: {outcome.policy}"), table, *map(Text, verdict))
