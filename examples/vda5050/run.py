"""Virtual VDA 5050 vehicles do a scenario's tasks, on a broker of their own. See scripts/vda5050."""

import json
import os
import signal
import sys
import tempfile
import time
from contextlib import ExitStack
from dataclasses import replace
from pathlib import Path

import click

from examples.vda5050.referee import Referee
from examples.vda5050.stand import Broker, Vehicles
from opmatsp_ros import InputError, load
from opmatsp_ros.dispatch import TaskState
from opmatsp_ros.files.instance import read_instance
from opmatsp_ros.files.problems import floor_of
from opmatsp_ros.floor.locations import describe
from opmatsp_ros.nodes.console.client import connect
from opmatsp_ros.nodes.demo.processes import PrivateZone
from opmatsp_ros.robot.vda5050.layout import Layout

_SCENARIO = Path(__file__).with_name("scenario.yaml")
_ENDED = TaskState.DONE, TaskState.FAILED, TaskState.REJECTED, TaskState.STRANDED
_PATIENCE = 120
"""Seconds without a pick, a drop or a charge, after which the run is given up."""
_VERBS = {"pick": "picks a pod", "drop": "drops it", "startCharging": "starts charging"}


@click.command(context_settings={"help_option_names": ["-h", "--help"]})
@click.argument("scenario", type=click.Path(path_type=Path), default=_SCENARIO)
@click.option("--speedup", type=click.FloatRange(1, 10), default=4, help="Times real time; 4 by default.")
@click.option(
    "--serve", type=click.IntRange(1, 65535), metavar="PORT", help="Only run the broker and the vehicles."
)
def main(scenario, speedup, serve):
    """Have virtual vehicles do the tasks of SCENARIO, an instance file, under traffic control."""
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    try:
        problem = load(scenario)
        with tempfile.TemporaryDirectory(prefix="opmatsp-vda5050-") as name, ExitStack() as stack:
            folder = Path(name)
            broker = stack.enter_context(Broker(folder, serve or 0))
            stack.enter_context(Vehicles(folder, broker.url, as_vehicles(problem, speedup)))
            print(f"{', '.join(robot.id for robot in problem.robots)} are on {broker.url}", flush=True)
            if serve:
                print("Ctrl-C ends them.", flush=True)
                signal.pause()
            zone = PrivateZone(folder)
            os.environ.update(zone.environment)
            for node, parameters in for_nodes(scenario, problem, folder, broker.url, speedup).items():
                stack.enter_context(zone.running(node, parameters))
            sys.exit(_play(problem, zone.namespace, Referee(folder), speedup))
    except (InputError, OSError, RuntimeError) as error:
        click.echo(f"error: {error}", err=True)
        sys.exit(2)
    except KeyboardInterrupt:
        sys.exit(0 if serve else 130)


def as_vehicles(problem, speedup):
    """For vehicles.js."""
    map_id = min(Layout(problem.floor).map_ids, default="map")
    return [
        {"serial": robot.id, "x": robot.position[0], "y": robot.position[1], "map": map_id}
        | {"speed": robot.speed, "speedup": speedup}
        | {
            key: value
            for key in ("battery", "range", "charge_time")
            if (value := getattr(robot, key)) is not None
        }
        for robot in problem.robots
    ]


def for_nodes(scenario, problem, folder, url, speedup):
    """To our nodes, a vehicle that runs in fast motion is a fast vehicle."""
    instance, path = read_instance(scenario), folder / "settings.json"
    own = {
        robot.id: {"speed": robot.speed * speedup, "capabilities": sorted(robot.capabilities)}
        | ({"charge_time": robot.charge_time / speedup} if robot.charge_time else {})
        for robot in problem.robots
    }
    path.write_text(json.dumps({"defaults": {"lookahead": max(3 / speedup, 1)}, "vehicles": own}))
    floor = floor_of(instance)
    allocator = {
        "traffic": True,
        "stop_at_nodes": hasattr(problem.floor, "graph"),
        "journal": folder / "journal",
    }
    allocator |= {key: instance[key] for key in ("clearance", "reserve") if key in instance}
    allocator |= {"locations": scenario} if "locations" in instance else {}
    return {
        "solver": floor | {"threads": 1, "preload": [""]},
        "allocator": floor | allocator,
        "vda5050": floor | {"broker": url, "traffic": True, "vehicles": path, "memory": folder / "memory"},
    }


def _play(problem, namespace, referee, speedup):
    """Returns the exit code."""
    tasks = [
        replace(t, release=0, not_before=0, deadline=None, handling_time=t.handling_time / speedup)
        for t in problem.tasks
    ]
    with connect(namespace, _PATIENCE) as console:
        events, started = console.submit(tasks), time.time()
        last = started
        while not all(event.state in _ENDED for event in events) and time.time() - last < _PATIENCE:
            time.sleep(0.3)
            events = [e for e in events if e.state is TaskState.REJECTED] + console.get(
                [e.task for e in events if e.state is not TaskState.REJECTED]
            )
            for last, vehicle, kind, place in sorted(referee.catch_up()):
                print(f"{last - started:5.1f} s  {vehicle} {_VERBS[kind]} at {describe(place)}", flush=True)
    faults = [
        f"task {e.task} is {e.state.value}: {e.detail}" for e in events if e.state is not TaskState.DONE
    ]
    faults += referee.faults(tasks)
    print(
        "\nBy the vehicles' own states:",
        *faults or [f"each of {len(tasks)} pods was picked and dropped once"],
        sep="\n  ",
    )
    if len(problem.robots) > 1:
        print(
            f"  the closest approach was {referee.closest():.2f} m; the clearance is "
            f"{problem.kept_clearance:g}"
        )
    return int(bool(faults) or referee.closest() < problem.kept_clearance)


if __name__ == "__main__":
    main(prog_name="scripts/vda5050")
