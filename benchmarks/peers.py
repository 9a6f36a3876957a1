"""PyVRP, OR-Tools and VROOM on our problem, each on one thread and set up as its own documentation advises.

All three take whole numbers. A route is open: it ends at a node that costs nothing to reach. They get
identical robots and no handling times, which is what the compared cases have. Time windows are hard.
"""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from opmatsp_ros.floor.base import Ints
from opmatsp_ros.model import Costs, Routes, score

_BISECTIONS = 5


class Matrix(NamedTuple):
    """Nodes are the tasks, the robots, and the free end. `duration` adds the own cost of the task entered."""

    costs: Costs
    travel: Ints
    own: Ints
    factor: int
    start: Routes
    """STA's plan; or with time windows, one in which nothing is late."""

    @classmethod
    def of(cls, costs: Costs, start: Routes) -> "Matrix":
        legs = costs.leg_matrix()
        factor = 1 if np.array_equal(legs, np.rint(legs)) else 1000
        size = costs.n + costs.m + 1
        travel, own = np.zeros((size, size), np.int64), np.zeros(size, np.int64)
        travel[:-1, : costs.n], own[: costs.n] = np.rint(legs * factor), np.rint(costs.own * factor)
        np.fill_diagonal(travel, 0)
        return cls(costs, travel, own, factor, start)

    def makespan(self, routes: Routes) -> int:
        return round(score(self.costs, routes).makespan * self.factor)

    @property
    def windows(self) -> list[list[int]]:
        """Each task's earliest and latest pickup."""
        costs = self.costs
        latest = np.minimum(costs.deadline * self.factor, 1e9) - self.own[: costs.n]
        return np.column_stack([np.ceil(costs.not_before * self.factor), latest]).astype(np.int64).tolist()


Capped = Callable[[Matrix, int | None, float, Routes], Routes | None]
"""Least travel within an optional cap on each route's duration, for so many seconds, from these routes."""


def with_pyvrp(matrix: Matrix, objective: str, seconds: float) -> Routes:
    return _minimise(_pyvrp, matrix, objective, seconds)


def with_vroom(matrix: Matrix, objective: str, seconds: float) -> Routes:
    return _minimise(_vroom, matrix, objective, seconds)


def with_ortools(matrix: Matrix, objective: str, seconds: float) -> Routes:
    """Guided local search from STA's plan; a global span cost stands for makespan."""
    from ortools.constraint_solver import pywrapcp, routing_enums_pb2

    n, m = matrix.costs.n, matrix.costs.m
    manager = pywrapcp.RoutingIndexManager(n + m + 1, m, list(range(n, n + m)), [n + m] * m)
    model = pywrapcp.RoutingModel(manager)
    model.SetArcCostEvaluatorOfAllVehicles(model.RegisterTransitMatrix(matrix.travel.tolist()))
    if objective == "makespan":
        duration = model.RegisterTransitMatrix((matrix.travel + matrix.own).tolist())
        model.AddDimension(duration, 0, 2 * matrix.makespan(matrix.start), True, "duration")
        model.GetDimensionOrDie("duration").SetGlobalSpanCostCoefficient(100)
    if matrix.costs.is_timed:
        duration = model.RegisterTransitMatrix((matrix.travel + matrix.own[:, None]).tolist())
        model.AddDimension(duration, 10**9, 2 * 10**9, True, "time")
        for task, window in enumerate(matrix.windows):
            model.GetDimensionOrDie("time").CumulVar(manager.NodeToIndex(task)).SetRange(*window)
    parameters = pywrapcp.DefaultRoutingSearchParameters()
    parameters.local_search_metaheuristic = routing_enums_pb2.LocalSearchMetaheuristic.GUIDED_LOCAL_SEARCH
    parameters.time_limit.FromMilliseconds(round(1000 * seconds))
    model.CloseModelWithParameters(parameters)
    first = model.ReadAssignmentFromRoutes([[manager.NodeToIndex(t) for t in r] for r in matrix.start], True)
    solution = first and model.SolveFromAssignmentWithParameters(first, parameters)
    if not solution:
        return matrix.start
    routes: Routes = [[] for _ in range(m)]
    for robot, route in enumerate(routes):
        index = solution.Value(model.NextVar(model.Start(robot)))
        while not model.IsEnd(index):
            route.append(manager.IndexToNode(index))
            index = solution.Value(model.NextVar(index))
    return routes


