"""Robots, tasks, problems and plans, and the one scorer."""

from opmatsp_ros.floor.base import Point
from opmatsp_ros.floor.locations import Location
from opmatsp_ros.model.costs import Costs, Routes
from opmatsp_ros.model.eligibility import unfit_robots
from opmatsp_ros.model.plan import Charge, Plan, Visit
from opmatsp_ros.model.problem import MAX_ROBOTS, MAX_TASKS, Kind, Problem, Robot, Task, Trip
from opmatsp_ros.model.scorer import Score, evaluate, make_plan, score
from opmatsp_ros.model.weights import Weights

__all__ = [
    "MAX_ROBOTS",
    "MAX_TASKS",
    "Charge",
    "Costs",
    "Kind",
    "Location",
    "Plan",
    "Point",
    "Problem",
    "Robot",
    "Routes",
    "Score",
    "Task",
    "Trip",
    "Visit",
    "Weights",
    "evaluate",
    "make_plan",
    "score",
    "unfit_robots",
]
