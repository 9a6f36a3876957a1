"""The best trade of stretches between two routes (CROSS-exchange, Taillard et al. 1997).

Nearly every trade upsets the balance of the routes. Trying all lengths at one pair of cuts shares most of the
work, so the rare trade that keeps it is found several times faster than by proposing each.
"""

import numpy as np

from opmatsp_ros.compiled import inline
from opmatsp_ros.solvers.common.legs import Legs
from opmatsp_ros.solvers.search.moves.chains import Chains, Records, leg_to, record_type
from opmatsp_ros.solvers.search.moves.energy import Energy, overrun_cost
from opmatsp_ros.solvers.search.moves.proposals import swap

_CHOICES = 5
"""Stretches of no, one, two or three tasks, and the whole tail."""

# `joint` is the link that stands before the other route's remainder once this stretch has moved there.
_STRETCH = record_type("last joint after", "given taken handling")


def no_stretches() -> Records:
    return np.zeros((2, _CHOICES), _STRETCH)


@inline
def best_trade(
    chains: Chains,
    legs: Legs,
    energy: Energy,
    stretches: Records,
    cuts: Records,
    a: int,
    b: int,
    limit: float,
) -> int:
    """Propose the best trade behind a and b, delay aside. No cuts if each adds more energy than `limit`."""
    route_a, route_b = chains.routes[chains.links[a].robot], chains.routes[chains.links[b].robot]
    finish_a, finish_b = max(route_a.finish, route_a.ready), max(route_b.finish, route_b.ready)
    count_a = _list_stretches(chains, legs, stretches, 0, a, b)
    count_b = _list_stretches(chains, legs, stretches, 1, b, a)
    least = (
        limit + overrun_cost(energy, route_a, route_a.finish) + overrun_cost(energy, route_b, route_b.finish)
    )
    best_a, best_b = 0, 0
    for i in range(count_a):
        x = stretches[0, i]
        for j in range(i == 0, count_b):
            y = stretches[1, j]
            more_a = y.taken + leg_to(chains, legs, y.joint, x.after) - x.given
            more_b = x.taken + leg_to(chains, legs, x.joint, y.after) - y.given
            handling = y.handling - x.handling
            value = (
                energy.travel * (more_a + more_b)
                + overrun_cost(energy, route_a, finish_a + more_a * route_a.pace + handling)
                + overrun_cost(energy, route_b, finish_b + more_b * route_b.pace - handling)
            )
            if value < least:
                least, best_a, best_b = value, i, j
    if best_a + best_b == 0:
        return 0
    return swap(cuts, a, stretches[0, best_a].last, b, stretches[1, best_b].last)


@inline
def _list_stretches(chains: Chains, legs: Legs, stretches: Records, side: int, node: int, other: int) -> int:
    """Each stretch behind the node: the distance that its route is rid of, and that the other's takes on."""
    start = chains.links[node]
    approach = leg_to(chains, legs, other, start.next) - start.leg
    last, count = node, 0
    while True:
        link, stretch = chains.links[last], stretches[side, count]
        length = link.sum_distance - start.sum_distance
        stretch.last, stretch.joint, stretch.after = last, last if count else other, link.next
        stretch.given, stretch.taken = length + link.leg, length + approach if count else 0.0
        stretch.handling = link.sum_handling - start.sum_handling
        count += 1
        if link.next >= chains.n:
            return count
        last = link.next if count < _CHOICES - 1 else chains.routes[start.robot].last
