"""Options that several verbs share. Their names are the keywords of `files.load`."""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import click

from opmatsp_ros.errors import InputError

F = TypeVar("F", bound=Callable[..., Any])

PATH = click.Path(path_type=Path, readable=False)


def together(*decorators: Callable[[Any], Any]) -> Callable[[F], F]:
    """One decorator that adds the given options in the given order."""

    def decorate(function: F) -> F:
        for decorator in reversed(decorators):
            function = decorator(function)
        return function

    return decorate


def path_option(name: str, help: str) -> Callable[[F], F]:
    return click.option(name, type=PATH, metavar="FILE", help=help)


def _parse_weights(context: click.Context, option: click.Parameter, text: str | None) -> list[float] | None:
    try:
        return None if text is None else [float(part) for part in text.split(",")]
    except ValueError:
        raise click.BadParameter(f"{text!r} is not two or three numbers such as 1,0.") from None


def refuse_overwriting(outputs: list[Path | None], inputs: dict[str, Any]) -> None:
    """A slip such as `--out tasks.csv` must not cost a user their input."""
    for output in outputs:
        for source in inputs.values():
            if output and isinstance(source, Path) and os.path.realpath(output) == os.path.realpath(source):
                raise InputError(f"{output} is also an input; write to another file")


encoding_option = click.option(
    "--encoding", metavar="NAME", help="Of input that is neither UTF-8 nor UTF-16, such as cp1250."
)
json_option = click.option("--json", "as_json", is_flag=True, help="Print JSON instead of a table.")
paths_option = click.option("--paths", is_flag=True, help="Add each robot's timed path to the JSON.")
weights_option = click.option(
    "--weights",
    metavar="W1,W2[,W3]",
    callback=_parse_weights,
    help="Of travel, makespan and delay.",
)
floor_options = together(
    click.option("--metric", metavar="NAME", help="manhattan (the default) or euclidean."),
    path_option("--map", "A Nav2 .yaml, a MovingAI .map, or a lane graph: LIF, Nav2 or Open-RMF."),
    click.option("--robot-radius", type=float, metavar="M", help="Keep this far from the map's obstacles."),
    path_option("--keepout", "A mask of zones that robots stay out of, in either map format."),
    click.option("--vehicle-type", metavar="ID", help="Whose lanes to use, if a LIF file has several types."),
    click.option("--level", metavar="NAME", help="If the graph's file has several."),
    click.option("--graph", metavar="N", help="If an Open-RMF building has several."),
)
reserve_option = click.option(
    "--reserve", type=float, metavar="SHARE", help="The charge that robots keep; 0.1 by default."
)
locations_option = path_option("--locations", "A table of named locations, in place of FILE's.")
problem_options = together(
    click.argument("path", metavar="[FILE]", type=PATH, required=False),
    path_option("--robots", "A CSV, TSV or .xlsx table of robots, in place of FILE's."),
    path_option("--tasks", "A table of tasks, in place of FILE's."),
    locations_option,
    floor_options,
    encoding_option,
)
"""Take these as `**source` and call `files.load(**source)`."""
