"""Share the tasks of two short routes afresh: every split at once, each half in its best order.

With two or three tasks per robot, a split that keeps the balance is rare and seldom one trade away.
"""

from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from opmatsp_ros.compiled import inline
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.solvers.common.legs import Legs, leg
from opmatsp_ros.solvers.search.moves.chains import Chains, leg_to, total_from
from opmatsp_ros.solvers.search.moves.energy import Energy, overrun_cost

_MOST = 6
"""Tasks of the two routes together."""


class Splits(NamedTuple):
    """The first places hold the tasks and the last two the robots. A set of tasks is the bits of an index."""

    node: Ints
    leg: Floats
    rest: Floats
    """[set, place]: the least travel that does the set, setting off from a place outside it."""
    own: Floats
    handling: Floats


def no_splits() -> Splits:
    places, sets = _MOST + 2, 1 << _MOST
    shapes = (_MOST, places), (sets, places), (sets,), (sets,)
    return Splits(np.zeros(places, np.int64), *(np.zeros(shape) for shape in shapes))


@inline
def share(
    chains: Chains, legs: Legs, splits: Splits, energy: Energy, a: int, b: int, threshold: float
) -> int:
    """Give robots a and b their best split, delay aside; the present one must win by more than `threshold`.

    Returns the effort in iterations, or 0 if the two routes do not suit.
    """
    links, route_a, route_b = chains.links, chains.routes[a], chains.routes[b]
    # Signed, since numba turns a mix of signed and unsigned into a float.
    count = int(np.int64(links[route_a.last].place + links[route_b.last].place))
    if a == b or count > _MOST or legs.robot_class[a] != legs.robot_class[b]:
        return 0
    _tabulate(chains, legs, splits, a, b, count)
    every, least, best = (1 << count) - 1, np.inf, 0
    present = (1 << np.int64(links[route_a.last].place)) - 1
    for given in range(int(energy.keep_busy), every + 1 - energy.keep_busy):
        value = 0.0
        for side in range(2):
            route, tasks, place = (
                chains.routes[b if side else a],
                every ^ given if side else given,
                _MOST + side,
            )
            travel = splits.rest[tasks, place]
            finish = route.ready + (travel + splits.own[tasks]) * route.pace + splits.handling[tasks]
            value += energy.travel * travel + overrun_cost(energy, route, finish if tasks else 0.0)
        if given == present:
            value += threshold
        if value < least:
            least, best = value, given
    end_a, end_b = links[route_a.last].next, links[route_b.last].next
    _lay_out(chains, legs, splits, best, _MOST, end_a)
    _lay_out(chains, legs, splits, every ^ best, _MOST + 1, end_b)
    return int(4 + every // 2)


@inline
def _tabulate(chains: Chains, legs: Legs, splits: Splits, a: int, b: int, count: int) -> None:
    """Held and Karp's recursion, for all places at once so that it vectorises. O(count * 2^count)."""
    filled = 0
    for place in range(_MOST, _MOST + 2):
        robot = a if place == _MOST else b
        splits.node[place] = chains.n + robot
        task = chains.links[chains.n + robot].next
        while task < chains.n:
            splits.node[filled], task, filled = task, chains.links[task].next, filled + 1
    for first in range(count):
        for place in range(_MOST + 2):
            splits.leg[first, place] = leg(legs, splits.node[place], splits.node[first])
    for tasks in range(1, 1 << count):
        lowest = chains.links[splits.node[trailing_zeros(tasks)]]
        splits.own[tasks] = splits.own[tasks & (tasks - 1)] + lowest.own
        splits.handling[tasks] = splits.handling[tasks & (tasks - 1)] + lowest.handling
        for place in range(_MOST + 2):
            splits.rest[tasks, place] = np.inf
        bits = tasks
        while bits:
            first = trailing_zeros(bits)
            onward = splits.rest[tasks ^ 1 << first, first]
            for place in range(_MOST + 2):
                splits.rest[tasks, place] = min(splits.rest[tasks, place], splits.leg[first, place] + onward)
            bits &= bits - 1


@inline
def _lay_out(chains: Chains, legs: Legs, splits: Splits, tasks: int, place: int, end: int) -> None:
    start = splits.node[place]
    while True:
        link, following, least = chains.links[splits.node[place]], -1, np.inf
        for first in range(_MOST):
            if tasks >> first & 1:
                travel = splits.leg[first, place] + splits.rest[tasks ^ 1 << first, first]
                if travel < least:
                    following, least = first, travel
        link.next = splits.node[following] if tasks else end
        link.leg = leg_to(chains, legs, splits.node[place], link.next)
        if not tasks:
            break
        tasks, place = tasks ^ 1 << following, following
    total_from(chains, start)
