"""`opmatsp simulate`: play a stream of tasks through the dispatcher and through STA."""

import json
import sys
import warnings
from contextlib import nullcontext
from dataclasses import replace
from itertools import islice
from pathlib import Path
from typing import Any

import click

from opmatsp_ros.cli import options

_SHOWN_TASKS = 10


@click.command(short_help="Play tasks at their release times, and compare the allocator with STA.")
@options.problem_options
@click.option(
    "--solver", default="auto", metavar="NAME", help="auto (the default), search, exact, ilp, ga, ..."
)
@options.weights_option
@click.option(
    "--window", type=float, metavar="S", help="Seconds for which new tasks are gathered; 1 by default."
)
@click.option("--time-limit", type=float, metavar="S", help="Seconds for each solve; 0.5 by default.")
@click.option("--no-replan", is_flag=True, help="The paper's mode: full windows, each plan committed whole.")
@click.option(
    "--full-solves", is_flag=True, help="Run every solve to its time limit: slow, and not repeatable."
)
@click.option(
    "--seed",
    type=click.IntRange(min=0),
    default=0,
    metavar="N",
    help="Of the solver's random choices, and of the hold-ups.",
)
@options.path_option("--plot", "Draw both runs, as .png, .svg or .gif; or replay them in a page, as .html.")
@click.option("--traffic", is_flag=True, help="Put both fleets under traffic control. Implies --paths.")
@click.option("--clearance", type=float, metavar="M", help="Between two robots' centres; 0.7 by default.")
@click.option(
    "--hold-ups",
    type=float,
    default=0.0,
    metavar="SHARE",
    help="Robots stand still at random for this share of their way, such as 0.2.",
)
@click.option("--no-divert", is_flag=True, help="A robot keeps the task that it has set off for.")
@click.option(
    "--spread", is_flag=True, help="Idle robots move to where work is likely to come. Not in the baseline."
)
@options.reserve_option
@options.paths_option
@options.json_option
def simulate(
    full_solves: bool, seed: int, plot: Path | None, traffic: bool, paths: bool, as_json: bool, **given: Any
) -> None:
    """Play the tasks of FILE, or of the tables --robots and --tasks, as a live fleet would meet them.

    The robots drive on while each plan is solved, and nothing is planned before its release. Without
    --weights, the allocator chooses them for each window.
    """
    from rich.console import Console
    from rich.progress import Progress

    from opmatsp_ros import files, plots
    from opmatsp_ros.dispatch import DispatchSettings
    from opmatsp_ros.model import Weights
    from opmatsp_ros.sim import simulate as simulation
    from opmatsp_ros.sim.table import comparison_lines

    chosen = {name: given.pop(name) for name in ("solver", "window", "time_limit")}
    if (weights := given.pop("weights")) is not None:
        chosen |= {f"{name}_weight": value for name, value in Weights.checked(weights)._asdict().items()}
    chosen |= {"replan": not given.pop("no_replan"), "divert": not given.pop("no_divert")}
    chosen["spread"] = given.pop("spread")
    hold_ups, clearance = given.pop("hold_ups"), given.pop("clearance")
    settings = DispatchSettings(**{k: v for k, v in chosen.items() if v is not None})
    options.refuse_overwriting([plot], given)
    if plot:
        plots.check_runs_path(plot)
    problem = files.load(**given)
    if clearance is not None:
        problem = replace(problem, clearance=clearance)
        if not traffic:
            warnings.warn("--clearance has no effect without --traffic", stacklevel=1)
    bar = Progress(console=Console(stderr=True), transient=True)
    # Even a disabled bar ends with an empty line in older releases of rich.
    with bar if sys.stderr.isatty() else nullcontext():
        row = bar.add_task("simulating", total=len(problem.tasks))
        comparison = simulation.simulate(
            problem,
            settings,
            full_solves=full_solves,
            seed=seed,
            progress=lambda done: bar.advance(row, done),
            traffic=traffic,
            hold_ups=hold_ups,
        )
    if left := comparison.allocator.reasons:
        shown = "; ".join(f"{task} ({reason})" for task, reason in islice(left.items(), _SHOWN_TASKS))
        more = "; ..." if len(left) > _SHOWN_TASKS else ""
        warnings.warn(f"{len(left)} of the tasks cannot be done by this fleet: {shown}{more}", stacklevel=1)
    if plot:
        plots.save_runs(problem, comparison.legs, plot, comparison.charges)
    if as_json:
        click.echo(json.dumps(comparison.to_dict(problem if paths or traffic else None)))
        return
    if paths:
        warnings.warn("--paths has no effect without --json", stacklevel=1)
    click.echo("\n".join(comparison_lines(comparison)))
