"""Where one-way lanes would let robots get stuck for good, so that no path must lead there."""

from itertools import product

import numpy as np
from scipy.sparse import csr_matrix, identity
from scipy.sparse.csgraph import breadth_first_order, connected_components

from opmatsp_ros.floor.base import Bools, Ints
from opmatsp_ros.traffic.planning.state import Records
from opmatsp_ros.traffic.roadmaps.conflicts import Conflicts


def dead_ends(count: int, tails: Ints, heads: Ints) -> Bools:
    """The arcs that leave the main part of a site for good. Nobody must give way into those."""
    graph = csr_matrix((np.ones(len(tails)), (heads, tails)), (count, count))
    parts, islands = (connected_components(graph, connection=kind)[1] for kind in ("strong", "weak"))
    is_home = np.ones(count, np.bool_)
    for island in np.unique(islands[tails[parts[tails] != parts[heads]]]).tolist():
        members = np.flatnonzero(islands == island)
        main = members[parts[members] == np.bincount(parts[members]).argmax()]
        if len(main) > 1:
            is_home[members] = False
            is_home[breadth_first_order(graph, main[0], return_predecessors=False)] = True
    return np.asarray(is_home[tails] & ~is_home[heads])


def with_wedges(conflicts: Conflicts, count: int, tails: Ints, arcs: Records) -> Conflicts:
    """Also keep two robots off any nodes from which they can only end up blocking each other's every exit.

    At a sharp one-way bend, the one behind is in the way of the one that has turned, and cannot back up.
    """
    first, others = conflicts
    size, heads, links = len(first) - 1, arcs["head"], count + arcs["link"]
    near = csr_matrix((np.ones(len(others)), others, first), (size, size)) + identity(size, format="csr")
    blocked = ((near[links] + near[heads])[:, :count] > 0).astype(np.int64)
    exits = csr_matrix((np.ones(len(tails)), (tails, np.arange(len(tails)))), (count, len(tails)))
    shut = (exits @ blocked).tocoo()
    every = shut.data == np.bincount(tails, minlength=count)[shut.row]
    shut = csr_matrix((np.ones(every.sum()), (shut.row[every], shut.col[every])), (count, count))
    open_ = [(a, b) for a, b in zip(*shut.multiply(shut.T).nonzero(), strict=True) if not near[a, b]]
    if not open_:
        return conflicts
    entries = csr_matrix((np.ones(len(tails)), (heads, np.arange(len(tails)))), (count, len(tails)))

    def is_lost(one: int, other: int) -> bool:
        return all(blocked[arc, other] or (heads[arc], other) in wedged for arc in exits[one].indices)

    wedged = set(open_)
    while open_:
        node, other = open_.pop()
        for before in tails[entries[node].indices].tolist():
            pair = before, other
            if pair not in wedged and not near[pair] and is_lost(before, other) and is_lost(other, before):
                wedged.update((pair, pair[::-1]))
                open_ += pair, pair[::-1]
    touching = exits + entries
    around = {node: [node, *links[touching[node].indices]] for node, _ in wedged}
    rows, columns = np.array([pair for a, b in wedged for pair in product(around[a], around[b])]).T
    more = near + csr_matrix((np.ones(len(rows)), (rows, columns)), (size, size))
    more.setdiag(0)
    more.eliminate_zeros()
    return Conflicts(more.indptr.astype(np.int64), more.indices.astype(np.int64))
