"""The one kind of move: cut the routes behind a few links, and join each cut to another cut's tail.

Two cuts swap tails, three move a stretch or rotate three tails, four swap two stretches, and so on. With k
cuts a move is priced in O(k^2), whatever the length of the routes.
"""

import numpy as np

from opmatsp_ros.compiled import inline
from opmatsp_ros.solvers.common.legs import Legs, may_take
from opmatsp_ros.solvers.search.moves.chains import Chains, Records, record_type, total_from
from opmatsp_ros.solvers.search.moves.energy import Energy, overrun_cost

MAX_CUTS = 12

# A proposal fills `node`, `takes` (the cut whose tail follows now) and `leg` (to that tail). `price` fills
# the rest: the next cut down the old route, whether this one is its route's first, and the robot that gets
# its tail.
_CUT = record_type("node takes later first taker head", "leg")


def no_cuts() -> Records:
    return np.zeros(MAX_CUTS, _CUT)


@inline
def price(chains: Chains, cuts: Records, count: int, energy: Energy) -> float:
    """The change in energy; infinite if the move leaves a cycle."""
    links = chains.links
    _order(chains, cuts, count)
    change, reached = 0.0, 0
    for start in range(count):
        if not cuts[start].first:
            continue
        here = links[cuts[start].node]
        route = chains.routes[here.robot]
        distance, handling, priority = here.sum_distance, here.sum_handling, here.sum_priority
        weighted = here.sum_weighted_distance * route.pace + here.sum_weighted_handling
        busy, index = here.place > 0, start
        while index < MAX_CUTS:
            cut = cuts[index]
            tail = cuts[cut.takes]
            before = links[tail.node]
            tail.taker, index = here.robot, tail.later
            reached += 1
            change += energy.travel * (cut.leg - before.leg)
            last = links[cuts[index].node if index < MAX_CUTS else chains.routes[before.robot].last]
            distance_shift = distance + cut.leg - before.leg - before.sum_distance
            handling_shift = handling - before.sum_handling
            distance, handling = last.sum_distance + distance_shift, last.sum_handling + handling_shift
            busy |= before.next < chains.n
            if energy.delay:
                share = last.sum_priority - before.sum_priority
                priority += share
                weighted += (
                    last.sum_weighted_distance - before.sum_weighted_distance + distance_shift * share
                ) * route.pace + (
                    last.sum_weighted_handling - before.sum_weighted_handling + handling_shift * share
                )
        if energy.keep_busy and not busy:
            return np.inf
        finish = route.ready + distance * route.pace + handling if busy else 0.0
        change += overrun_cost(energy, route, finish) - overrun_cost(energy, route, route.finish)
        change += energy.delay * (route.ready * priority + weighted - route.delay)
    return change if reached == count else np.inf


@inline
def permitted(chains: Chains, legs: Legs, cuts: Records, count: int) -> bool:
    """Whether each robot may take the tasks that a priced move gives it. O(tasks that change class)."""
    for i in range(count):
        cut = cuts[i]
        link = chains.links[cut.node]
        if legs.robot_class[cut.taker] != legs.robot_class[link.robot]:
            last = cuts[cut.later].node if cut.later < MAX_CUTS else chains.routes[link.robot].last
            task = cut.node
            while task != last:
                task = chains.links[task].next
                if not may_take(legs, cut.taker, task):
                    return False
    return True


@inline
def apply(chains: Chains, cuts: Records, count: int) -> None:
    """Make a priced move. O(length of the routes behind the cuts)."""
    for i in range(count):
        cuts[i].head = chains.links[cuts[i].node].next
    for i in range(count):
        link = chains.links[cuts[i].node]
        link.next, link.leg = cuts[cuts[i].takes].head, cuts[i].leg
    for i in range(count):
        if cuts[i].first:
            total_from(chains, cuts[i].node)


@inline
def _order(chains: Chains, cuts: Records, count: int) -> None:
    for i in range(count):
        here = chains.links[cuts[i].node]
        later, nearest, first = MAX_CUTS, 1 << 32, True
        for j in range(count):
            other = chains.links[cuts[j].node]
            same = other.robot == here.robot
            first &= not (same & (other.place < here.place))
            closer = same & (other.place > here.place) & (other.place < nearest)
            later, nearest = j if closer else later, other.place if closer else nearest
        cuts[i].later, cuts[i].first = later, first
