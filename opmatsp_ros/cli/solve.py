"""`opmatsp solve`: plan one wave of tasks."""

import json
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from opmatsp_ros.cli import options
from opmatsp_ros.cli.output import Cell, describe_names, figure, print_table

if TYPE_CHECKING:
    from opmatsp_ros.model import Plan, Problem

_SETTINGS = (
    "solver",
    "weights",
    "time_limit",
    "iterations",
    "threads",
    "seed",
    "use_every_robot",
    "pareto",
    "traffic",
    "paths",
)
_SHOWN_TASKS = 15


@click.command(short_help="Plan which robot does which task, and in what order.")
@options.problem_options
@click.option(
    "--solver", default="auto", metavar="NAME", help="auto (the default), search, exact, ilp, ga, sta, ..."
)
@options.weights_option
@click.option(
    "--time-limit", type=float, metavar="S", help="Seconds; 1 by default, and none for ilp and the GAs."
)
@click.option(
    "--iterations", type=int, metavar="N", help="Moves to try, in place of a time limit: repeatable."
)
@click.option("--threads", type=int, metavar="N", help="Cores to use; all by default.")
@click.option("--seed", type=int, default=0, metavar="N", help="Of the random choices.")
@click.option("--use-every-robot", is_flag=True, help="Give every robot at least one task.")
@click.option("--pareto", is_flag=True, help="Also list the plans that trade travel against makespan.")
@click.option(
    "--traffic", is_flag=True, help="Plan timed paths on which no two robots come within the clearance."
)
@click.option(
    "--clearance", type=float, metavar="M", help="Between two robots' centres; 0.7, or twice the radius."
)
@options.reserve_option
@options.paths_option
@click.option("--ga-population", type=int, metavar="N", help="Individuals; 100 by default.")
@click.option("--ga-generations", type=int, metavar="N", help="5000 by default.")
@click.option("--ga-crossover", type=float, metavar="P", help="Probability; the paper's by default.")
@click.option("--ga-mutation", type=float, metavar="P", help="Probability; the paper's by default.")
@click.option("--ga-seeded", is_flag=True, help="Put a plan from search into the first population.")
@options.path_option("--out", "Write the plan with each task's times, as .json or .csv.")
@options.path_option("--plot", "Draw the plan, as .png, .svg or .gif; .html replays it beside STA.")
@options.json_option
def solve(out: Path | None, plot: Path | None, as_json: bool, **given: Any) -> None:
    """Plan the tasks of FILE, a JSON or YAML instance, or those of the tables --robots and --tasks.

    Without --weights, travel counts 1 and makespan the sum of the robots' speeds.
    """
    from opmatsp_ros import files, solvers
    from opmatsp_ros.files import plans
    from opmatsp_ros.solvers import running

    ga = {name.removeprefix("ga_"): given.pop(name) for name in list(given) if name.startswith("ga_")}
    ga_settings = solvers.GaSettings(**{name: value for name, value in ga.items() if value is not None})
    settings = solvers.Settings(**{name: given.pop(name) for name in _SETTINGS}, ga=ga_settings)
    options.refuse_overwriting([out, plot], given)
    if out:
        plans.check_plan_path(out)
    if plot:
        from opmatsp_ros import plots

        plots.check_plan_path(plot)
    clearance = given.pop("clearance")
    problem = files.load(**given)
    running.warm_up_for(problem, settings)
    from opmatsp_ros.cli.watching import watching  # It loads numba, which bad input need not wait for.

    with watching(settings.seconds) as watch:
        plan = running.run_with_notices(
            problem, settings, clearance, watch.note if sys.stderr.isatty() else None
        )
    if out:
        plans.save_plan(plan, out)
    if plot:
        plots.save_plan(problem, plan, plot)
    if settings.paths and not (as_json or out or settings.traffic):
        warnings.warn("--paths has no effect without --json or --out", stacklevel=1)
    if as_json:
        click.echo(json.dumps(plan.to_dict()))
    else:
        _print_plan(problem, plan)
    if watch.is_interrupted:
        warnings.warn("interrupted; this is the best plan so far", stacklevel=1)
        raise click.Abort


def _print_plan(problem: "Problem", plan: "Plan") -> None:
    from opmatsp_ros.model import Costs, unfit_robots

    unfit = {} if all(plan.routes.values()) else unfit_robots(problem)
    if problem.has_batteries and len(plan.unassigned) > len(Costs.of(problem).unassigned):
        unfit |= {robot.id: "" for robot in problem.robots if robot.battery is not None}
    print_table(
        ("robot", "tasks", "travel", "finish", "route"),
        (
            (robot, len(visits), sum(v.travel for v in visits), visits[-1].finish, _route(plan, robot))
            if visits
            else (robot, 0, "", "", "(can take no task)" if robot in unfit else "(not needed)")
            for robot, visits in plan.schedule.items()
        ),
    )
    if plan.unassigned:
        _print_some(("unassigned", "reason"), list(plan.unassigned.items()))
    if plan.late:
        _print_some(("late", "seconds"), sorted(plan.late.items(), key=lambda item: -item[1]))
    if plan.charges:
        _print_some(("charging", "charger", "start", "finish"), plan.charges)
    if plan.front:
        click.echo()
        print_table(
            ("front", "travel", "makespan"), ((i, p.travel, p.makespan) for i, p in enumerate(plan.front, 1))
        )
    if plan.clearance is not None:
        aside = plan.travel - sum(row["travel"] for row in plan.rows())
        more = (
            f", and {figure(aside)} m of the travel is to give way, after a robot's last task"
            if aside > 0.005
            else ""
        )
        click.echo(f"\nNo two robots come within {plan.clearance:g} m{more}. --json has the paths.", nl=False)
    has_deadlines = any(task.deadline is not None for task in problem.tasks)
    late = f", lateness {figure(plan.lateness)}" if has_deadlines else ""
    proof = "optimal" if plan.optimal else f"lower bound {figure(plan.lower_bound)}, gap {plan.gap:.2%}"
    click.echo(
        f"\ntravel {figure(plan.travel)}, makespan {figure(plan.makespan)}, "
        f"sum of cost {figure(plan.sum_of_cost)}, delay {figure(plan.delay)}{late}\n"
        f"objective {figure(plan.objective)} ({proof}), by {plan.solver} in {plan.solve_time:.2f} s"
    )


def _print_some(headings: Sequence[str], rows: Sequence[Sequence[Cell]]) -> None:
    click.echo()
    print_table(headings, rows[:_SHOWN_TASKS])
    if len(rows) > _SHOWN_TASKS:
        click.echo(f"and {len(rows) - _SHOWN_TASKS} more, which --json and --out list")


def _route(plan: "Plan", robot: str) -> str:
    tasks = plan.routes[robot]
    more = f" and {len(tasks) - _SHOWN_TASKS} more" if len(tasks) > _SHOWN_TASKS else ""
    shown = [
        f"{task} ({describe_names(plan.names[task])})" if task in plan.names else task
        for task in tasks[:_SHOWN_TASKS]
    ]
    return (", " if plan.names else " ").join(shown) + more
