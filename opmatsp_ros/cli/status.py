"""`opmatsp status`: show a running allocator's health and tasks."""

import warnings

import click

from opmatsp_ros.cli import live
from opmatsp_ros.cli.output import printable


@click.command(short_help="Show a running allocator's health and tasks.")
@click.argument("ids", metavar="[ID]...", nargs=-1)
@live.allocator_options
def status(ids: tuple[str, ...], namespace: str, timeout: float, as_json: bool) -> None:
    """Show the state of these tasks, or else the allocator's diagnostics and all open tasks."""
    from opmatsp_ros.nodes.console.client import connect

    with connect(namespace, timeout) as console:
        events = console.get(ids)
        health = {} if ids else console.health()
    if not ids and not health:
        warnings.warn("the allocator's entry on /diagnostics did not arrive", stacklevel=1)
    if health and not as_json:
        width = max(map(len, health))
        lines = [printable(f"{key:<{width}}  {value}") for key, value in health.items() if value]
        click.echo("\n".join([*lines, "" if events else "\nNo open tasks."]))
    live.show_events(events, as_json, diagnostics=health)
