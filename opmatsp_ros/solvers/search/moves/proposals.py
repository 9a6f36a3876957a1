"""Cuts for plain moves: swap or reverse stretches around a node and one of its candidates."""

from opmatsp_ros.compiled import inline
from opmatsp_ros.rng import Rng, below
from opmatsp_ros.solvers.common.legs import Legs
from opmatsp_ros.solvers.search.moves.candidates import Candidates
from opmatsp_ros.solvers.search.moves.chains import Chains, Records, leg_to
from opmatsp_ros.solvers.search.moves.exchange import MAX_CUTS


@inline
def is_cut(cuts: Records, count: int, node: int) -> bool:
    found = False
    for i in range(count):
        found |= cuts[i].node == node
    return found


@inline
def walk(chains: Chains, node: int, steps: int) -> int:
    """The link so many steps on (or back, if negative), stopping at the robot and at the last task."""
    for _ in range(abs(steps)):
        if steps > 0 and chains.links[node].next < chains.n:
            node = chains.links[node].next
        elif steps < 0 and node < chains.n:
            node = chains.links[node].previous
    return node


@inline
def any_successor(chains: Chains, candidates: Candidates, node: int, rng: Rng) -> int:
    """Mostly a good candidate, and now and then any task at all."""
    size = candidates.link.shape[1]
    rank = below(rng, 1 + below(rng, 2 * size))
    return resolve(chains, candidates.link[node, rank], rng) if rank < size else below(rng, chains.n)


@inline
def rearrange(chains: Chains, cuts: Records, node: int, other: int, rng: Rng) -> int:
    """Bring a short stretch from behind the other node: alone, in exchange, or by reversing all between.

    Balance and delay can gain from moves that no cascade of cheap legs would find. Returns the number of
    cuts.
    """
    kind = below(rng, 8)
    here, there = chains.links[node], chains.links[other]
    gap = int(there.place) + 1 - int(here.place)
    if kind < 3 and here.robot == there.robot and 1 < gap < MAX_CUTS and there.next < chains.n:
        return _reverse(chains, cuts, node, gap)
    if kind == 0:
        return swap(cuts, node, node, other, other)
    given = walk(chains, node, (0, 0, 0, 1, 1, 1, 1, 2)[kind])
    return swap(cuts, node, given, other, walk(chains, other, (1, 1, 1, 1, 1, 2, 2, 3)[below(rng, 8)]))


@inline
def measure(chains: Chains, legs: Legs, cuts: Records, count: int) -> bool:
    """Fill in the new legs. False if the cuts make no move."""
    for i in range(count):
        if is_cut(cuts, i, cuts[i].node):
            return False
        cuts[i].leg = leg_to(chains, legs, cuts[i].node, chains.links[cuts[cuts[i].takes].node].next)
    return count > 0


@inline
def resolve(chains: Chains, candidate: int, rng: Rng) -> int:
    """The link that a candidate stands for: the task itself, or the end of a random route."""
    m = len(chains.routes)
    return candidate if candidate < chains.n else chains.n + m + below(rng, m)


@inline
def swap(cuts: Records, a: int, a_last: int, b: int, b_last: int) -> int:
    """Swap the stretch behind a with that behind b. If both are empty, swap the tails."""
    cuts[0].node, cuts[0].takes, cuts[1].node, cuts[1].takes = a, 1, b, 0
    if a == a_last and b == b_last:
        return 2
    if a == a_last:
        cuts[1].takes, cuts[2].node, cuts[2].takes = 2, b_last, 0
        return 3
    if b == b_last:
        cuts[0].takes, cuts[2].node, cuts[2].takes = 2, a_last, 1
        return 3
    cuts[2].node, cuts[2].takes, cuts[3].node, cuts[3].takes = a_last, 3, b_last, 2
    return 4


@inline
def _reverse(chains: Chains, cuts: Records, node: int, length: int) -> int:
    """Reverse the order of the tasks behind a node."""
    for i in range(length + 1):
        cuts[i].node, cuts[i].takes = node, (i + length - 1) % (length + 1)
        node = chains.links[node].next
    return length + 1
