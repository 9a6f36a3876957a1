"""What an exchange of the search does to lateness, makespan and delay."""

import numpy as np

from opmatsp_ros.compiled import helper, inline
from opmatsp_ros.solvers.search.moves.chains import Chains, Records
from opmatsp_ros.solvers.search.moves.energy import Energy, overrun_cost
from opmatsp_ros.solvers.search.moves.exchange import MAX_CUTS
from opmatsp_ros.solvers.timed.clocks import Progress, follow


@inline
def time_cost(chains: Chains, clocks: Records, energy: Energy, penalty: float, robot: int) -> float:
    """A route's energy, but for its travel. `penalty` is the price of lateness."""
    route = chains.routes[robot]
    late: float = clocks[route.last].late
    return float(penalty * late + energy.delay * route.delay + overrun_cost(energy, route, route.finish))


@helper
def is_within(
    chains: Chains, clocks: Records, cuts: Records, count: int, energy: Energy, penalty: float, limit: float
) -> bool:
    """Whether a move, which `price` has found to leave no cycle, adds at most `limit` to the energy."""
    links = chains.links
    for i in range(count):
        link = links[cuts[i].node]
        limit -= energy.travel * (cuts[i].leg - link.leg)
        if cuts[i].first:
            limit += time_cost(chains, clocks, energy, penalty, link.robot)
    for start in range(count):
        if not cuts[start].first:
            continue
        node = cuts[start].node
        route = chains.routes[links[node].robot]
        clock, pace, most_late = clocks[node], route.pace, limit / penalty
        at, busy, index = Progress(clock.finish, clock.late, clock.delay), node < chains.n, start
        while index < MAX_CUTS and at.late <= most_late:
            cut = cuts[index]
            tail = cuts[cut.takes]
            before, index = links[tail.node], tail.later
            if before.next < chains.n:
                last = cuts[index].node if index < MAX_CUTS else chains.routes[before.robot].last
                at, busy = Progress(at.time + cut.leg * pace, at.late, at.delay), True
                stretch = np.int64(before.next), np.int64(last)
                at = follow(chains, clocks, at, stretch, pace, most_late, energy.delay > 0)  # type: ignore[arg-type]
        limit -= penalty * at.late + energy.delay * at.delay
        limit -= overrun_cost(energy, route, at.time if busy else 0.0)
        if not limit >= 0:
            return False
    return True
