"""What the verbs that talk to a running allocator share."""

import json
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

import click

from opmatsp_ros.cli import options
from opmatsp_ros.cli.output import describe_names, print_table

if TYPE_CHECKING:
    from opmatsp_ros.dispatch import Event

allocator_options = options.together(
    click.option("--namespace", default="/", metavar="NAME", help="The allocator's ROS namespace."),
    click.option("--timeout", type=float, default=10.0, metavar="S", help="To wait for it; 10 by default."),
    options.json_option,
)
force_option = click.option("--force", is_flag=True, help="Do not wait for the robot to give the task up.")


def show_events(events: Sequence["Event"], as_json: bool, **more: Any) -> None:
    """Print the allocator's answers, and exit 1 if it refused any."""
    rows = [(event.task, event.state.name, event.robot, event.detail) for event in events]
    keys = "task", "state", "robot", "detail"
    if as_json:
        from opmatsp_ros.dispatch.explain.rows import event_row

        click.echo(json.dumps(more | {"events": list(map(event_row, events))}))
    elif any(event.names for event in events):
        ways = (describe_names(event.names) for event in events)
        print_table(
            (*keys[:3], "locations", keys[3]),
            [(*row[:3], way, row[3]) for row, way in zip(rows, ways, strict=True)],
        )
    elif rows:
        print_table(keys, rows)
    if refused := sum(event.state.name == "REJECTED" for event in events):
        raise click.ClickException(f"the allocator rejected {refused} of {len(events)}")
