"""`opmatsp submit`: give tasks to a running allocator."""

import warnings
from pathlib import Path

import click

from opmatsp_ros.cli import live, options


@click.command(short_help="Give tasks to a running allocator.")
@click.argument("path", metavar="FILE", type=options.PATH)
@options.locations_option
@options.encoding_option
@live.allocator_options
def submit(
    path: Path, locations: Path | None, encoding: str | None, namespace: str, timeout: float, as_json: bool
) -> None:
    """Submit the tasks of an instance file, or of a table. It is safe to submit a file twice.

    The allocator looks up the names that neither the file nor --locations has.
    """
    from opmatsp_ros.files import load_tasks
    from opmatsp_ros.nodes.console.client import connect

    tasks = load_tasks(path, encoding, locations)
    if not tasks:
        warnings.warn(f"{path} holds no tasks", stacklevel=1)
    if any(task.release for task in tasks):
        warnings.warn("release times are ignored: every task is submitted now", stacklevel=1)
    with connect(namespace, timeout) as console:
        events = console.submit(tasks)
    if ended := sum(event.state.name in ("DONE", "FAILED", "CANCELLED") for event in events):
        warnings.warn(f"{ended} of these ended earlier and will not run again; use new ids", stacklevel=1)
    live.show_events(events, as_json)
