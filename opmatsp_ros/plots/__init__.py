"""Pictures of plans and of simulated runs. matplotlib is loaded only when one is drawn."""

from opmatsp_ros.plots.colors import robot_color
from opmatsp_ros.plots.saving import (
    check_plan_path,
    check_runs_path,
    check_still_path,
    save_findings,
    save_plan,
    save_runs,
)
from opmatsp_ros.plots.tracks import Leg

__all__ = [
    "Leg",
    "check_plan_path",
    "check_runs_path",
    "check_still_path",
    "robot_color",
    "save_findings",
    "save_plan",
    "save_runs",
]
