"""Our nodes as child processes, in a zone that cannot meet a real fleet."""

import math
import os
import random
import signal
import subprocess
import sys
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from functools import partial
from pathlib import Path
from typing import Any

import yaml
from rclpy.utilities import get_rmw_implementation_identifier

from opmatsp_ros.nodes.common.orphans import signal_when_orphaned

_DOMAINS = range(33, 70)


def without_shared_memory(config: Path) -> dict[str, str]:
    """The environment for nodes on this machine that may be killed. `config` is the package's folder.

    The range LOCALHOST would add shared memory again, so the profile confines DDS in its place.
    """
    if "fastrtps" not in get_rmw_implementation_identifier() or os.environ.get("ROS_DISTRO") == "humble":
        return {}
    profile = str(config / "fastdds_loopback.xml")
    return {"FASTRTPS_DEFAULT_PROFILES_FILE": profile, "ROS_AUTOMATIC_DISCOVERY_RANGE": "SYSTEM_DEFAULT"}


class PrivateZone:
    """A DDS domain, a namespace and a clock of its own, on this machine only. Its files go into `folder`."""

    def __init__(self, folder: Path) -> None:
        self._folder = folder
        self.namespace = f"/trial_{os.getpid()}"
        taken = os.environ.get("ROS_DOMAIN_ID")
        self.environment = {
            "ROS_DOMAIN_ID": random.choice([str(domain) for domain in _DOMAINS if str(domain) != taken]),
            "ROS_AUTOMATIC_DISCOVERY_RANGE": "LOCALHOST",
            "ROS_STATIC_PEERS": "",
            "ROS_LOG_DIR": str(folder),
            "RCUTILS_CONSOLE_OUTPUT_FORMAT": "{message}",
        }
        if os.environ.get("ROS_DISTRO") == "humble":
            self.environment["ROS_LOCALHOST_ONLY"] = "1"

    @contextmanager
    def running(self, node: str, parameters: Mapping[str, Any]) -> Iterator["subprocess.Popen[bytes]"]:
        plain = {name: str(value) if isinstance(value, Path) else value for name, value in parameters.items()}
        path = self._folder / f"{node}.yaml"
        path.write_text(yaml.safe_dump({"/**": {"ros__parameters": plain}}, width=math.inf))
        command = [
            sys.executable,
            "-m",
            f"opmatsp_ros.nodes.{node}",
            "--ros-args",
            "--params-file",
            str(path),
        ]
        command += ["-r", f"__ns:={self.namespace}", "-r", f"/clock:={self.namespace}/clock"]
        # In a session of its own, a node is stopped from here alone, so Ctrl-C cannot hit its imports.
        process = subprocess.Popen(
            command,
            env=os.environ | self.environment,
            start_new_session=True,
            preexec_fn=partial(signal_when_orphaned, signal.SIGTERM),
        )
        try:
            yield process
        finally:
            process.terminate()
            try:
                process.wait(10)
            except subprocess.TimeoutExpired:
                process.kill()
                process.wait()
