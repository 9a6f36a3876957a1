"""The one frame that all positions are in."""

from opmatsp_ros.errors import InputError
from opmatsp_ros.nodes.common.parameters import Parameters


def declare_frame(parameters: Parameters) -> str:
    return parameters.declare("frame", "map", "The frame of all positions. Nothing is transformed.")


def check_frame(frame_id: str, frame: str) -> None:
    """An empty id means the frame, and so does its ROS 1 spelling with a slash in front."""
    if frame_id and frame_id.lstrip("/") != frame.lstrip("/"):
        raise InputError(
            f"its frame is {frame_id!r}, not {frame!r}; send positions in {frame!r}, or set parameter 'frame'"
        )
