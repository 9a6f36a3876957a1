"""Lists what users write against, one line for each name, and reads the lines that have been released."""

import dataclasses
import inspect
import json
import os
import re
from importlib import import_module

import click

import opmatsp_ros
from opmatsp_ros import dispatch
from opmatsp_ros.cli.main import VERBS, main, opmatsp
from opmatsp_ros.files import records
from opmatsp_ros.robot.vda5050.settings import VehicleSettings
from opmatsp_ros.solvers import SOLVER_NAMES
from support import ROOT

RELEASED = ROOT / "test" / "fixtures" / "surface.txt"

# Besides the package's own names: the dispatcher, and what the examples use to connect a robot.
FOR_ROBOTS = (
    *(f"dispatch.{name}" for name in dispatch.__all__),
    "names.topic_name",
    *(f"traffic.control.{name}" for name in ("PathFollower", "Stop", "Waypoint")),
    "robot.itinerary.Itinerary",
    "nodes.path_protocol.progress_to_message",
    "nodes.path_protocol.release_from_message",
    "nodes.protocol.list_from_message",
    "nodes.protocol.report_to_message",
    "nodes.spin.spin",
)


def released(kind):
    lines = {line for line in RELEASED.read_text().splitlines() if line.startswith(f"{kind} ")}
    assert lines, f"{RELEASED} has no lines of kind {kind}"
    return lines


def python_names():
    for name in (*opmatsp_ros.__all__, *(name for name in FOR_ROBOTS if not name.startswith("nodes."))):
        yield from _python("python", name)
    # Robots read trips, and never make one.
    yield from (line for line in _python("python", "model.Trip") if line.endswith(("Trip", ".purpose")))


def ros_python_names():
    for name in FOR_ROBOTS:
        if name.startswith("nodes."):
            yield from _python("ros-python", name)


def _python(kind, name):
    module, _, attribute = f"opmatsp_ros.{name}".rpartition(".")
    thing = getattr(import_module(module), attribute)
    yield f"{kind} {name}"
    if inspect.isclass(thing):
        fields = (
            [field.name for field in dataclasses.fields(thing)] if dataclasses.is_dataclass(thing) else []
        )
        own = {key: value for base in thing.__mro__[::-1] if _ours(base) for key, value in vars(base).items()}
        for member in {*fields, *own, *getattr(thing, "__members__", ())}:
            if not member.startswith("_"):
                yield f"{kind} {name}.{member}"
                if inspect.isfunction(own.get(member)):
                    yield from _arguments(kind, f"{name}.{member}", own[member].__get__(thing))
        if not inspect.isfunction(vars(thing).get("__init__")) or hasattr(thing, "__members__"):
            return
    yield from _arguments(kind, name, thing)


def _ours(kind):
    return kind.__module__.startswith("opmatsp_ros")


def _arguments(kind, name, thing):
    for place, parameter in enumerate(inspect.signature(thing).parameters.values(), 1):
        yield f"{kind} {name}({parameter.name})"
        if parameter.kind is parameter.POSITIONAL_OR_KEYWORD:
            yield f"{kind} {name}({parameter.name}) is argument {place}"


def flags():
    for verb in VERBS:
        yield f"flag {verb}"
        for parameter in opmatsp.get_command(None, verb).params:
            if isinstance(parameter, click.Option):
                yield from (f"flag {verb} {flag}" for flag in (*parameter.opts, *parameter.secondary_opts))


def solvers():
    return (f"solver {name}" for name in SOLVER_NAMES)


