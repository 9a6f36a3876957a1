"""A roadmap for a map of cells, which keeps every aisle that a robot fits.

The map is cut into squares, and each gets a node on its free cell nearest to its middle. Every free cell then
goes to the node that is nearest by way of free floor, and two nodes are linked if their cells touch. So any
way over the floor has a way over the links beside it.
"""

import math

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import cKDTree

from opmatsp_ros.compiled import inline, kernel
from opmatsp_ros.floor.base import Bools, Floats, Ints
from opmatsp_ros.floor.grid.floor import MapFloor
from opmatsp_ros.traffic.roadmaps.roadmap import Roadmap, piece_length

_COARSE = 0.5
"""Metres. With cells this large, each is a node."""


def roadmap_of_grid(
    floor: MapFloor, places: Floats, clearance: float, most_nodes: int, diagonal: bool
) -> Roadmap:
    """Of the regions that the places are in, or with no places of all."""
    grid = floor.grid
    at = grid.to_cells(floor.snapped(places)).astype(np.int64)[:, ::-1]
    free = np.pad(floor.free_in_regions(floor.regions(places)) if len(places) else floor.free, 1)
    side = 1
    if grid.resolution < _COARSE:
        side = math.ceil(max(piece_length(clearance) / grid.resolution, math.sqrt(free.sum() / most_nodes)))
    cells, at = _one_in_each_square(free, side), at + 1
    owner = _nearest_nodes(free, cells)
    if len(stray := np.unique(at[owner[tuple(at.T)] < 0], axis=0)):  # In a region too small for a node.
        cells = np.vstack([cells, stray])
        owner = _nearest_nodes(free, cells)
    needed, wished = _touching(owner), np.zeros((0, 2), np.int64)
    if diagonal:
        wished = cKDTree(cells).query_pairs(1.5 * side, output_type="ndarray")
    place_nodes = owner[tuple(at.T)].astype(np.int64)
    off = (cells[place_nodes] != at).any(axis=1)
    extra, numbers = np.unique(at[off], axis=0, return_inverse=True)
    if len(extra):
        near = cKDTree(cells).query(extra, k=[1, 2, 3, 4], distance_upper_bound=1.5 * side)[1]
        own = len(cells) + np.arange(len(extra))
        needed = np.vstack([needed, np.column_stack([owner[tuple(extra.T)], own])])
        wished = np.vstack(
            [wished, np.column_stack([near.ravel(), own.repeat(4)])[near.ravel() < len(cells)]]
        )
        place_nodes[off], cells = own[numbers.ravel()], np.vstack([cells, extra])
    positions = grid.to_world(cells[:, ::-1] - 0.5)
    ends, index = np.unique(np.vstack([needed, wished]), axis=0, return_index=True)
    turns = np.empty((len(ends), 2), np.int64)
    find_turns(free, cells[ends], diagonal, turns)
    kept = (turns[:, 0] >= 0) | (index < len(needed))
    ends, turns = ends[kept], turns[kept]
    bends = {}
    for link in np.flatnonzero((turns[:, None] != cells[ends]).any(axis=2).all(axis=1)).tolist():
        start, end = map(tuple, positions[ends[link]])
        is_simple = turns[link, 0] >= 0
        inner = (
            grid.to_world(turns[link : link + 1, ::-1] - 0.5) if is_simple else floor.path(start, end)[1:-1]
        )
        bends[link] = inner
    return Roadmap.two_way(positions, ends, place_nodes, bends, is_lattice=side == 1 and not diagonal)


def _one_in_each_square(free: Bools, side: int) -> Ints:
    height, width = (-(-length // side) for length in free.shape)
    padded = np.pad(free, [(0, -length % side) for length in free.shape])
    squares = padded.reshape(height, side, width, side).transpose(0, 2, 1, 3).reshape(height, width, -1)
    offsets = np.argwhere(np.ones((side, side)))
    order = ((offsets - side // 2) ** 2).sum(axis=1).argsort(kind="stable")
    used = squares.any(axis=2)
    cells: Ints = np.argwhere(used) * side + offsets[order[squares[used][:, order].argmax(axis=1)]]
    return cells


def _nearest_nodes(free: Bools, cells: Ints) -> Ints:
    owner, queue = np.full(free.shape, -1, np.int32), np.empty(int(free.sum()), np.int32)
    owner[tuple(cells.T)] = np.arange(len(cells))
    queue[: len(cells)] = np.ravel_multi_index(tuple(cells.T), free.shape)
    _flood(free.ravel(), free.shape[1], owner.ravel(), queue, len(cells))
    return owner  # type: ignore[return-value]


def _touching(owner: Ints) -> Ints:
    pairs = []
    for one, other in (owner[:-1], owner[1:]), (owner[:, :-1], owner[:, 1:]):
        apart = (one != other) & (one >= 0) & (other >= 0)
        low, high = np.minimum(one[apart], other[apart]), np.maximum(one[apart], other[apart])
        pairs.append(low.astype(np.int64) << 32 | high)
    keys = np.unique(np.concatenate(pairs))
    return np.column_stack([keys >> 32, keys & 0xFFFFFFFF])


@kernel
def _flood(free: Bools, width: int, owner: NDArray[np.int32], queue: NDArray[np.int32], end: int) -> None:
    for start in range(len(queue)):
        if start == end:
            return
        for step in (1, -1, width, -width):
            cell = queue[start] + step
            if free[cell] and owner[cell] < 0:
                owner[cell], queue[end] = owner[queue[start]], cell
                end += 1


@kernel
def find_turns(free: Bools, ends: Ints, diagonal: bool, turns: Ints) -> None:
    """The one cell at which a shortest way between each two cells turns, or -1 if none is that simple."""
    for link in range(len(ends)):
        turns[link, 0] = turns[link, 1] = -1
        for way in range(2):
            y, x, to_y, to_x = (
                ends[link, way, 0],
                ends[link, way, 1],
                ends[link, 1 - way, 0],
                ends[link, 1 - way, 1],
            )
            slant = min(abs(to_y - y), abs(to_x - x))
            turn_y = y + np.sign(to_y - y) * slant if diagonal else y
            turn_x = x + np.sign(to_x - x) * slant if diagonal else to_x
            if _is_free(free, y, x, turn_y, turn_x) and _is_free(free, turn_y, turn_x, to_y, to_x):
                turns[link, 0], turns[link, 1] = turn_y, turn_x


@inline
def _is_free(free: Bools, y: int, x: int, to_y: int, to_x: int) -> bool:
    """Along an axis or a diagonal, with no corner cut."""
    up, along = np.sign(to_y - y), np.sign(to_x - x)
    while y != to_y or x != to_x:
        if not (free[y + up, x + along] and free[y + up, x] and free[y, x + along]):
            return False
        y, x = y + up, x + along
    return True
