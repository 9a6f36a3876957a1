"""Where nodes keep what must outlast them."""

import fcntl
import os
from pathlib import Path
from typing import IO

from opmatsp_ros.errors import InputError

IN_MEMORY = "memory"
"""In place of a journal's path: keep nothing."""


def zone_folder(namespace: str) -> Path:
    """One folder for each namespace, under the ROS home."""
    return Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser() / "opmatsp_ros" / namespace.strip("/")


def claim(folder: Path, user: str) -> IO[bytes]:
    """Make a folder, and keep other processes from it for as long as the result is open."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = (folder / "lock").open("ab")
        fcntl.flock(lock, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except BlockingIOError:
        raise InputError(f"another {user} is using {folder}; stop it first") from None
    except OSError as error:
        raise InputError(f"{folder} cannot be written: {error.strerror}") from None
    return lock
