"""Turn the relaxation's paths and cycles into routes (Karp's patching)."""

import numpy as np

from opmatsp_ros.clock import Deadline, expired
from opmatsp_ros.compiled import inline, kernel
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Routes
from opmatsp_ros.solvers.common.legs import Legs, leg
from opmatsp_ros.solvers.search.moves.candidates import Candidates
from opmatsp_ros.solvers.search.moves.chains import routes_of

_FULL_SCAN = 2500
"""Up to this many nodes every splice is tried; beyond, only those among the candidates."""


def patch(legs: Legs, candidates: Candidates, successor: Ints, deadline: Deadline) -> Routes:
    """Splice each cycle in by the cheapest swap of two successors. What cannot be placed is left out."""
    n, nodes = len(legs.pods), len(legs.ends)
    successor = successor.copy()
    predecessor = np.full(n + 1, -1)
    predecessor[successor] = np.arange(nodes)
    _splice_cycles(legs, candidates, successor, predecessor, np.full(nodes, -1), deadline.cell)
    return routes_of(successor, n, nodes - n)


@kernel
def _splice_cycles(
    legs: Legs, candidates: Candidates, successor: Ints, predecessor: Ints, seen_from: Ints, deadline: Floats
) -> None:
    n = len(legs.pods)
    for start in range(n):
        # A cycle is spliced when its highest task comes up, so one that has swallowed others gets its turn
        # too.
        node = successor[start]
        while 0 <= node < start:
            node = successor[node]
        if node != start:
            continue
        if expired(deadline):
            return
        while seen_from[node] != start:
            seen_from[node], node = start, successor[node]
        a, b = _cheapest_splice(legs, candidates, successor, predecessor, seen_from, start)
        if b >= 0:
            successor[a], successor[b] = successor[b], successor[a]
            predecessor[successor[a]], predecessor[successor[b]] = a, b


@inline
def _cheapest_splice(
    legs: Legs, candidates: Candidates, successor: Ints, predecessor: Ints, seen_from: Ints, start: int
) -> tuple[int, int]:
    n, nodes = len(legs.pods), len(successor)
    least, best = np.inf, (start, -1)
    for everywhere in (False, True):
        a = start
        while least > 0:
            for i in range(nodes if everywhere else candidates.link.shape[1]):
                b = i if everywhere else predecessor[candidates.link[a, i]]
                if b < 0 or seen_from[b] == start:
                    continue
                extra = leg(legs, b, successor[a]) - leg(legs, a, successor[a])
                if 0 <= successor[b] < n:
                    extra += leg(legs, a, successor[b]) - leg(legs, b, successor[b])
                if extra < least:
                    least, best = extra, (a, b)
            a = successor[a]
            if a == start:
                break
        if nodes > _FULL_SCAN and least < np.inf:
            break
    return best
