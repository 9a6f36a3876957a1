"""How a robot is driven."""

from dataclasses import dataclass, fields

from opmatsp_ros.model import checks


@dataclass(frozen=True)
class DriveSettings:
    """Each is a parameter of the driver node, in metres, radians and seconds."""

    speed: float = 1.0
    turn_rate: float = 2.0
    goal_tolerance: float = 0.1
    pose_timeout: float = 1.0
    timeout_factor: float = 3.0
    timeout_grace: float = 30.0

    def __post_init__(self) -> None:
        for field in fields(self):
            checks.positive(field.name, getattr(self, field.name))
