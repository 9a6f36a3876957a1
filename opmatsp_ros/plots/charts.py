"""Charts: cost per robot (the paper's Figure 11), a timeline, the front, and the progress of runs."""

import math
from collections.abc import Mapping, Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import PolyCollection
from matplotlib.patches import Patch

from opmatsp_ros.model import Plan, Problem
from opmatsp_ros.plots import style
from opmatsp_ros.plots.colors import robot_color
from opmatsp_ros.plots.tracks import Leg, empty_travel, finishes_of, with_trips

MOST_ROWS = 60
"""Robots named along the axis; past this, every few are."""

_CHARGING: dict[str, Any] = {"facecolor": "white", "edgecolor": style.CHARGER, "hatch": "//////", "lw": 0.6}
_Bar = tuple[int, float, float]
"""A robot's index, and where its bar begins and ends."""


def draw_costs(axes: Axes, plan: Plan) -> None:
    """Each robot's distance. The bars add up to the sum of cost."""
    sums = [
        (sum(v.travel for v in route), sum(v.own_cost for v in route)) for route in plan.schedule.values()
    ]
    _draw_bars(
        axes,
        plan,
        empty=[(row, own, own + travel) for row, (travel, own) in enumerate(sums)],
        loaded=[(row, 0.0, own) for row, (_, own) in enumerate(sums)],
    )
    axes.set(title="Cost per robot", xlabel="distance (m)")


def draw_timeline(axes: Axes, problem: Problem, plan: Plan) -> None:
    visits = [(row, visit) for row, route in enumerate(plan.schedule.values()) for visit in route]
    _draw_bars(
        axes,
        plan,
        empty=[
            (row, v.start, v.pickup)
            for row, route in enumerate(with_trips(problem, plan)[1].values())
            for v in route
        ],
        loaded=[(row, visit.pickup, visit.finish) for row, visit in visits],
    )
    rows = {robot: row for row, robot in enumerate(plan.schedule)}
    boxes = _boxes([(rows[charge.robot], charge.start, charge.finish) for charge in plan.charges or ()])
    axes.add_collection(PolyCollection(boxes, **_CHARGING))
    axes.axvline(plan.makespan, color=style.INK, linewidth=1, linestyle=":")
    axes.set(title="Timeline", xlabel="time (s); the dotted line is the makespan")
    if len(plan.schedule) <= 20:
        for row, visit in visits:
            name = style.label(visit.task)
            if visit.finish - visit.pickup > 0.011 * len(name) * plan.makespan:
                middle = (visit.pickup + visit.finish) / 2
                axes.text(middle, row, name, color="white", fontsize=8, ha="center", va="center_baseline")
    handles = [
        Patch(facecolor=style.MUTED, alpha=0.3, label="empty"),
        Patch(facecolor=style.MUTED, label="loaded or handling"),
        *([Patch(**_CHARGING, label="charging")] if plan.charges else []),
    ]
    axes.legend(handles=handles, ncols=3, loc="lower right", bbox_to_anchor=(1, 1), borderaxespad=0)


def draw_front(axes: Axes, plan: Plan) -> None:
    travel, makespan = np.array([(one.travel, one.makespan) for one in plan.front]).T
    axes.step(travel, makespan, "o-", where="post", color=style.MUTED, mfc=style.INK, mec=style.INK, ms=4)
    axes.plot(plan.travel, plan.makespan, "o", ms=11, mfc="none", mec=style.ALERT, label="the plan shown")
    axes.set(title=f"Front: {len(travel)} plan{'s' * (len(travel) > 1)}")
    axes.set(xlabel="travel (m)", ylabel="makespan (s)")
    axes.grid(alpha=0.25)
    axes.legend(loc="upper right")


def draw_progress(travel: Axes, backlog: Axes, problem: Problem, runs: Mapping[str, Sequence[Leg]]) -> None:
    """For each run over time: the distance driven empty, and the tasks that are released but not done."""
    times = np.linspace(0, max((leg.end for legs in runs.values() for leg in legs), default=1.0), 300)
    for (name, legs), color in zip(runs.items(), cycle((robot_color(0), style.MUTED))):
        finishes = finishes_of(legs)
        releases = sorted(task.release for task in problem.tasks if task.id in finishes)
        released, done = (np.searchsorted(at, times, "right") for at in (releases, sorted(finishes.values())))
        travel.plot(times, empty_travel(legs, times), color=color, label=name)
        backlog.plot(times, released - done, color=color)
    travel.set(title="Driven empty", xlabel="time (s)", ylabel="m")
    backlog.set(title="Open tasks", xlabel="time (s)")
    travel.legend()


def _boxes(bars: list[_Bar]) -> list[list[tuple[float, float]]]:
    return [[(a, y - 0.4), (b, y - 0.4), (b, y + 0.4), (a, y + 0.4)] for y, a, b in bars]


def _draw_bars(axes: Axes, plan: Plan, empty: list[_Bar], loaded: list[_Bar]) -> None:
    robots = list(plan.schedule)
    # White edges part one task from the next, until there are so many that only edges would show.
    edge = 0.6 if len(robots) <= 2 * MOST_ROWS and len(loaded) <= 100 * len(robots) else 0.0
    for bars, alpha in (empty, 0.3), (loaded, 1.0):
        boxes = _boxes(bars)
        colors = [robot_color(row) for row, _, _ in bars]
        axes.add_collection(PolyCollection(boxes, facecolors=colors, alpha=alpha, edgecolors="w", lw=edge))
    longest = max((end for _, _, end in empty + loaded), default=0.0)
    axes.set(xlim=(0, longest * 1.02 or 1), ylim=(max(len(robots), 1) - 0.4, -0.6))
    rows = range(0, len(robots), math.ceil(len(robots) / MOST_ROWS) or 1)
    axes.set_yticks(rows, [style.label(robots[row]) for row in rows], fontsize=8)