def keys(folder, capsys):
    """Of the files that are read, and of the JSON and CSV that real runs write."""
    for record in (records.ROBOT, records.TASK, records.LOCATION):
        yield from (f"key {record.noun} {name}" for name in record.fields)
    yield from (f"key vehicle {field.name}" for field in dataclasses.fields(VehicleSettings))
    instance = folder / "instance.json"
    task = {"id": "t", "kind": "move", "pod": "P", "target": [2, 0]}
    robot = {"id": "r", "position": [0, 0], "battery": 0.1, "range": 100, "charge_time": 9}
    charger = {"name": "C", "position": [0, 0], "role": "charger"}
    instance.write_text(
        json.dumps({"robots": [robot], "tasks": [task | {"pod": [1, 0]}], "locations": [charger]})
    )
    for verb, *options in ("solve", "--iterations", "9"), ("simulate",):
        assert main([verb, str(instance), "--json", *options]) == 0
        yield from _keys(f"key {verb} ", json.loads(capsys.readouterr().out))
    instance.write_text(
        json.dumps({"robots": [{"id": "r", "position": [0, 0]}], "tasks": [task], "locations": {"P": [1, 0]}})
    )
    for verb, *options in (
        ("solve", "--pareto"),
        ("solve", "--traffic"),
        ("simulate", "--paths"),
        ("check", "--robot-radius", "1"),
    ):
        assert main([verb, str(instance), "--json", *options]) == 0
        yield from _keys(f"key {verb} ", json.loads(capsys.readouterr().out))
    for name in ("plan.json", "plan.csv"):
        assert main(["solve", str(instance), "--solver", "sta", "--out", str(folder / name)]) == 0
    yield from _keys("key plan.json ", json.loads((folder / "plan.json").read_text()))
    header = (folder / "plan.csv").read_text().splitlines()[0]
    yield from (f"key plan.csv {column}" for column in header.split(","))


def _keys(prefix, value):
    if isinstance(value, list):
        for item in value:
            yield from _keys(prefix, item)
    elif isinstance(value, dict):
        for key in value.keys() - {"r", "t"}:
            yield prefix + key
            yield from _keys(f"{prefix}{key}.", value[key])


def fields():
    """With their types, defaults and the values of constants."""
    for path in (*ROOT.glob("msg/*.msg"), *ROOT.glob("srv/*.srv")):
        if path.stem == "Overview":  # Only between our own nodes.
            continue
        halves = path.read_text().split("\n---\n")
        for part, text in zip((".Request", ".Response") if len(halves) == 2 else ("",), halves, strict=True):
            lines = (line.partition("#")[0].strip() for line in text.splitlines())
            yield from (f"field {path.stem}{part} {line}" for line in lines if line)


def launch_arguments():
    """Read from the source, since `launch` may not be installed."""
    declared = re.compile(r'(?:declare|DeclareLaunchArgument)\(\s*"(\w+)"|^    "(\w+)": ', re.MULTILINE)
    for path in ROOT.glob("launch/*.launch.py"):
        yield from (f"launch {path.name} {''.join(names)}" for names in declared.findall(path.read_text()))


def http_names(openapi, metrics):
    for path, methods in openapi["paths"].items():
        for method, operation in methods.items():
            yield f"http {method} {path}"
            yield from (f"http {method} {path} {each['name']}" for each in operation.get("parameters", ()))
    for name, model in openapi["components"]["schemas"].items():
        yield from (f"http {name}.{key}" for key in model["properties"])
    yield from (f"http metric {name}" for name in re.findall(r"^# TYPE (.*)", metrics, re.MULTILINE))


def node_names(nodes):
    for name, node in nodes.items():
        for parameter, details in node["parameters"].items():
            yield f"node {name} parameter {parameter} {type(details['default']).__name__}"
            if details["changeable"]:
                yield f"node {name} parameter {parameter} can change"
        yield from (
            f"node {name} {' '.join(endpoint)}".strip()
            for endpoint in node["endpoints"]
            if endpoint[1] != "_overview"
        )


def assert_kept(kind, current):
    """Nothing released is gone. With OPMATSP_RELEASE set, first add what is new to the released lines."""
    current = set(current)
    if os.environ.get("OPMATSP_RELEASE"):
        lines = {*RELEASED.read_text().splitlines(), *current}
        RELEASED.write_text("".join(f"{line}\n" for line in sorted(lines)))
    gone = released(kind) - current
    assert not gone, "users rely on these, so they must stay:\n" + "\n".join(sorted(gone))
