"""A site with what a check has found marked on it."""

from collections.abc import Sequence
from itertools import cycle
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from opmatsp_ros.checking import Report
from opmatsp_ros.checking.findings import counted
from opmatsp_ros.floor.base import points
from opmatsp_ros.plots import style
from opmatsp_ros.plots.ground import Ground

_WIDTH = 12.0
_MOST_NAMES = 60
_ROLES = {"parking": ("s", "#9db8e8"), "charger": ("P", "#2e8b47")}
_PROBLEM_SHAPES, _NOTE_COLOR = "oXsD^v<>", "#d98a00"


def findings_sheet(report: Report) -> Figure:
    """Problems are red and notes amber, with a shape for each kind."""
    site, marked = report.site, points((x, y) for each in report.findings for x, y in each.points)
    named = site.named.notable()
    ground = Ground(site, also=np.vstack([marked, points(named)]))
    figure = Figure(figsize=(_WIDTH, min(11.0, 0.9 * _WIDTH * ground.aspect) + 1.3))
    axes = figure.add_subplot(xlabel="x (m)", ylabel="y (m)")
    ground.draw(axes)
    _scatter(axes, named, "location", 9, marker="o", c=style.MUTED, linewidths=0)
    for role, (shape, color) in _ROLES.items():
        _scatter(axes, site.named.with_role(role), role, 70, marker=shape, c=color, linewidths=0)
    _scatter(
        axes,
        [robot.position for robot in site.robots],
        "robot",
        45,
        marker="o",
        c="white",
        edgecolors=style.INK,
    )
    for point in named if len(named) <= _MOST_NAMES else ():
        axes.annotate(
            style.label(point.name), point, (6, 6), textcoords="offset points", fontsize=7, zorder=7
        )
    kinds = dict.fromkeys((each.kind, each.problem) for each in report.findings if each.points)
    for (kind, problem), shape in zip(kinds, cycle(_PROBLEM_SHAPES), strict=False):
        places = [
            p for each in report.findings if (each.kind, each.problem) == (kind, problem) for p in each.points
        ]
        color = style.ALERT if problem else _NOTE_COLOR
        _scatter(axes, places, kind, 170, marker=shape, facecolors="none", edgecolors=color, linewidths=1.6)
    axes.set_title(f"{counted(report.problems, 'problem')} on {report.summary}", wrap=True)
    if axes.get_legend_handles_labels()[0]:
        figure.supxlabel(" ", fontsize=20)  # Keeps room for the legend.
        figure.legend(loc="lower center", ncols=8)
    return figure


def _scatter(axes: Axes, places: Sequence[Sequence[float]], label: str, size: float, **look: Any) -> None:
    if places:
        x, y = np.array(places).T
        axes.scatter(x, y, size, label=label, zorder=5, **look)
