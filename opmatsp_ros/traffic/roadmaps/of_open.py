"""A roadmap for an open floor: a lattice, with each place joined to the corners of its square."""

import math

import numpy as np

from opmatsp_ros.floor.base import Floats
from opmatsp_ros.traffic.roadmaps.roadmap import Roadmap, piece_length

_MARGIN = 2
"""Squares beyond the outermost places, in which robots can pass and wait."""
_ON_LATTICE = 1e-9


def roadmap_of_open(norm: int, places: Floats, clearance: float, most_nodes: int) -> Roadmap:
    """The spacing is whole metres if the places are, so that they lie on the lattice or its lines."""
    low, size = places.min(axis=0), np.ptp(places, axis=0)
    spacing = max(piece_length(clearance), math.sqrt(size.prod() / most_nodes), size.sum() / most_nodes * 5)
    if (places == places.round()).all():
        spacing = max(math.ceil(spacing / 1.02 - 1e-9), 1)
    cells = (places - low) / spacing + _MARGIN
    columns, rows = np.ceil(cells.max(axis=0)).astype(np.int64) + _MARGIN + 1
    number = np.arange(columns * rows).reshape(columns, rows)
    positions = low + (np.argwhere(number >= 0) - _MARGIN) * spacing
    sides = [(number[:-1], number[1:]), (number[:, :-1], number[:, 1:])]
    if norm == 2:
        sides += (number[:-1, :-1], number[1:, 1:]), (number[:-1, 1:], number[1:, :-1])
    ends = [np.column_stack([a.ravel(), b.ravel()]) for a, b in sides]
    on = (np.abs(cells - cells.round()) < _ON_LATTICE).all(axis=1)
    place_nodes = number[tuple(cells.round().astype(np.int64).T)]
    positions[place_nodes[on]] = places[on]
    place_nodes[~on] = len(positions) + np.arange((~on).sum())
    positions = np.vstack([positions, places[~on]])
    below, above = (
        f(cells[~on] + sign * _ON_LATTICE).astype(np.int64) for f, sign in ((np.floor, 1), (np.ceil, -1))
    )
    corners = [number[x[:, 0], y[:, 1]] for x in (below, above) for y in (below, above)]
    joins = np.unique(np.column_stack([np.tile(place_nodes[~on], 4), np.concatenate(corners)]), axis=0)
    first, bends = sum(map(len, ends)), {}
    if norm == 1:
        start, end = positions[joins[:, 0]], positions[joins[:, 1]]
        turning = np.flatnonzero((np.abs(start - end) > _ON_LATTICE).all(axis=1)).tolist()
        bends = {first + i: np.array([[end[i, 0], start[i, 1]]]) for i in turning}
    return Roadmap.two_way(
        positions, np.vstack([*ends, joins]), place_nodes, bends, norm == 1 and bool(on.all())
    )
