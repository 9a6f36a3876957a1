"""The assignment relaxation of travel: a lower bound, a start for the search, and prices that guide it."""

from opmatsp_ros.solvers.relaxation.assignment import Relaxation, relax
from opmatsp_ros.solvers.relaxation.shortlists import Shortlists, shortlist

__all__ = ["Relaxation", "Shortlists", "relax", "shortlist"]
