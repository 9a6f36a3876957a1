"""`use_every_robot`: give each idle robot a task."""

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Ints
from opmatsp_ros.model import Costs, Routes


def one_task_each(costs: Costs) -> Ints:
    """A different task for each robot. Raises InputError if there is no such choice."""
    if costs.n < costs.m:
        raise InputError(
            f"use_every_robot needs a task for each of {costs.m} robots, but only {costs.n} can be "
            "done; switch it off"
        )
    if costs.fits.all():
        return np.arange(costs.m)
    # scipy.sparse takes longer to import than most solves take to run.
    from scipy.sparse import csr_matrix
    from scipy.sparse.csgraph import maximum_bipartite_matching

    tasks: Ints = maximum_bipartite_matching(csr_matrix(costs.allowed()), perm_type="column")
    for robot in np.flatnonzero(tasks < 0).tolist():
        raise InputError(
            f"use_every_robot cannot be met: no task is left that robot {costs.robots[robot].id!r} may take; "
            "switch it off or leave that robot out"
        )
    return tasks


def fill_empty_routes(costs: Costs, routes: Routes) -> Routes:
    """The same routes, changed as little as is simple, so that none is empty."""
    routes = [list(route) for route in routes]
    owner = np.zeros(costs.n, np.int64)
    for robot, route in enumerate(routes):
        owner[route] = robot
    sizes = np.array([len(route) for route in routes])

    def hand_over(task: int, robot: int) -> None:
        routes[owner[task]].remove(task)
        sizes[owner[task]] -= 1
        routes[robot].append(task)
        sizes[robot] += 1
        owner[task] = robot

    for robot in np.flatnonzero(sizes == 0).tolist():
        spare = np.flatnonzero((sizes[owner] > 1) & costs.fits[costs.robot_class[robot], costs.task_class])
        if len(spare):
            legs = costs.legs(np.full(len(spare), costs.n + robot), spare)
            hand_over(int(spare[legs.argmin()]), robot)
    if not sizes.all():
        # Each step settles one robot for good, because no other robot is matched to its task.
        matched = one_task_each(costs)
        while not sizes.all():
            robot = int(sizes.argmin())
            hand_over(int(matched[robot]), robot)
    return routes
