"""Whole still pictures, put together from routes and charts."""

from collections.abc import Mapping, Sequence

import numpy as np
from matplotlib.figure import Figure

from opmatsp_ros.floor.base import points
from opmatsp_ros.model import Charge, Plan, Problem
from opmatsp_ros.plots import charts, routes, shift, style, waits
from opmatsp_ros.plots.ground import Ground
from opmatsp_ros.plots.tracks import (
    Leg,
    driven,
    driven_paths,
    empty_travel,
    finishes_of,
    planned_drives,
    planned_paths,
)

_WIDTH = 12.0
_CHART = 2.6
_MOST_WITHOUT_PANELS = 5


def plan_sheet(problem: Problem, plan: Plan) -> Figure:
    """From the top: routes and any front, each robot's route if many, any waits, then costs and timeline."""
    drives, robots = planned_drives(problem, plan), len(problem.robots)
    ground = Ground(problem, also=points(corner for drive in drives for corner in drive.corners))
    heights = [min(8.0, _WIDTH * (0.62 if plan.front else 0.9) * ground.aspect) + 1.2]
    if robots > _MOST_WITHOUT_PANELS:
        rows, columns = routes.panel_grid(robots, ground.aspect)
        heights.append(rows * (min(4.0, _WIDTH / columns * ground.aspect) + 0.25))
    if plan.clearance is not None:
        heights.append(heights[0] - 0.6)
    heights.append(1.2 + min(0.3 * robots, 2 + 0.11 * min(robots, charts.MOST_ROWS)))
    shift_charts = (plan.charges is not None) + _has_deadlines(problem)
    heights += [_CHART] * (shift_charts > 0)
    figure = Figure(figsize=(_WIDTH, sum(heights)))
    top, *middle, bottom = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    if shift_charts:
        row, bottom = list(bottom.subplots(1, shift_charts, squeeze=False)[0]), middle.pop()
        if _has_deadlines(problem):
            shift.draw_deadlines(
                row.pop(), problem, {r["task"]: r["finish"] for r in plan.rows()}, "Deadlines"
            )
        if plan.charges is not None:
            shift.draw_charge(row.pop(), problem, planned_paths(problem, plan), plan.charges, "Charge")

    if plan.front:
        floor, front = top.subplots(1, 2, width_ratios=(2, 1))
        charts.draw_front(front, plan)
    else:
        floor = top.subplots()
    routes.draw_routes(floor, problem, ground, drives)
    routes.name_tasks(floor, problem, plan.unassigned)
    routes.add_legend(top, bool(plan.unassigned), bool(problem.chargers))
    floor.set(title=_summary(plan), xlabel="x (m)", ylabel="y (m)")
    if plan.clearance is not None:
        waits.draw_waits(middle.pop().subplots(), problem, ground, plan)
    for panels in middle:
        routes.draw_panels(panels, problem, ground, drives)
    costs, timeline = bottom.subplots(1, 2, width_ratios=(1, 2.4))
    charts.draw_costs(costs, plan)
    charts.draw_timeline(timeline, problem, plan)
    return figure


def runs_sheet(
    problem: Problem, runs: Mapping[str, Sequence[Leg]], charges: Mapping[str, Sequence[Charge]]
) -> Figure:
    """The routes driven in each run, side by side, above the runs' progress."""
    ground = Ground(problem)
    shift_rows = bool(charges) + _has_deadlines(problem)
    heights = [min(8.0, 0.93 * _WIDTH / len(runs) * ground.aspect) + 1.2, *[_CHART] * (1 + shift_rows)]
    figure = Figure(figsize=(_WIDTH, sum(heights)))
    top, bottom, *rest = figure.subfigures(len(heights), height_ratios=heights, squeeze=False)[:, 0]
    rows = [row.subplots(1, len(runs), sharey=True, squeeze=False)[0] for row in rest]
    for place, (name, legs) in enumerate(runs.items()):
        axes = top.add_subplot(1, len(runs), place + 1, xlabel="x (m)", ylabel="y (m)")
        routes.draw_routes(axes, problem, ground, driven(problem.floor, legs))
        end = max((leg.end for leg in legs if leg.task), default=0.0)
        (travel,) = empty_travel(legs, np.array([end]))
        axes.set_title(f"{name}: {style.number(travel)} m driven empty, done at {style.number(end)} s")
        if charges:
            shift.draw_charge(
                rows[0][place], problem, driven_paths(problem, legs), charges[name], f"Charge, {name}"
            )
        if _has_deadlines(problem):
            shift.draw_deadlines(rows[-1][place], problem, finishes_of(legs), f"Deadlines, {name}")
    routes.add_legend(top, chargers=bool(problem.chargers))
    charts.draw_progress(bottom.add_subplot(1, 2, 1), bottom.add_subplot(1, 2, 2), problem, runs)
    return figure


def _has_deadlines(problem: Problem) -> bool:
    return any(task.deadline is not None for task in problem.tasks)


def _summary(plan: Plan) -> str:
    parts = [
        f"travel {style.number(plan.travel)} m",
        f"sum of cost {style.number(plan.sum_of_cost)} m",
        f"makespan {style.number(plan.makespan)} s",
        "optimal" if plan.optimal else f"gap {plan.gap:.1%}",
        *([f"{len(plan.late)} late"] if plan.late else []),
        *([f"{len(plan.unassigned)} unassigned"] if plan.unassigned else []),
    ]
    return f"{plan.solver}: {', '.join(parts)}"
