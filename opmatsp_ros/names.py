"""The name that stands for a robot in topics."""

import re
from collections.abc import Iterable

from opmatsp_ros.errors import InputError

# A whole topic name may have 247 characters, and the namespace needs some of them.
MAX_LENGTH = 100


def topic_name(robot_id: str) -> str:
    """`agv-3` becomes `agv_3`, and `12` becomes `robot_12`.

    Each character other than an ASCII letter or digit becomes `_`. If no letter comes first, the name gets
    `robot_` in front: ROS refuses a leading digit and hides a leading underscore.
    """
    if not 0 < len(robot_id) <= MAX_LENGTH:
        shown = robot_id if len(robot_id) <= MAX_LENGTH else f"{robot_id[:20]}..."
        raise InputError(f"robot {shown!r}: an id needs 1 to {MAX_LENGTH} characters to name topics")
    name = re.sub(r"[^A-Za-z0-9]", "_", robot_id)
    return name if name[0].isalpha() else f"robot_{name}"


def topic_names(robot_ids: Iterable[str]) -> dict[str, str]:
    """Map ids to their names, refusing two ids that would share topics."""
    owners: dict[str, str] = {}
    for robot_id in robot_ids:
        name = topic_name(robot_id)
        if owners.setdefault(name, robot_id) != robot_id:
            raise InputError(
                f"robots {owners[name]!r} and {robot_id!r} would share the topics under {name!r}; rename one"
            )
    return {robot_id: name for name, robot_id in owners.items()}
