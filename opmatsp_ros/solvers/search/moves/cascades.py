"""Guided moves in the manner of Lin and Kernighan: a node takes a cheap successor from another, and so on.

The reduced cost spent so far must stay within what the move may lose, so little time goes to hopeless moves.
"""

import numpy as np

from opmatsp_ros.compiled import inline
from opmatsp_ros.rng import Rng, below
from opmatsp_ros.solvers.common.legs import Legs
from opmatsp_ros.solvers.search.moves.candidates import Candidates
from opmatsp_ros.solvers.search.moves.chains import Chains, Records, leg_to
from opmatsp_ros.solvers.search.moves.energy import Energy, imbalance
from opmatsp_ros.solvers.search.moves.exchange import price
from opmatsp_ros.solvers.search.moves.proposals import is_cut, resolve, walk

_DEPTH = 4
_RECOVERED = 0.7
"""The share of a route's imbalance that a move is trusted to win back."""


@inline
def cascade(
    chains: Chains,
    legs: Legs,
    candidates: Candidates,
    cuts: Records,
    rng: Rng,
    energy: Energy,
    node: int,
    threshold: float,
) -> tuple[int, int]:
    """The cuts of a priced move that adds at most `threshold` to the energy (or 0), and the steps it took."""
    links, first = chains.links, chains.links[node].robot
    allowance = threshold / energy.unit + _expected_gain(chains, energy, first)
    cuts[0].node = node
    count, opened, spent = 1, 0, 0.0
    while count < _DEPTH:
        wanted = _affordable_successor(chains, candidates, node, allowance - spent, rng)
        if wanted < 0 or is_cut(cuts, count, links[wanted].previous):
            break
        other = links[wanted].previous
        if links[other].robot != links[node].robot and links[other].robot != first:
            allowance += _expected_gain(chains, energy, links[other].robot)
        spent += _join(chains, legs, cuts, count - 1, count, wanted)
        # Close the ring for a trial: the robbed node takes the successor that was given up first.
        cuts[count].node = node = other
        closed = spent + _join(chains, legs, cuts, count, opened, links[cuts[opened].node].next)
        count += 1
        if closed > allowance:
            continue
        if price(chains, cuts, count, energy) <= threshold:
            return count, count - 1
        if count == 2 and below(rng, 2):
            # A cheap swap that made a cycle or upset the balance may be mended by a second one nearby.
            start = walk(chains, cuts[below(rng, 2)].node, below(rng, 9) - 4)
            if not is_cut(cuts, count, start):
                cuts[count].node = node = start
                opened, spent, count = count, closed, count + 1
    return 0, count


@inline
def _expected_gain(chains: Chains, energy: Energy, robot: int) -> float:
    return _RECOVERED * imbalance(energy, chains.routes[robot]) / energy.unit


@inline
def _join(chains: Chains, legs: Legs, cuts: Records, index: int, takes: int, following: int) -> float:
    """Let a cut take another's tail. Returns the change in reduced cost."""
    cut = cuts[index]
    link = chains.links[cut.node]
    cut.takes, cut.leg = takes, leg_to(chains, legs, cut.node, following)
    return _reduced(chains, cut.node, following, cut.leg) - _reduced(chains, cut.node, link.next, link.leg)


@inline
def _reduced(chains: Chains, node: int, following: int, length: float) -> float:
    return float(length - chains.links[node].node_price - chains.links[following].task_price)


@inline
def _affordable_successor(
    chains: Chains, candidates: Candidates, node: int, allowance: float, rng: Rng
) -> int:
    """A random candidate at most `allowance` dearer in reduced cost than the present successor, or -1."""
    link = chains.links[node]
    limit = np.float32(_reduced(chains, node, link.next, link.leg) + allowance)
    count = 0
    for rank in range(candidates.reduced.shape[1]):
        count += candidates.reduced[node, rank] <= limit
    if count == 0:
        return -1
    rank = below(rng, count)
    if candidates.link[node, rank] == link.next:
        if count == 1:
            return -1
        rank = rank + 1 if rank + 1 < count else 0
    return resolve(chains, candidates.link[node, rank], rng)
