"""A site with what a check has found marked on it."""

from collections.abc import Sequence
from itertools import islice
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from opmatsp_ros.checking import Report
from opmatsp_ros.checking.findings import counted
from opmatsp_ros.floor.base import points
from opmatsp_ros.floor.locations import Landmarks
from opmatsp_ros.plots import style
from opmatsp_ros.plots.ground import Ground

_WIDTH = 12.0
_MOST_NAMES = 100
_ROLES = {"parking": ("s", "#9db8e8"), "charger": ("P", "#2e8b47")}
_SHAPES = {
    "one-way trap": "v",
    "no way in": "^",
    "cut off": "s",
    "narrow aisle": "o",
    "task": "X",
    "robot": "p",
}
_NOTE_COLOR = "#d98a00"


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
    # A small graph shows every node's id. Of a large site only the places at fault are named.
    everything = [site.named.find(name) for name in Landmarks.of(site.floor).positions] + named
    at_fault = set(map(tuple, marked.tolist()))
    shown = next((some for some in (everything, named) if 0 < len(set(some)) <= _MOST_NAMES), [])
    labels = {tuple(point): point.name for point in everything if point in at_fault}
    labels = dict(islice(labels.items(), _MOST_NAMES)) | {tuple(point): point.name for point in shown}
    for (x, y), name in labels.items():
        axes.annotate(style.label(name, 28), (x, y), (7, 7), textcoords="offset points", fontsize=7, zorder=7)
    kinds = dict.fromkeys((each.kind, each.problem) for each in report.findings if each.points)
    for kind, problem in kinds:
        places = [
            p for each in report.findings if (each.kind, each.problem) == (kind, problem) for p in each.points
        ]
        color = style.ALERT if problem else _NOTE_COLOR
        label = f"{'problem' if problem else 'note'}: {kind}"
        _scatter(
            axes,
            places,
            label,
            170,
            marker=_SHAPES.get(kind, "D"),
            facecolors="none",
            edgecolors=color,
            linewidths=1.6,
        )
    axes.set_title(f"{counted(report.problems, 'problem')} on {report.summary}", wrap=True)
    if axes.get_legend_handles_labels()[0]:
        figure.supxlabel(" ", fontsize=20)  # Keeps room for the legend.
        figure.legend(loc="lower center", ncols=6)
    return figure


def _scatter(axes: Axes, places: Sequence[Sequence[float]], label: str, size: float, **look: Any) -> None:
    if places:
        x, y = np.array(places).T
        axes.scatter(x, y, size, label=label, zorder=5, **look)
