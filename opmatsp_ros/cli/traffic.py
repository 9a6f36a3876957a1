"""`opmatsp close`, `open` and `remove`: an operator's orders to traffic control."""

import json
from collections.abc import Sequence
from typing import Any

import click

from opmatsp_ros.cli import live
from opmatsp_ros.cli.output import print_table


@click.command(short_help="Keep robots out of a lane or an area.")
@click.argument("name")
@click.option("--lane", nargs=2, metavar="A B", help="The lanes of the shortest way between two points.")
@click.option("--area", nargs=2, metavar="A B", help="The rectangle with these two corners.")
@live.allocator_options
def close(name: str, lane: tuple[str, str] | None, area: tuple[str, str] | None, **allocator: Any) -> None:
    """Close a lane or an area until `opmatsp open NAME`. A point is X,Y or a location's name.

    Robots still drive what has been released to them, and may leave.
    """
    if bool(lane) == bool(area):
        raise click.UsageError("Give either --lane or --area.")
    _change([(name, bool(lane), [_place(text) for text in lane or area or ()])], (), (), **allocator)


@click.command("open", short_help="Open closed lanes or areas again.")
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
@live.allocator_options
def reopen(names: tuple[str, ...], **allocator: Any) -> None:
    """End closures, by the names that `opmatsp close` gave them."""
    _change((), names, (), **allocator)


@click.command(short_help="Say that dead robots have been taken off the floor.")
@click.argument("robots", metavar="ROBOT...", nargs=-1, required=True)
@live.allocator_options
def remove(robots: tuple[str, ...], **allocator: Any) -> None:
    """Free what was released to silent robots. Others will drive there, so take the robots away first.

    Their tasks stay stranded until you requeue or cancel them with --force.
    """
    _change((), (), robots, **allocator)


def _place(text: str) -> tuple[float, float] | str:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        return text
    return x, y


def _change(
    closing: Sequence[Any],
    opening: Sequence[str],
    robots: Sequence[str],
    namespace: str,
    timeout: float,
    as_json: bool,
) -> None:
    from opmatsp_ros.floor.locations import describe
    from opmatsp_ros.nodes.console.client import connect

    with connect(namespace, timeout) as console:
        closures = console.change_traffic(closing, opening, robots)
    rows = [(name, "lane" if is_lane else "area", corners) for name, corners, is_lane in closures]
    if as_json:
        click.echo(
            json.dumps({"closures": [dict(zip(("name", "kind", "points"), r, strict=True)) for r in rows]})
        )
    elif robots:
        click.echo(f"Removed {len(robots)}. `opmatsp status` shows any task that is left stranded.")
    elif rows:
        print_table(
            ("closure", "kind", "points"), [(*row[:2], " to ".join(map(describe, row[2]))) for row in rows]
        )
    else:
        click.echo("Nothing is closed.")
