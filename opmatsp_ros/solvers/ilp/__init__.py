"""The three-index integer program of Gao, Li, Xu and Lv (2022), on Gurobi or HiGHS."""

from opmatsp_ros.solvers.ilp.solver import solve, warm_up

__all__ = ["solve", "warm_up"]
