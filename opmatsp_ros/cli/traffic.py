"""`opmatsp close`, `open`, `hold`, `unhold` and `remove`: an operator's orders to traffic control."""

import json
from typing import Any

import click

from opmatsp_ros.cli import live, options
from opmatsp_ros.cli.output import print_table, printable

_robots = options.together(
    click.argument("robots", metavar="ROBOT...", nargs=-1, required=True), live.allocator_options
)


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
    _change("", **allocator, close=[(name, bool(lane), [_place(text) for text in lane or area or ()])])


@click.command("open", short_help="Open closed lanes or areas again.")
@click.argument("names", metavar="NAME...", nargs=-1, required=True)
@live.allocator_options
def reopen(names: tuple[str, ...], **allocator: Any) -> None:
    """End closures, by the names that `opmatsp close` gave them."""
    _change("", **allocator, reopen=names)


@click.command(short_help="Stop robots where they are.")
@_robots
def hold(robots: tuple[str, ...], **allocator: Any) -> None:
    """Stop robots until `opmatsp unhold`. The others go round them. It is no emergency stop."""
    _change(f"Held: {printable(', '.join(robots))}.", **allocator, hold=robots)


@click.command(short_help="Let held robots drive on.")
@_robots
def unhold(robots: tuple[str, ...], **allocator: Any) -> None:
    """End the holds of these robots."""
    _change(f"No longer held: {printable(', '.join(robots))}.", **allocator, unhold=robots)


@click.command(short_help="Say that dead robots have been taken off the floor.")
@_robots
def remove(robots: tuple[str, ...], **allocator: Any) -> None:
    """Free what was released to silent robots. Others will drive there, so take the robots away first.

    Their tasks stay stranded until you requeue or cancel them with --force.
    """
    done = f"Removed {len(robots)}. `opmatsp status` shows any task that is left stranded."
    _change(done, **allocator, remove=robots)


def _place(text: str) -> tuple[float, float] | str:
    try:
        x, y = map(float, text.split(","))
    except ValueError:
        return text
    return x, y


def _change(done: str, namespace: str, timeout: float, as_json: bool, **changes: Any) -> None:
    """`done` is said in place of the list of closures."""
    from opmatsp_ros.floor.locations import describe
    from opmatsp_ros.nodes.console.client import connect

    with connect(namespace, timeout) as console:
        closures = console.change_traffic(**changes)
    rows = [(name, "lane" if is_lane else "area", corners) for name, corners, is_lane in closures]
    if as_json:
        click.echo(
            json.dumps({"closures": [dict(zip(("name", "kind", "points"), r, strict=True)) for r in rows]})
        )
    elif done:
        click.echo(done)
    elif rows:
        print_table(
            ("closure", "kind", "points"), [(*row[:2], " to ".join(map(describe, row[2]))) for row in rows]
        )
    else:
        click.echo("Nothing is closed.")
