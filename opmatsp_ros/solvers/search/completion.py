"""Make a valid plan from routes that lack tasks or hold some that their robot may not take."""

import numpy as np

from opmatsp_ros.clock import Deadline, expired
from opmatsp_ros.compiled import kernel
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Costs, Routes, Weights
from opmatsp_ros.solvers.common.every_robot import fill_empty_routes
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.common.legs import Legs, leg, may_take
from opmatsp_ros.solvers.search.moves.chains import Chains, chains_of, leg_to, load, routes_of, total_from


def complete(job: Job, partial: Routes, deadline: Deadline) -> Routes:
    """Keep what is valid, and insert each other task where it adds least to the objective."""
    costs = job.costs
    routes, missing = valid_part(costs, partial)
    if len(missing):
        chains = chains_of(costs)
        load(chains, job.legs, routes)
        _insert(chains, job.legs, job.weights, missing, deadline.cell)
        routes = routes_of(chains.links["next"], costs.n, costs.m)
    return fill_empty_routes(costs, routes) if job.settings.use_every_robot else routes


def valid_part(costs: Costs, partial: Routes) -> tuple[Routes, Ints]:
    """Without the tasks that their robots may not take; and the tasks that are then missing."""
    routes = partial
    if not costs.fits.all():
        routes = [[task for task in route if costs.may_take(r, task)] for r, route in enumerate(partial)]
    missing = np.ones(costs.n, np.bool_)
    missing[[task for route in routes for task in route]] = False
    return routes, np.flatnonzero(missing)


def initial_routes(job: Job) -> Routes | None:
    """The caller's routes as indices, without the ids that are unknown or repeated."""
    given = job.settings.initial_routes
    if not given:
        return None
    index = {task.id: i for i, task in enumerate(job.costs.tasks)}
    return [
        [index.pop(task) for task in given.get(robot.id, ()) if task in index] for robot in job.costs.robots
    ]


@kernel
def _insert(chains: Chains, legs: Legs, weights: Weights, tasks: Ints, deadline: Floats) -> None:
    """O(n) for each task. Once time is up, only the ends of the routes are tried."""
    links, m = chains.links, len(chains.routes)
    per_metre = weights.travel + weights.makespan / m
    for task in tasks:
        hurry, new = expired(deadline), links[task]
        latest = 0.0
        for r in range(m):
            latest = max(latest, chains.routes[r].finish)
        least, best = np.inf, -1
        for r in range(m):
            route = chains.routes[r]
            node = route.last if hurry else chains.n + r
            while may_take(legs, r, task):
                link = links[node]
                there = leg(legs, node, task)
                detour = there + leg_to(chains, legs, task, link.next) - link.leg
                added = (detour + new.own) * route.pace + new.handling
                finish = route.ready + (link.sum_distance + there + new.own) * route.pace + link.sum_handling
                behind = links[route.last].sum_priority - link.sum_priority
                cost = (
                    per_metre * detour
                    + weights.makespan * max(max(route.finish, route.ready) + added - latest, 0.0)
                    + weights.delay * (new.priority * (finish + new.handling) + behind * added)
                )
                if cost < least:
                    least, best = cost, node
                if node == route.last:
                    break
                node = link.next
        before = links[best]
        new.next, new.leg = before.next, leg_to(chains, legs, task, before.next)
        before.next, before.leg = task, leg(legs, best, task)
        total_from(chains, best)
