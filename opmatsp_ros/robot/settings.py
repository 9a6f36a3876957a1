"""How a robot is driven."""

import math
from dataclasses import dataclass, fields

from opmatsp_ros.model import checks
from opmatsp_ros.robot.steering import BRAKING

_REACTION = 0.8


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

    @property
    def lookahead(self) -> float:
        """Seconds by which releases must lead for it not to brake: to stop, and for messages."""
        return self.speed / (2 * BRAKING) + _REACTION


NAV2_TOLERANCE = 0.25
"""Metres from its goal at which Nav2 stops, by default."""
AMCL_STEP = 0.25
"""By default AMCL publishes again only after this many metres along either axis of odom."""


def least_tolerance(output: str, source: str) -> float:
    """How far from its goal a robot that has arrived can seem to be."""
    if output == "cmd_vel":
        return 0.0
    return NAV2_TOLERANCE + (math.hypot(AMCL_STEP, AMCL_STEP) if source == "amcl_pose" else 0.0)


def default_tolerance(output: str, source: str) -> float:
    """With room above the least for a pose that is corrected while the robot stands."""
    return 0.1 if output == "cmd_vel" else 0.65 if source == "amcl_pose" else 0.5
