"""Runs solver, allocator and mock fleet as three processes over DDS. It needs no `ros2 launch`."""

import ctypes
import math
import os
import random
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import Any

import click
import yaml

from opmatsp_ros import files, plots
from opmatsp_ros.errors import InputError
from opmatsp_ros.files.instance import format_instance, read_instance
from opmatsp_ros.model import Problem
from opmatsp_ros.nodes.dispatch_parameters import IN_MEMORY
from opmatsp_ros.nodes.mock_scenario import FLOOR_SIZE, MAX_SPEEDUP
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.sim.simulate import run_sta

_SECONDS = 25
"""How long the run should last, unless that would mean more than `_TASKS_PER_SECOND`."""
_TASKS_PER_SECOND = 20
_TIME_LIMIT = 0.02
"""The speed-up multiplies it, to about the allocator's default."""
_PICTURE = Path("demo-output/routes.png")
_DOMAINS = range(33, 70)
_PR_SET_PDEATHSIG = 1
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
            mock = {"scenario": scenario, "plot": plot, "result": result or ""}
            mock |= {"speedup": speedup or _speedup(files.load(scenario))}
            sys.exit(_run(_write_parameters(folder, mock), folder))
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


def _write_parameters(folder: Path, mock: Mapping[str, Any]) -> Path:
    instance, speedup = read_instance(mock["scenario"]), mock["speedup"]
    floor = {key: value for key, value in instance.items() if key not in ("robots", "tasks")}
    allocator = {
        "use_sim_time": True,
        "journal": IN_MEMORY,
        "time_limit": _TIME_LIMIT,
        # These allow for delays that are real time, which the speed-up stretches.
        "commit_ahead": max(1.0, 3 * _TIME_LIMIT * speedup),
        "robot_timeout": 5.0 * max(speedup, 1.0),
        "overdue_grace": 60.0 + 5.0 * speedup,
    }
    sections = {"allocator": allocator, "solver": {"threads": 1, "preload": [""]}, "mock_fleet": mock}
    document = {
        f"/**/{node}": {
            "ros__parameters": {k: str(v) if isinstance(v, Path) else v for k, v in {**floor, **own}.items()}
        }
        for node, own in sections.items()
    }
    path = folder / "parameters.yaml"
    path.write_text(yaml.safe_dump(document, width=math.inf))
    return path


def _run(parameters: Path, folder: Path) -> int:
    """Returns the exit code: the mock fleet's, unless another node ends before it."""
    # A domain, a namespace and a clock of its own, and no network: it cannot meet a real fleet.
    taken = os.environ.get("ROS_DOMAIN_ID")
    environment = os.environ | {
        "ROS_DOMAIN_ID": random.choice([str(domain) for domain in _DOMAINS if str(domain) != taken]),
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
        "ROS_STATIC_PEERS": "",
        "ROS_LOG_DIR": str(folder),
        "RCUTILS_CONSOLE_OUTPUT_FORMAT": "[{name}] {message}",
    }
    if os.environ.get("ROS_DISTRO") == "humble":
        environment["ROS_LOCALHOST_ONLY"] = "1"
    zone = f"/demo_{os.getpid()}"
    arguments = ["--params-file", str(parameters), "-r", f"__ns:={zone}", "-r", f"/clock:={zone}/clock"]
    click.echo("Starting the solver, the allocator and the mock fleet.", err=True)
    with ExitStack() as stack:
        nodes = {
            name: stack.enter_context(_node(name, arguments, environment))
            for name in ("solver", "allocator", "mock_fleet")
        }
        while not (ended := [name for name, process in nodes.items() if process.poll() is not None]):
            time.sleep(0.1)
        code = nodes[ended[-1]].returncode
        if ended[-1] == "mock_fleet" and code >= 0:
            return code
        click.echo(f"error: the {ended[-1]} ended early, with code {code}", err=True)
        return max(code, 1)


@contextmanager
def _node(
    name: str, arguments: list[str], environment: Mapping[str, str]
) -> Iterator["subprocess.Popen[bytes]"]:
    command = [sys.executable, "-m", f"opmatsp_ros.nodes.{name}", "--ros-args", *arguments]
    # In a session of its own, a node is stopped by the demo alone, so Ctrl-C cannot hit its imports.
    process = subprocess.Popen(command, env=environment, start_new_session=True, preexec_fn=_end_with_parent)
    try:
        yield process
    finally:
        process.terminate()
        try:
            process.wait(10)
        except subprocess.TimeoutExpired:
            process.kill()
            process.wait()


def _end_with_parent() -> None:
    if sys.platform == "linux":
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGTERM)


if __name__ == "__main__":
    demo(prog_name="scripts/demo")
