"""Runs solver, allocator, web node and mock fleet as processes over DDS. It needs no `ros2 launch`."""

import math
import signal
import socket
import sys
import tempfile
import time
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path
from typing import Any

import click

from opmatsp_ros import files, plots
from opmatsp_ros.errors import InputError
from opmatsp_ros.files.instance import read_instance
from opmatsp_ros.files.problems import floor_of
from opmatsp_ros.model import Problem
from opmatsp_ros.nodes.common.home import IN_MEMORY
from opmatsp_ros.nodes.demo.processes import PrivateZone
from opmatsp_ros.nodes.mock_fleet.scenario import MAX_SPEEDUP
from opmatsp_ros.sim.simulate import run_sta
from opmatsp_ros.sim.warehouse import write_warehouse

_SECONDS = {False: 25, True: 70}
"""How long a run should last without traffic and with it, unless that exceeds `_TASKS_PER_SECOND`."""
_TASKS_PER_SECOND = 20
_TIME_LIMIT = 0.02
"""The speed-up multiplies it, to about the allocator's default."""
_OUTPUT = Path("demo-output")
_USUAL_PORT = 8080
_PATH = click.Path(path_type=Path, readable=False)


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("scenario", type=_PATH, required=False)
@click.option(
    "--plot",
    type=_PATH,
    metavar="FILE",
    help=f".html, .png, .svg or .gif, in place of the files in {_OUTPUT}/.",
)
@click.option("--result", type=_PATH, metavar="FILE", help="Also write the comparison as JSON.")
@click.option(
    "--speedup",
    type=click.FloatRange(0, MAX_SPEEDUP, min_open=True),
    metavar="X",
    help="Times real time. By default the run takes about a minute at most.",
)
@click.option(
    "--traffic", is_flag=True, help="Put SCENARIO under traffic control, as the warehouse always is."
)
@click.option(
    "--keep-running", is_flag=True, help="Stay after the comparison, for tasks of your own, until Ctrl-C."
)
@click.option(
    "--port", type=click.IntRange(1, 65_535), help=f"Of the page; {_USUAL_PORT}, or any if that is taken."
)
def demo(scenario: Path | None, speedup: float | None, port: int | None, **mock: Any) -> None:
    """Play SCENARIO, an instance file, or else our warehouse, on a web page, and compare it with STA."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        output = None if mock["plot"] else _made(_OUTPUT)
        if output:
            mock |= {"plot": output / "routes.png", "replay": output / "replay.html"}
        plots.check_runs_path(mock["plot"])
        with tempfile.TemporaryDirectory(prefix="opmatsp-demo-") as name:
            folder = Path(name)
            mock["traffic"] |= scenario is None
            mock["scenario"], mock["result"] = (
                scenario or write_warehouse(output or folder),
                mock["result"] or "",
            )
            mock["speedup"] = speedup or _speedup(files.load(mock["scenario"]), _SECONDS[mock["traffic"]])
            sys.exit(_run(PrivateZone(folder), _parameters(mock, port or _free_port())))
    except InputError as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(130)


def _made(folder: Path) -> Path:
    try:
        folder.mkdir(exist_ok=True)
    except OSError as error:
        raise InputError(f"{folder} cannot be made: {error.strerror}; choose a file with --plot") from None
    return folder


def _free_port() -> int:
    with suppress(OSError), socket.create_server(("127.0.0.1", _USUAL_PORT)):
        return _USUAL_PORT
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return int(listener.getsockname()[1])


def _speedup(problem: Problem, seconds: float) -> float:
    seconds = max(seconds, len(problem.tasks) / _TASKS_PER_SECOND)
    span = max([run_sta(problem).makespan, *(task.release for task in problem.tasks)])
    return float(min(max(math.ceil(span / seconds), 1), MAX_SPEEDUP))


def _parameters(mock: Mapping[str, Any], port: int) -> dict[str, dict[str, Any]]:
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
    allocator |= {"reserve": instance["reserve"]} if "reserve" in instance else {}
    if mock["traffic"]:
        allocator |= {"traffic": True, "allowance": 0.0, "clearance": instance.get("clearance", 0.0)}
    site = floor | ({"locations": mock["scenario"]} if "locations" in instance else {})
    return {
        "web": site | {"port": port},
        "solver": floor | {"threads": 1, "preload": [""]},
        "allocator": site | allocator,
        "mock_fleet": {**floor, **mock},
    }


def _run(zone: PrivateZone, parameters: Mapping[str, Mapping[str, Any]]) -> int:
    """Returns the exit code: the mock fleet's, unless another node ends before it."""
    click.echo("Starting the web node, the solver, the allocator and the mock fleet.", err=True)
    with ExitStack() as stack:
        nodes = {name: stack.enter_context(zone.running(name, own)) for name, own in parameters.items()}
        while not (ended := [name for name, process in nodes.items() if process.poll() is not None]):
            time.sleep(0.1)
        code = nodes[ended[-1]].returncode
        if ended[-1] == "mock_fleet" and code >= 0:
            return code
        click.echo(f"error: the {ended[-1]} ended early, with code {code}", err=True)
        return max(code, 1)
