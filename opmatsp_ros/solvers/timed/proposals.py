"""Cuts for moves that suit time windows, beside the plain ones of the search."""

from opmatsp_ros.compiled import inline
from opmatsp_ros.rng import Rng, below, chance
from opmatsp_ros.solvers.search.moves.candidates import Candidates
from opmatsp_ros.solvers.search.moves.chains import Chains, Records
from opmatsp_ros.solvers.search.moves.proposals import any_successor, rearrange, swap, walk

_TAILS = 0.35
"""The share of moves between two routes that exchange whole tails. Neighbours are at about one time."""
_THREE_TAILS = 0.3
"""The share of those that pass them round among three."""


@inline
def late_task(chains: Chains, clocks: Records, rng: Rng) -> int:
    """A random one, or -1."""
    m = len(chains.routes)
    first = below(rng, m)
    for offset in range(m):
        node = chains.routes[(first + offset) % m].last + 0
        if clocks[node].late > 0:
            drawn = clocks[node].late * below(rng, 1024) / 1024
            while clocks[chains.links[node].previous].late > drawn:
                node = chains.links[node].previous + 0
            return int(node)
    return -1


@inline
def near(chains: Chains, candidates: Candidates, task: int, rng: Rng) -> int:
    """A node shortly before the task, or one of another route at about that time."""
    node = walk(chains, task, 0 - below(rng, 1 + below(rng, 12)))
    for _ in range(below(rng, 3)):
        node = chains.links[any_successor(chains, candidates, node, rng)].previous
    return node


@inline
def propose(chains: Chains, candidates: Candidates, cuts: Records, node: int, rng: Rng) -> int:
    """Give the node a near successor. Returns the number of cuts."""
    links = chains.links
    other = links[any_successor(chains, candidates, node, rng)].previous
    if links[other].robot == links[node].robot or not chance(rng, _TAILS):
        return rearrange(chains, cuts, node, other, rng)
    if not chance(rng, _THREE_TAILS):
        return swap(cuts, node, node, other, other)
    third = links[any_successor(chains, candidates, other, rng)].previous
    cuts[0].node, cuts[0].takes, cuts[1].node, cuts[1].takes = node, 1, other, 2
    cuts[2].node, cuts[2].takes = third, 0
    return 3
