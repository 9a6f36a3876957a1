"""The `search` solver: relax, patch, and exchange successors under annealing."""

from opmatsp_ros.solvers.search.runs import quick_routes, solve

__all__ = ["quick_routes", "solve"]
