"""Where nodes keep what must outlast them."""

import os
from pathlib import Path

IN_MEMORY = "memory"
"""In place of a journal's path: keep nothing."""


def zone_folder(namespace: str) -> Path:
    """One folder for each namespace, under the ROS home."""
    return Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser() / "opmatsp_ros" / namespace.strip("/")
