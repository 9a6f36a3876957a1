"""`opmatsp requeue`: have a running allocator plan tasks afresh."""

import click

from opmatsp_ros.cli import live


@click.command(short_help="Have a running allocator plan tasks afresh.")
@click.argument("ids", metavar="ID...", nargs=-1, required=True)
@live.force_option
@live.allocator_options
def requeue(ids: tuple[str, ...], force: bool, namespace: str, timeout: float, as_json: bool) -> None:
    """Put committed, stranded or failed tasks back in the queue.

    Use --force only if you know the robot will not go on with the task: otherwise two robots may do it.
    """
    from opmatsp_ros.nodes.console.client import connect

    with connect(namespace, timeout) as console:
        events = console.requeue(ids, force)
    live.show_events(events, as_json)
