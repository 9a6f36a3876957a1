"""`opmatsp generate`: write a random instance."""

import re
from pathlib import Path
from typing import Any

import click

from opmatsp_ros.cli import options
from opmatsp_ros.errors import InputError


def _parse_size(context: click.Context, option: click.Parameter, text: str | None) -> tuple[int, int] | None:
    if text is None:
        return None
    if not (match := re.fullmatch(r"(\d{1,12}) *[xX×,] *(\d{1,12})", text)):
        raise click.BadParameter(f"{text!r} is not a width and a height in whole metres, such as 60x40.")
    return int(match[1]), int(match[2])


@click.command(short_help="Write a random instance in the paper's setting.")
@click.option("--robots", type=int, default=3, metavar="N", help="3 by default.")
@click.option("--tasks", type=int, default=10, metavar="N", help="10 by default.")
@click.option(
    "--size",
    metavar="WxH",
    callback=_parse_size,
    help="Metres. By default the paper's: 25x16 for up to 25 tasks, else 1000x1000.",
)
@click.option("--load", type=float, metavar="L", help="Release the tasks over time; 0.9 is 90 % of capacity.")
@click.option(
    "--deadlines", type=float, metavar="S", help="Give each task a time window, with about this much slack."
)
@click.option(
    "--range", "range_", type=float, metavar="M", help="Give each robot a battery that lasts so far."
)
@click.option("--chargers", type=int, metavar="N", help="With --range; one for every four robots by default.")
@click.option("--seed", type=int, default=0, metavar="N", help="Of the random choices.")
@options.floor_options
@options.path_option("--out", "Write to this .json or .yaml file instead of standard output.")
def generate(
    robots: int,
    tasks: int,
    size: tuple[int, int] | None,
    load: float | None,
    deadlines: float | None,
    range_: float | None,
    chargers: int | None,
    seed: int,
    out: Path | None,
    **floor: Any,
) -> None:
    """Write an instance with uniform robots and pods, the three kinds of task, and six stations."""
    from opmatsp_ros.files import open_floor
    from opmatsp_ros.files.instance import format_instance
    from opmatsp_ros.files.maps.floors import FLOOR_KEYS
    from opmatsp_ros.files.text import write_text
    from opmatsp_ros.sim import shifts
    from opmatsp_ros.sim.generate import generate as draw

    if out and out.suffix.lower() not in (".json", ".yaml", ".yml"):
        raise InputError(f"{out}: an instance is written as .json or .yaml")
    if chargers is not None and range_ is None:
        raise InputError("--chargers needs robots with batteries; give --range too")
    options.refuse_overwriting([out], floor)
    # click passes options in the order typed; the file's keys keep one order.
    floor = {key: floor[key] for key in FLOOR_KEYS if floor[key] is not None}
    problem = draw(robots, tasks, seed=seed, size=size, floor=open_floor(**floor), load=load)
    if deadlines is not None:
        problem = shifts.with_deadlines(problem, deadlines, seed)
    if range_ is not None:
        problem = shifts.with_batteries(problem, range_, chargers)
    text = format_instance(problem, floor, out.parent if out else None)
    if out:
        write_text(out, text)
    else:
        click.echo(text, nl=False)
