"""Charts over time of what a shift adds: each robot's charge, and how near each task came to its deadline."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.ticker import PercentFormatter

from opmatsp_ros.model import Charge, Problem
from opmatsp_ros.model.plan import Path
from opmatsp_ros.plots import style
from opmatsp_ros.plots.colors import robot_color
from opmatsp_ros.traffic.checker.batteries import charge_along

_MOST_NAMED = 15


def draw_charge(
    axes: Axes, problem: Problem, paths: Mapping[str, Path], charges: Sequence[Charge], title: str
) -> None:
    end = max([1e-9, *(path[-1][0] for path in paths.values()), *(charge.finish for charge in charges)])
    width = 1.3 if len(problem.robots) <= 12 else 0.6
    for index, robot in enumerate(problem.robots):
        if robot.battery is not None:
            times, levels = charge_along(robot, paths[robot.id], charges).T
            axes.plot([*times, end], [*levels, levels[-1]], color=robot_color(index), lw=width)
    axes.axhspan(0, problem.reserve, color=style.KEEPOUT, lw=0)
    stops = f"{len(charges):,} stop{'s' * (len(charges) != 1)}"
    axes.set(
        title=f"{title}: {stops}; the band is the reserve", xlabel="time (s)", xlim=(0, end), ylim=(0, 1.02)
    )
    axes.yaxis.set_major_formatter(PercentFormatter(1.0))


def draw_deadlines(axes: Axes, problem: Problem, finishes: Mapping[str, float], title: str) -> None:
    due = {
        t.id: (finishes[t.id], t.deadline)
        for t in problem.tasks
        if t.deadline is not None and t.id in finishes
    }
    finish, deadline = np.array(list(due.values()), np.float64).reshape(-1, 2).T
    late = finish > deadline + 1e-6
    for some, color in (~late, style.MUTED), (late, style.ALERT):
        axes.scatter(
            finish[some], (deadline - finish)[some], 14 if len(due) <= 300 else 5, color, linewidths=0
        )
    for name, x, y in zip(due, finish, deadline - finish, strict=True) if len(due) <= _MOST_NAMED else ():
        text = axes.annotate(style.label(name), (x, y), (-4, 0), textcoords="offset points", fontsize=7)
        text.set(ha="right", va="center", in_layout=False)
    axes.margins(0.08)
    axes.axhline(0, color=style.INK, lw=0.8)
    axes.set(
        title=f"{title}: {late.sum():,} of {len(due):,} late", xlabel="finish (s)", ylabel="time to spare (s)"
    )
