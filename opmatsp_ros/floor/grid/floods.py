"""Distances from many cells at once, several times as fast as a search from each.

Paths from cells that are near each other run much alike. So a *flood* carries a row of distances, one for
each source, through the corners: it sweeps over the map from each of the four sides in turn, and lowers each
corner's row by those of its neighbours until nothing falls. One sweep follows a path for as long as that
keeps its direction, so a warehouse takes about sixteen.
"""

import math
from collections.abc import Callable, Iterator

import numpy as np

from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.floor.grid import flood_kernels as kernels
from opmatsp_ros.floor.grid.corner_kernels import Cells, Links
from opmatsp_ros.floor.grid.flood_kernels import WIDTH

MOST_SWEEPS = 200
"""A map that takes more is a maze, in which searches are quicker."""

_DETOUR, _SLACK = 1.5, 100
"""A pair's way is first looked for within this many times its open length, and this many cells more."""


class TooWindingError(Exception):
    """Floods do not pay on this map."""


class Floods:
    """For one thread at a time. `links_of` gives the links of any cells."""

    def __init__(self, cells: Cells, edges: Links, links_of: Callable[[Ints], Links]) -> None:
        self._cells, self._edges, self._links_of = cells, edges, links_of
        count = len(cells.corners)
        rows, columns = np.divmod(cells.corners, cells.width)
        rising, mirrored = np.arange(count), np.lexsort((-columns, rows))
        self._work = kernels.Work(
            _on_cache_lines(count + 1),
            np.array([rising, rising[::-1], mirrored, mirrored[::-1]], np.int32),
            np.zeros(count, np.int32),
            np.zeros(count, np.int32),
            np.zeros(count, np.bool_),
            np.zeros(count + 1, np.int64),
        )

    def table(self, sources: Ints, targets: Links) -> Floats:
        table = np.empty((len(sources), len(targets.place)))
        for group in self._groups(sources):
            table[group] = self._measure(sources[group], np.inf, targets, slice(0, table.shape[1]))
        return table

    def pairs(self, starts: Ints, ends: Ints) -> Floats:
        """A short way is found without flooding the whole map."""
        apart = np.array(np.divmod(starts, self._cells.width)) - np.divmod(ends, self._cells.width)
        caps = _DETOUR * np.abs(apart).sum(axis=0) + _SLACK
        lengths = self._pairs(starts, ends, caps)
        beyond = np.flatnonzero(lengths >= caps)
        lengths[beyond] = self._pairs(starts[beyond], ends[beyond], np.full(len(beyond), np.inf))
        return lengths

    def _pairs(self, starts: Ints, ends: Ints, caps: Floats) -> Floats:
        """Exact where below its cap."""
        sources, source_of = np.unique(starts, return_inverse=True)
        groups, rank = list(self._groups(sources)), np.empty(len(sources), np.int64)
        for number, group in enumerate(groups):
            rank[group] = number * WIDTH + np.arange(len(group))
        order = np.argsort(rank[source_of])
        ranks, targets, lengths = rank[source_of][order], self._links_of(ends[order]), np.empty(len(starts))
        for number, group in enumerate(groups):
            span = slice(*np.searchsorted(ranks, (number * WIDTH, (number + 1) * WIDTH)).tolist())
            rows, most = ranks[span] % WIDTH, np.zeros(WIDTH)
            np.maximum.at(most, rows, caps[order[span]])
            lengths[order[span]] = self._measure(sources[group], most, targets, span)[
                rows, np.arange(len(rows))
            ]
        return lengths

    def _measure(self, sources: Ints, caps: Floats | float, targets: Links, span: slice) -> Floats:
        links, out = self._links_of(sources), np.empty((len(sources), span.stop - span.start))
        if not kernels.flood(self._edges, links, np.full(WIDTH, caps), self._work, MOST_SWEEPS):
            raise TooWindingError
        kernels.read_off(self._cells, self._work.reached, links, targets, span.start, out)
        return out

    def _groups(self, sources: Ints) -> Iterator[Ints]:
        """Indices of at most WIDTH sources at a time that lie close together: bands, cut into tiles."""
        if not len(sources):
            return
        rows, columns = np.divmod(sources, self._cells.width)
        tiles = math.ceil(len(sources) / WIDTH)
        across = min(math.ceil(math.sqrt(tiles * (np.ptp(columns) + 1) / (np.ptp(rows) + 1))), tiles)
        order = np.argsort(sources)
        for first in range(0, len(order), across * WIDTH):
            band = order[first : first + across * WIDTH]
            yield from np.split(band[np.argsort(columns[band])], range(WIDTH, len(band), WIDTH))


def _on_cache_lines(rows: int) -> Floats:
    room = np.empty(rows * WIDTH + 8)
    first = -room.ctypes.data % 64 // 8
    return room[first : first + rows * WIDTH].reshape(rows, WIDTH)
