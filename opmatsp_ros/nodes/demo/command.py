"""Runs solver, allocator and mock fleet as three processes over DDS. It needs no `ros2 launch`."""

import math
import signal
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import click

from opmatsp_ros import files, plots
from opmatsp_ros.errors import InputError
from opmatsp_ros.files.instance import format_instance, read_instance
from opmatsp_ros.files.problems import floor_of
from opmatsp_ros.model import Problem
from opmatsp_ros.nodes.common.home import IN_MEMORY
from opmatsp_ros.nodes.demo.processes import PrivateZone
from opmatsp_ros.nodes.mock_fleet.scenario import FLOOR_SIZE, MAX_SPEEDUP
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.sim.simulate import run_sta

_SECONDS = 25
"""How long the run should last, unless that would mean more than `_TASKS_PER_SECOND`."""
_TASKS_PER_SECOND = 20
_TIME_LIMIT = 0.02
"""The speed-up multiplies it, to about the allocator's default."""
_PICTURE = Path("demo-output/routes.png")
_PATH = click.Path(path_type=Path, readable=False)


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("scenario", type=_PATH, required=False)
@click.option("--plot", type=_PATH, metavar="FILE", help=f".png, .svg or .gif; {_PICTURE} by default.")
@click.option("--result", type=_PATH, metavar="FILE", help="Also write the comparison as JSON.")
@click.option(
    "--speedup",
    type=click.FloatRange(0, MAX_SPEEDUP, min_open=True),
    metavar="X",
    help=f"Times real time. By default the run takes about {_SECONDS} s.",
)
def demo(scenario: Path | None, plot: Path | None, result: Path | None, speedup: float | None) -> None:
    """Play SCENARIO, an instance file, or else a generated stream of tasks, and compare the run with STA."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        plot = plot or _default_picture()
        plots.check_runs_path(plot)
        with tempfile.TemporaryDirectory(prefix="opmatsp-demo-") as name:
            folder = Path(name)
            scenario = scenario or _generated(folder)
            mock: dict[str, Any] = {"scenario": scenario, "plot": plot, "result": result or ""}
            mock["speedup"] = speedup or _speedup(files.load(scenario))
            sys.exit(_run(PrivateZone(folder), _parameters(mock)))
    except InputError as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)


def _default_picture() -> Path:
    try:
        _PICTURE.parent.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(
            f"{_PICTURE.parent} cannot be made: {error.strerror}; choose a file with --plot"
        ) from None
    return _PICTURE


def _generated(folder: Path) -> Path:
    path = folder / "scenario.json"
    path.write_text(format_instance(generate(8, 100, size=FLOOR_SIZE, load=1.0), {}, folder))
    return path


def _speedup(problem: Problem) -> float:
    seconds = max(_SECONDS, len(problem.tasks) / _TASKS_PER_SECOND)
    span = max([run_sta(problem).makespan, *(task.release for task in problem.tasks)])
    return float(min(max(math.ceil(span / seconds), 1), MAX_SPEEDUP))


def _parameters(mock: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    """For each node."""
    instance, speedup = read_instance(mock["scenario"]), mock["speedup"]
    floor = floor_of(instance)
    allocator = {
        "use_sim_time": True,
        "journal": IN_MEMORY,
        "time_limit": _TIME_LIMIT,
        "list_limit": 10,
        # These allow for delays that are real time, which the speed-up stretches.
        "commit_ahead": max(1.0, 5 * _TIME_LIMIT * speedup),
        "robot_timeout": 5.0 * max(speedup, 1.0),
        "overdue_grace": 60.0 + 5.0 * speedup,
    }
    allocator |= {"locations": mock["scenario"]} if "locations" in instance else {}
    allocator |= {"reserve": instance["reserve"]} if "reserve" in instance else {}
    solver = {"threads": 1, "preload": [""]}
    return {"solver": floor | solver, "allocator": floor | allocator, "mock_fleet": {**floor, **mock}}


def _run(zone: PrivateZone, parameters: Mapping[str, Mapping[str, Any]]) -> int:
    """Returns the exit code: the mock fleet's, unless another node ends before it."""
    click.echo("Starting the solver, the allocator and the mock fleet.", err=True)
    with ExitStack() as stack:
        nodes = {name: stack.enter_context(zone.running(name, own)) for name, own in parameters.items()}
        while not (ended := [name for name, process in nodes.items() if process.poll() is not None]):
            time.sleep(0.1)
        code = nodes[ended[-1]].returncode
        if ended[-1] == "mock_fleet" and code >= 0:
            return code
        click.echo(f"error: the {ended[-1]} ended early, with code {code}", err=True)
        return max(code, 1)
