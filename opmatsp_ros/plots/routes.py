"""Routes on the floor, as in the paper's Figures 7 to 10: empty legs dashed, loaded legs solid."""

import math
from collections.abc import Sequence
from itertools import groupby

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.figure import Figure, SubFigure
from matplotlib.lines import Line2D
from matplotlib.transforms import ScaledTranslation

from opmatsp_ros.floor.base import Point
from opmatsp_ros.floor.reach import ways
from opmatsp_ros.model import Problem
from opmatsp_ros.plots import style
from opmatsp_ros.plots.colors import robot_color
from opmatsp_ros.plots.ground import Ground
from opmatsp_ros.plots.tracks import Drive

MOST_PANELS = 60
_MOST_LABELS = 40
_LANES = 5
_DASHES = (0, (2.5, 1.5))


def draw_routes(axes: Axes, problem: Problem, ground: Ground, drives: Sequence[Drive]) -> None:
    """Every robot on one floor."""
    ground.draw(axes)
    _draw_drives(axes, problem, drives, scale=min(1.0, max(0.35, (60 / max(len(drives), 1)) ** 0.3)))
    _draw_robots(axes, problem, range(len(problem.robots)), 70 if len(problem.robots) <= 20 else 30)
    if len(problem.robots) <= _MOST_LABELS / 2:
        for robot in problem.robots:
            _name(axes, robot.id, robot.position, (6, 6), "bold")


def name_tasks(axes: Axes, problem: Problem, unassigned: dict[str, str]) -> None:
    """Cross out the pods that no robot takes, and name all pods if they are few."""
    x, y = np.array([task.pod for task in problem.tasks if task.id in unassigned]).reshape(-1, 2).T
    axes.scatter(x, y, 60, marker="x", c=style.ALERT, zorder=6)
    if len(problem.tasks) <= _MOST_LABELS:
        for pod, tasks in groupby(sorted(problem.tasks, key=lambda task: task.pod), lambda task: task.pod):
            _name(axes, ", ".join(task.id for task in tasks), pod, (5, -11), "normal")


def panel_grid(robots: int, aspect: float) -> tuple[int, int]:
    """Rows and columns of `draw_panels`."""
    panels = min(robots, MOST_PANELS)
    rows = math.ceil(panels / min(10, math.ceil(math.sqrt(2.2 * panels * aspect))))
    return rows, math.ceil(panels / rows)


def draw_panels(figure: SubFigure, problem: Problem, ground: Ground, drives: Sequence[Drive]) -> None:
    """A small floor for each robot, or for each few, since many routes on one floor hide each other."""
    robots = problem.robots
    rows, columns = panel_grid(len(robots), ground.aspect)
    for place, group in enumerate(np.array_split(np.arange(len(robots)), min(len(robots), MOST_PANELS))):
        axes = figure.add_subplot(rows, columns, place + 1, xticks=[], yticks=[])
        names = [robots[index].id for index in group]
        ground.draw(axes, pixels=300, station_size=12)
        members = set(names)
        _draw_drives(axes, problem, [drive for drive in drives if drive.robot in members], scale=0.5)
        _draw_robots(axes, problem, group.tolist(), 30)
        ends = names if len(names) == 1 else [names[0], names[-1]]
        axes.set_title(" to ".join(map(style.label, ends)), fontsize=8, pad=2)


def add_legend(figure: Figure | SubFigure, unassigned: bool = False, chargers: bool = False) -> None:
    def marker(shape: str, name: str, fill: str = style.MUTED, edge: str = style.INK) -> Line2D:
        return Line2D([], [], ls="", marker=shape, mfc=fill, mec=edge, label=name)

    handles = [
        Line2D([], [], color=style.INK, ls=_DASHES, lw=1.8, label="empty"),
        Line2D([], [], color=style.INK, alpha=0.45, lw=2.4, label="loaded"),
        marker("o", "robot's start"),
        marker("s", "pod", edge="none"),
        marker("s", "target", "white", style.MUTED),
        marker("D", "station", "white"),
        *([marker("P", "charger", style.CHARGER, style.CHARGER)] if chargers else []),
        *([marker("x", "unassigned", edge=style.ALERT)] if unassigned else []),
    ]
    # The layout keeps room for a label. It does so for a legend only from matplotlib 3.7 on.
    figure.supxlabel(" ", fontsize=20)
    figure.legend(handles=handles, loc="lower center", ncols=len(handles))


def _draw_drives(axes: Axes, problem: Problem, drives: Sequence[Drive], scale: float) -> None:
    index = {robot.id: i for i, robot in enumerate(problem.robots)}
    moving = [drive for drive in drives if drive.corners or drive.origin != drive.destination]
    lanes = min(_LANES, len(index))
    for lane in range(lanes):
        # Robots that share an aisle are drawn a line's width apart.
        shift = (lane - (lanes - 1) / 2) * 2.2 * scale / 72
        placed = axes.transData + ScaledTranslation(shift, shift, axes.figure.dpi_scale_trans)
        for loaded in True, False:
            some = [d for d in moving if d.loaded == loaded and index[d.robot] % lanes == lane]
            lines = LineCollection(
                [
                    np.array(d.corners)
                    if d.corners
                    else ways(problem.floor, loaded).path(d.origin, d.destination)
                    for d in some
                ],
                colors=[robot_color(index[drive.robot]) for drive in some],
                linewidths=2.4 * scale if loaded else 1.8 * scale**0.5,
                linestyles="solid" if loaded else [_DASHES],
                alpha=(0.5 if len(moving) <= 60 else 0.28) if loaded else 1.0,
                zorder=2 if loaded else 3,
                transform=placed,
            )
            axes.add_collection(lines, autolim=False)

    stations = {task.station for task in problem.tasks}
    carried = [drive for drive in drives if drive.loaded and drive.origin not in stations]
    moved = [drive for drive in carried if drive.destination not in stations]
    for some, points, hollow in (
        (moved, [drive.destination for drive in moved], True),
        (carried, [drive.origin for drive in carried], False),
    ):
        if some:
            colors = [robot_color(index[drive.robot]) for drive in some]
            fill = "white" if hollow else colors
            x, y = np.array(points).T
            axes.scatter(x, y, 32 * scale**2, fill, marker="s", edgecolors=colors, zorder=4)


def _draw_robots(axes: Axes, problem: Problem, indices: Sequence[int], size: float) -> None:
    if indices:
        x, y = np.array([problem.robots[index].position for index in indices]).T
        axes.scatter(x, y, size, [robot_color(index) for index in indices], edgecolors=style.INK, zorder=5)


def _name(axes: Axes, name: str, point: Point, offset: tuple[int, int], weight: str) -> None:
    text = axes.annotate(style.label(name), point, offset, textcoords="offset points", fontsize=8, zorder=7)
    text.set(fontweight=weight, in_layout=False)
    text.set_bbox({"facecolor": "white", "alpha": 0.7, "linewidth": 0, "pad": 0.6})
