"""Shortest paths over every cell of a map by scipy: the yardstick for the floor's own search."""

import math

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.csgraph import dijkstra


def free_cells(blocked, radius_in_cells):
    """The cells further than the radius from every blocked one."""
    if not blocked.any():
        return ~blocked
    return ndimage.distance_transform_edt(~blocked) > radius_in_cells + 1e-6


def cell_graph(free, metric):
    """A node for each cell, with edges to its 4 or 8 neighbours; a diagonal needs all four cells free."""
    index = np.arange(free.size).reshape(free.shape)
    square = free[:-1, :-1] & free[:-1, 1:] & free[1:, :-1] & free[1:, 1:] & (metric == "euclidean")
    moves = (
        (index[:, :-1], index[:, 1:], free[:, :-1] & free[:, 1:], 1.0),
        (index[:-1], index[1:], free[:-1] & free[1:], 1.0),
        (index[:-1, :-1], index[1:, 1:], square, math.sqrt(2)),
        (index[:-1, 1:], index[1:, :-1], square, math.sqrt(2)),
    )
    parts = [(one[ok], other[ok], np.full(ok.sum(), length)) for one, other, ok, length in moves]
    ones, others, lengths = map(np.concatenate, zip(*parts, strict=True))
    graph = sparse.csr_matrix((lengths, (ones, others)), shape=(free.size, free.size))
    return graph + graph.T


def cell_distances(graph, shape, starts, ends):
    """In cells, from each start to each end, both given as (row, column)."""
    starts, ends = (np.ravel_multi_index(np.transpose(cells), shape) for cells in (starts, ends))
    return dijkstra(graph, indices=starts)[:, ends]
