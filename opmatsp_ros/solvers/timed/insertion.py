"""A first plan: each task that is missing goes where it adds the least lateness, and then the least cost."""

import numpy as np

from opmatsp_ros.clock import Deadline, expired
from opmatsp_ros.compiled import kernel
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Routes, Weights
from opmatsp_ros.solvers.common.every_robot import fill_empty_routes
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.common.legs import Legs, leg, may_take
from opmatsp_ros.solvers.search.completion import valid_part
from opmatsp_ros.solvers.search.moves.chains import (
    Chains,
    Records,
    chains_of,
    leg_to,
    load,
    routes_of,
    total_from,
)
from opmatsp_ros.solvers.timed.clocks import Progress, clocks_of, follow, time_all, time_from

_IDLE = 0.3
"""What a second of waiting at a pod costs, beside one of driving."""


def complete(job: Job, partial: Routes, deadline: Deadline) -> Routes:
    """Keeps what is valid. The most urgent tasks are placed first."""
    costs = job.costs
    routes, missing = valid_part(costs, partial)
    if len(missing):
        chains, clocks = chains_of(costs), clocks_of(costs)
        load(chains, job.legs, routes)
        time_all(chains, clocks)
        latest = clocks["deadline"][missing] - (costs.own / costs.speed.mean() + costs.handling)[missing]
        order = np.lexsort((costs.not_before[missing], latest))
        _insert(chains, clocks, job.legs, job.weights, missing[order], deadline.cell)
        routes = routes_of(chains.links["next"], costs.n, costs.m)
    return fill_empty_routes(costs, routes) if job.settings.use_every_robot else routes


@kernel
def _insert(
    chains: Chains, clocks: Records, legs: Legs, weights: Weights, tasks: Ints, deadline: Floats
) -> None:
    """About O(n) for each task. Once time is up, only the ends of the routes are tried."""
    links, m = chains.links, len(chains.routes)
    per_metre = weights.travel + weights.makespan / m
    for task in tasks:
        hurry, new, own, latest = expired(deadline), links[task], clocks[task], 0.0
        for r in range(m):
            latest = max(latest, chains.routes[r].finish)
        least_late, least, best = np.inf, np.inf, -1
        for r in range(m):
            route = chains.routes[r]
            node, old = route.last + 0, clocks[route.last]
            while may_take(legs, r, task):
                link, clock, there = links[node], clocks[node], leg(legs, node, task)
                arrival, onward = clock.finish + there * route.pace, leg_to(chains, legs, task, link.next)
                idle = max(own.not_before - arrival, 0.0)
                finish = arrival + idle + new.own * route.pace + new.handling
                late = clock.late + new.priority * max(finish - own.deadline, 0.0)
                at = Progress(finish + onward * route.pace, late, clock.delay + new.priority * finish)
                if node != route.last:
                    stretch = link.next + 0, route.last + 0
                    most_late = old.late + least_late + 1e-9
                    at = follow(chains, clocks, at, stretch, route.pace, most_late, weights.delay > 0)
                cost = (
                    per_metre * (there + onward - link.leg + _IDLE * idle / route.pace)
                    + weights.makespan * max(at.time - latest, 0.0)
                    + weights.delay * (at.delay - old.delay)
                )
                late = at.late - old.late
                if best < 0 or late < least_late - 1e-9 or (late <= least_late + 1e-9 and cost < least):
                    least_late, least, best = late, cost, node
                if hurry or node >= chains.n:
                    break
                node = link.previous + 0
        before = links[best]
        new.next, new.leg = before.next, leg_to(chains, legs, task, before.next)
        before.next, before.leg = task, leg(legs, best, task)
        total_from(chains, best)
        time_from(chains, clocks, best)
