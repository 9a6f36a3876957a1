"""What differs from one vehicle to the next."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any

from opmatsp_ros.errors import InputError
from opmatsp_ros.model import checks
from opmatsp_ros.traffic.control.values import LONGEST_LOOKAHEAD

CHARGING = "instant", "order", "contact", "never"
IGNORABLE = "loads", "agvPosition", "positionInitialized"
OPTIONAL_FIELDS = (
    "nodePosition",
    "theta",
    "allowedDeviationXY",
    "maxSpeed",
    "orientation",
    "orientationType",
    "rotationAllowed",
    "maxRotationSpeed",
    "minHeight",
    "maxHeight",
    "trajectory",
)
"""Of orders, by their names in 2.x."""
_TIMES = "lookahead", "state_timeout", "answer_timeout", "drive_timeout", "action_timeout"


@dataclass(frozen=True)
class VehicleSettings:
    """In metres and seconds. docs/vda5050.md says what each means."""

    managed: bool = True
    speed: float | None = None
    range: float | None = None
    charge_time: float | None = None
    capabilities: frozenset[str] = frozenset()
    map_id: str = ""
    pick: Mapping[str, Any] = field(default_factory=dict)
    drop: Mapping[str, Any] = field(default_factory=dict)
    charging: str = "instant"
    lookahead: float = 3.0
    horizon: int = 0
    follows_curves: bool = True
    omit: frozenset[str] = frozenset()
    ignore: frozenset[str] = frozenset()
    old_instant_actions: bool = False
    repeats_actions: bool = True
    state_timeout: float = 40.0
    answer_timeout: float = 10.0
    drive_timeout: float = 60.0
    action_timeout: float = 120.0

    def __post_init__(self) -> None:
        for name in _TIMES:
            checks.positive(name, getattr(self, name))
        for name in "speed", "range", "charge_time":
            checks.optional(checks.positive)(name, getattr(self, name))
        checks.whole("horizon", self.horizon, least=0)
        if self.lookahead > LONGEST_LOOKAHEAD:
            raise InputError(f"lookahead is {self.lookahead:g} s, and the limit is {LONGEST_LOOKAHEAD:g}")
        checks.one_of("charging", self.charging, CHARGING)
        for name, choices in ("omit", OPTIONAL_FIELDS), ("ignore", IGNORABLE):
            for each in sorted(getattr(self, name)):
                checks.one_of(name, each, choices)


@dataclass(frozen=True)
class FleetSettings:
    defaults: VehicleSettings = VehicleSettings()
    vehicles: Mapping[str, VehicleSettings] = field(default_factory=dict)
    """By serial number."""

    def of(self, serial: str) -> VehicleSettings:
        return self.vehicles.get(serial, self.defaults)
