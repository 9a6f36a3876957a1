"""The paper's Figures 6, 11, 13 and 14."""

import math
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from benchmarks.paper.findings import TITLES, Findings, size_name
from benchmarks.paper.published import ALGORITHMS, SECONDS, SIZES
from opmatsp_ros.plots import robot_color, style


def save_figures(found: Findings, folder: Path) -> None:
    folder.mkdir(parents=True, exist_ok=True)
    with style.styled():
        figures = {
            6: _growth(found),
            11: _robot_costs(found),
            13: _boxes(found, "sum_of_cost"),
            14: _boxes(found, "makespan"),
        }
        for number, figure in figures.items():
            figure.savefig(folder / f"paper-figure-{number}.png", dpi=90)


def _growth(found: Findings) -> Figure:
    """On one axis: the paper gives time and n! an axis each, which makes any two rising curves agree."""
    figure = Figure(figsize=(7, 3.4))
    axes = figure.subplots()
    curves = {
        f"ilp-{found.plan.engine}": [found.ilp(size, "sum_of_cost").seconds for size in SIZES],
        "the paper's ILP": SECONDS["sum_of_cost"],
        "n!": [float(math.factorial(tasks)) for _, tasks in SIZES],
    }
    for index, (name, values) in enumerate(curves.items()):
        growth = np.log10(np.array(values) / values[0])
        axes.plot([size_name(size) for size in SIZES], growth, "o-", color=robot_color(index), label=name)
    axes.set(title="Growth of the time to the least sum of cost", ylabel="log10 of the ratio to 3 × 10")
    axes.legend()
    return figure


def _robot_costs(found: Findings) -> Figure:
    figure = Figure(figsize=(11, 3))
    for axes, size in zip(figure.subplots(1, len(SIZES)), SIZES, strict=True):
        plans = [found.exact(size, "sum_of_cost"), found.exact(size, "makespan"), found.sta(size)]
        width = 0.8 / size[0]
        for robot, costs in enumerate(zip(*(plan.robot_costs for plan in plans), strict=True)):
            axes.bar(np.arange(3) - 0.4 + (robot + 0.5) * width, costs, width, color=robot_color(robot))
        axes.set_xticks(range(3), ["least sum\nof cost", "least\nmakespan", "STA"])
        axes.set_title(size_name(size))
    figure.supylabel("cost of each robot (m)", fontsize=9)
    return figure


def _boxes(found: Findings, measure: str) -> Figure:
    figure = Figure(figsize=(11, 3.2))
    for axes, size in zip(figure.subplots(1, len(SIZES)), SIZES, strict=True):
        values = [found.small_ga(size, name, measure) for name in ALGORITHMS]
        axes.boxplot(values, whis=(0, 100), medianprops={"color": robot_color(1), "linewidth": 2})
        axes.axhline(found.optimum(size, measure), color=robot_color(0), linestyle=":", zorder=0)
        axes.set_xticks(range(1, len(ALGORITHMS) + 1), ALGORITHMS, rotation=50, ha="right")
        axes.yaxis.get_major_locator().set_params(integer=True)
        axes.set_title(size_name(size))
    figure.supylabel(f"{TITLES[measure].lower()}; the optimum is dotted", fontsize=9)
    return figure
