"""Where robots wait for each other, as a heat map."""

from collections import defaultdict

import numpy as np
from matplotlib.axes import Axes

from opmatsp_ros.floor.base import Floats, Point, points, snapped
from opmatsp_ros.model import Plan, Problem
from opmatsp_ros.plots import style
from opmatsp_ros.plots.ground import Ground


def waits(problem: Problem, plan: Plan) -> dict[Point, float]:
    """The seconds that robots stand at each place while they have work, handling apart."""
    seconds: dict[Point, float] = defaultdict(float)
    opens = {task.id: task.not_before for task in problem.tasks}
    for robot in problem.robots:
        rows, visits = np.array(plan.paths[robot.id]), plan.schedule[robot.id]
        times = rows[:, 0].clip(robot.ready_in, visits[-1].finish if visits else robot.ready_in)
        for visit in visits:  # Until its pod is ready, a robot would have waited anyway.
            times = times - (rows[:, 0].clip(visit.start, max(opens[visit.task], visit.start)) - visit.start)
        for index in np.flatnonzero((rows[1:, 1:] == rows[:-1, 1:]).all(axis=1)).tolist():
            seconds[_key(rows[index, 1:])] += times[index + 1] - times[index]
    for charge in plan.charges or ():
        seconds[_key(snapped(problem.floor, points([problem.named.find(charge.charger)]))[0])] -= (
            charge.finish - charge.start
        )
    done = [task for task in problem.tasks if task.id not in plan.unassigned]
    for task, place in zip(done, snapped(problem.floor, points(t.destination for t in done)), strict=True):
        seconds[_key(place)] -= task.handling_time
    return {place: float(total) for place, total in seconds.items() if total > 1e-6}


def draw_waits(axes: Axes, problem: Problem, ground: Ground, plan: Plan) -> None:
    found = sorted(waits(problem, plan).items(), key=lambda item: item[1])
    ground.draw(axes)
    total = sum(seconds for _, seconds in found)
    title = (
        f"Where robots wait for each other: {style.number(total)} s in all"
        if found
        else "No robot waits for another"
    )
    axes.set(title=title, xlabel="x (m)", ylabel="y (m)")
    if found:
        (x, y), seconds = np.array([place for place, _ in found]).T, np.array([each for _, each in found])
        sizes = 30 + 170 * seconds / seconds.max()
        dots = axes.scatter(
            x, y, sizes, seconds, cmap="YlOrRd", vmin=-0.25 * seconds.max(), linewidths=0, zorder=3.8
        )
        bar = axes.figure.colorbar(dots, ax=axes, label="seconds", shrink=0.7, pad=0.02)
        bar.ax.set_ylim(0, seconds.max())


def _key(place: Floats) -> Point:
    return round(float(place[0]), 4), round(float(place[1]), 4)
