"""The distance from every node of a roadmap to each stop, which steers the search."""

import math
from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra

from opmatsp_ros.compiled import kernel
from opmatsp_ros.floor.base import Ints
from opmatsp_ros.traffic.planning.state import Records
from opmatsp_ros.traffic.roadmaps.roadmap import Roadmap

Tables = NDArray[np.float32]

_BLOCK_ENTRIES = 2_000_000


def distances_to(
    roadmap: Roadmap, first_arc: Ints, arcs: Records, tails: Ints, goals: Ints, slowest: float, cores: int
) -> Tables:
    """A goal is twice its node, plus its load.

    Slow lanes count as longer, but only as much as for the slowest robot, so that no way seems too long.
    """
    count = len(roadmap.positions)
    tables = np.empty((len(goals), count), np.float32)
    if roadmap.is_lattice and len(arcs):
        heads, spacing = arcs["head"].copy(), float(arcs["length"][0])

        def flood(rows: Tables, nodes: Ints) -> None:
            _flood(first_arc, heads, spacing, nodes, rows, np.empty(count, np.int32))

        with ThreadPoolExecutor(cores) as pool:
            list(pool.map(flood, np.array_split(tables, cores), np.array_split(goals // 2, cores)))
        return tables
    for load in np.unique(goals % 2).tolist():
        backwards = backward_lengths(count, arcs, tails, load, slowest)
        rows = np.flatnonzero(goals % 2 == load)
        for block in np.array_split(rows, math.ceil(len(rows) * count / _BLOCK_ENTRIES)):
            tables[block] = dijkstra(backwards, indices=goals[block] // 2)
    return tables


def backward_lengths(count: int, arcs: Records, tails: Ints, load: int, slowest: float) -> csr_matrix:
    """From each arc's head (row) to its tail."""
    share, limit = arcs["share"][:, load], arcs["limit"][:, load]
    usable = share > 0
    lengths = arcs["length"][usable] / np.minimum(share, limit / slowest)[usable]
    # Of parallel arcs only the shortest counts. A sparse matrix would add them up.
    keys, order = arcs["head"][usable].astype(np.int64) * count + tails[usable], lengths.argsort()
    keys, first = np.unique(keys[order], return_index=True)
    return csr_matrix((np.maximum(lengths[order[first]], 1e-12), divmod(keys, count)), (count, count))


@kernel
def _flood(
    first_arc: Ints, heads: Ints, spacing: float, goals: Ints, tables: Tables, queue: NDArray[np.int32]
) -> None:
    """Breadth first, which on a lattice is many times quicker than Dijkstra's algorithm."""
    for row in range(len(goals)):
        table = tables[row]
        for node in range(len(table)):
            table[node] = math.inf
        table[goals[row]], queue[0] = 0.0, goals[row]
        start, end, depth = 0, 1, 0
        while start < end:
            level, depth = end, depth + 1
            for index in range(start, level):
                for arc in range(first_arc[queue[index]], first_arc[queue[index] + 1]):
                    if table[heads[arc]] == math.inf:
                        table[heads[arc]], queue[end] = depth * spacing, heads[arc]
                        end += 1
            start = level
