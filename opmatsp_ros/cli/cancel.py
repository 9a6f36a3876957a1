"""`opmatsp cancel`: withdraw tasks from a running allocator."""

import click

from opmatsp_ros.cli import live


@click.command(short_help="Withdraw tasks from a running allocator.")
@click.argument("ids", metavar="ID...", nargs=-1, required=True)
@live.force_option
@live.allocator_options
def cancel(ids: tuple[str, ...], force: bool, namespace: str, timeout: float, as_json: bool) -> None:
    """Cancel tasks. One that a robot holds is CANCELLING until the robot has given it up."""
    from opmatsp_ros.nodes.console.client import connect

    with connect(namespace, timeout) as console:
        events = console.cancel(ids, force)
    live.show_events(events, as_json)
