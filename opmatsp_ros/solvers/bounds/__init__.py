"""Lower bounds. They rest on the assignment relaxation of travel, whose prices also steer the search."""

from opmatsp_ros.solvers.bounds.assignment import Relaxation, relax
from opmatsp_ros.solvers.bounds.shortlists import Shortlists, shortlist
from opmatsp_ros.solvers.bounds.terms import Bounds, general_bound, just_below, round_up

__all__ = [
    "Bounds",
    "Relaxation",
    "Shortlists",
    "general_bound",
    "just_below",
    "relax",
    "round_up",
    "shortlist",
]
