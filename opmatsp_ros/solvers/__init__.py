"""Everything that turns a problem into a plan."""

from opmatsp_ros.solvers.registry import SOLVER_NAMES
from opmatsp_ros.solvers.running import run, solve, warm_up
from opmatsp_ros.solvers.settings import GaSettings, Settings

__all__ = ["SOLVER_NAMES", "GaSettings", "Settings", "run", "solve", "warm_up"]
