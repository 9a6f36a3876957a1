"""The ROS 2 nodes: the only code that imports rclpy. It converts and forwards."""

import sys
from importlib.util import find_spec

from opmatsp_ros.errors import InputError
from opmatsp_ros.libraries import require_all

# `python -m` imports this package before any code that could catch an error.
_IS_PROGRAM = sys.argv[:1] == ["-m"]


class RosMissingError(InputError, ModuleNotFoundError):
    """The package was installed without ROS, which the command line reports like any bad input."""


def _require_ros() -> None:
    if find_spec("rclpy") is None:
        cause = "this needs ROS 2, and rclpy is not installed"
    elif find_spec("opmatsp_ros.msg") is None:
        cause = "this needs the messages of opmatsp_ros, and they are not built"
    else:
        return
    error = RosMissingError(
        f"{cause}; build the package with colcon and source that workspace, "
        "or use scripts/shell in a clone, which installs ROS itself"
    )
    if _IS_PROGRAM:
        print(f"error: {error}", file=sys.stderr)
        raise SystemExit(2)
    raise error


_require_ros()
if _IS_PROGRAM:
    require_all()