def _minimise(solve: Capped, matrix: Matrix, objective: str, seconds: float) -> Routes:
    """These two have no makespan objective, so a cap on route duration is bisected, from STA's down."""
    best = matrix.start
    if objective == "travel":
        found = solve(matrix, None, seconds, best)
        return min(found or best, best, key=lambda routes: score(matrix.costs, routes).travel)
    deadline = time.monotonic() + seconds
    nearest = np.where(np.eye(len(matrix.travel), dtype=np.bool_), np.inf, matrix.travel)[
        :-1, : matrix.costs.n
    ]
    low = int(matrix.own.sum() + nearest.min(axis=0).sum()) // matrix.costs.m
    while low < matrix.makespan(best) and (left := deadline - time.monotonic()) > 0:
        cap = (low + matrix.makespan(best)) // 2
        found = solve(matrix, cap, min(left, seconds / _BISECTIONS), best)
        best = min(found or best, best, key=matrix.makespan)
        low = low if matrix.makespan(best) <= cap else cap + 1
    return best


def _pyvrp(matrix: Matrix, cap: int | None, seconds: float, start: Routes) -> Routes | None:
    import pyvrp
    from pyvrp.stop import MaxRuntime

    n, m = matrix.costs.n, matrix.costs.m
    limit: dict[str, Any] = {} if cap is None else {"shift_duration": cap}
    windows = [{"tw_early": a, "tw_late": b} if matrix.costs.is_timed else {} for a, b in matrix.windows]
    data = pyvrp.ProblemData(
        locations=[pyvrp.Location(0, 0) for _ in range(n + m + 1)],
        clients=[
            pyvrp.Client(task, service_duration=int(matrix.own[task]), **windows[task]) for task in range(n)
        ],
        depots=[pyvrp.Depot(n + robot) for robot in range(m + 1)],
        vehicle_types=[pyvrp.VehicleType(1, start_depot=robot, end_depot=m, **limit) for robot in range(m)],
        distance_matrices=[matrix.travel],
        duration_matrices=[matrix.travel],
    )
    first = pyvrp.Solution(
        data, [pyvrp.Route(data, route, robot) for robot, route in enumerate(start) if route]
    )
    result = pyvrp.solve(data, MaxRuntime(seconds), seed=1, collect_stats=False, initial_solution=first)
    routes: Routes = [[] for _ in range(m)]
    for route in result.best.routes():
        routes[route.vehicle_type()] = [activity.idx for activity in route if activity.is_client()]
    in_time = not (matrix.costs.is_timed and result.best.has_time_warp())
    return routes if result.best.is_complete() and in_time else None


def _vroom(matrix: Matrix, cap: int | None, seconds: float, start: Routes) -> Routes | None:
    from datetime import timedelta

    import vroom

    n, m = matrix.costs.n, matrix.costs.m
    problem = vroom.Input()
    problem.set_durations_matrix("car", matrix.travel.astype(np.uint32))
    limit: dict[str, Any] = {} if cap is None else {"time_window": vroom.TimeWindow(0, cap)}
    problem.add_vehicle([vroom.Vehicle(robot, start=n + robot, **limit) for robot in range(m)])
    problem.add_job(
        [vroom.Job(task, location=task, default_service=int(matrix.own[task])) for task in range(n)]
    )
    solution = problem.solve(exploration_level=5, nb_threads=1, timeout=timedelta(seconds=seconds)).to_dict()
    routes: Routes = [[] for _ in range(m)]
    for route in solution["routes"]:
        routes[route["vehicle"]] = [step["id"] for step in route["steps"] if step["type"] == "job"]
    return None if solution["unassigned"] else routes
