"""The definition of the problem, written the slow and obvious way, to check the solvers against."""

import math
from functools import cache, lru_cache
from itertools import combinations_with_replacement, pairwise, permutations, product

import numpy as np


def distance(problem, a, b, laden=False):
    if problem.floor.norm == 1:
        return abs(a[0] - b[0]) + abs(a[1] - b[1])
    if problem.floor.norm == 2:
        return math.dist(a, b)
    return _measured(getattr(problem.floor, "laden", problem.floor) if laden else problem.floor, a, b)


@lru_cache(maxsize=1024)
def _measured(ways, a, b):
    return float(ways.distances(np.array([a]), np.array([b]))[0])


def route_terms(problem, robot, tasks):
    """(travel, last finish, delay) of one robot doing these tasks in order; infinite if it may not."""
    here, clock, travel, delay = robot.position, robot.ready_in, 0.0, 0.0
    for task in tasks:
        empty = distance(problem, here, task.pod)
        if task.kind == "move":
            loaded, here = distance(problem, task.pod, task.target, True), task.target
        else:
            loaded = distance(problem, task.pod, task.station, True) + distance(
                problem, task.station, task.pod, True
            )
            here = task.pod
        excluded = robot.id in problem.exclusions.get(task.id, ())
        if excluded or not set(task.needs) <= set(robot.capabilities) or empty + loaded == math.inf:
            return math.inf, math.inf, math.inf
        travel += empty
        clock = max(clock + empty / robot.speed, task.not_before) + loaded / robot.speed + task.handling_time
        delay += task.priority * clock
    return travel, clock if tasks else 0.0, delay


def terms(problem, routes):
    """(travel, makespan, delay) of routes given as robot id -> task ids."""
    tasks = {task.id: task for task in problem.tasks}
    return _combine([route_terms(problem, r, [tasks[t] for t in routes[r.id]]) for r in problem.robots])


def all_terms(problem, use_every_robot=False):
    """The (travel, makespan, delay) of every valid plan. Tasks that no robot may take are left out."""
    robots = problem.robots
    tasks = [t for t in problem.tasks if any(route_terms(problem, r, [t])[0] < math.inf for r in robots)]

    @cache
    def orders(r, share):
        found = {route_terms(problem, robots[r], order) for order in permutations(share)}
        return [one for one in found if one[0] < math.inf]

    found = set()
    for owners in product(range(len(robots)), repeat=len(tasks)):
        shares = [tuple(t for t, o in zip(tasks, owners, strict=True) if o == r) for r in range(len(robots))]
        if not use_every_robot or all(shares):
            found.update(map(_combine, product(*(orders(r, share) for r, share in enumerate(shares)))))
    return found


def optimum(problem, weights, use_every_robot=False):
    """The least objective; infinite if no plan is valid."""
    values = (
        sum(w * t for w, t in zip(weights, one, strict=False)) for one in all_terms(problem, use_every_robot)
    )
    return min(values, default=math.inf)


def lateness(problem, robot, tasks):
    ends = (route_terms(problem, robot, tasks[: i + 1])[1] for i in range(len(tasks)))
    due = ((task, end) for task, end in zip(tasks, ends, strict=True) if task.deadline is not None)
    return sum(task.priority * max(end - task.deadline, 0) for task, end in due)


def timed_optimum(problem, weights):
    """The least lateness, and the least objective of the plans that have it."""
    robots, tasks, best = problem.robots, problem.tasks, (math.inf, math.inf)

    @cache
    def priced(r, route):
        return route_terms(problem, robots[r], route), lateness(problem, robots[r], route)

    for order in permutations(tasks):
        for cuts in combinations_with_replacement(range(len(tasks) + 1), len(robots) - 1):
            routes = [priced(r, order[a:b]) for r, (a, b) in enumerate(pairwise([0, *cuts, len(tasks)]))]
            value = sum(w * t for w, t in zip(weights, _combine([each for each, _ in routes]), strict=False))
            if value < math.inf:
                best = min(best, (round(sum(late for _, late in routes), 7), value))
    return best


def front(problem, use_every_robot=False):
    """The non-dominated (travel, makespan) pairs, by rising travel, rounded to nine decimals."""
    kept = []
    for point in sorted({(round(t, 9), round(m, 9)) for t, m, _ in all_terms(problem, use_every_robot)}):
        if not kept or point[1] < kept[-1][1]:
            kept.append(point)
    return kept


def _combine(routes):
    return sum(r[0] for r in routes), max((r[1] for r in routes), default=0.0), sum(r[2] for r in routes)
