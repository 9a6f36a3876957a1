"""The eight genetic algorithms of Gao, Li, Xu and Lv (2022), on geatpy's multi-chromosome templates."""

from opmatsp_ros.solvers.ga.solver import solve

__all__ = ["solve"]
