"""`opmatsp world`: write a Gazebo world for an instance."""

import warnings
from pathlib import Path
from typing import Any

import click

from opmatsp_ros.cli import options
from opmatsp_ros.cli.output import printable
from opmatsp_ros.gazebo.releases import RELEASES


@click.command(short_help="Write a Gazebo world and its bridge settings.")
@options.problem_options
@click.option("--out", type=options.PATH, metavar="DIR", required=True, help="The folder to write to.")
@click.option(
    "--gazebo",
    type=click.Choice(list(RELEASES), case_sensitive=False),
    default="harmonic",
    help="Whose names to use: harmonic (the default; ROS 2 Jazzy and later) or fortress (Humble).",
)
@click.option("--traffic", is_flag=True, help="Make the robots solid to each other.")
def world(out: Path, gazebo: str, traffic: bool, **source: Any) -> None:
    """Write world.sdf (floor, walls, pods, stations and robots) and bridge.yaml (for ros_gz_bridge)."""
    from opmatsp_ros.files import load
    from opmatsp_ros.gazebo.world import BRIDGE_FILE, WORLD_FILE, write_world

    options.refuse_overwriting([out / WORLD_FILE, out / BRIDGE_FILE], source)
    write_world(load(**source), out, RELEASES[gazebo], traffic)
    for name in ("metric", "keepout"):
        if source[name] is not None:
            warnings.warn(
                f"--{name} has no effect on a world; set it in the instance file that is run", stacklevel=1
            )
    click.echo(printable(f"Wrote {out / WORLD_FILE} and {out / BRIDGE_FILE}"))
