"""Exact shortest paths on a grid, by searching only the corners of its obstacles.

A shortest path bends only where it rounds a convex corner, so the corners and the open stretches between
them hold every distance. A warehouse map of a million cells has a few thousand. This is the simple subgoal
graph of Uras, Koenig and Hernández, extended to four neighbours and to whole tables.
"""

import threading
from collections import OrderedDict
from collections.abc import Callable, Iterator

import numpy as np
from numpy.typing import NDArray

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.floor.grid import corner_kernels as kernels
from opmatsp_ros.floor.grid.floods import Floods, TooWindingError
from opmatsp_ros.floor.grid.recent import RecentPairs, RecentTable

MAX_CORNERS = 1_000_000
MAX_LINKS = 50_000_000
CACHE_BYTES = 128 * 2**20
CACHE_PLACES = 20_000

FLOOD_FROM = 12
"""Sources with no field yet. Fewer are searched from one by one."""

_BLOCK = 2_500_000
_TOO_RAGGED = "remove the speckles from the map, use a coarser resolution or set robot_radius"


class CornerGraph:
    """Distances between the free cells of a map that has a blocked frame. Safe to share between threads.

    A source's *field* is its distance to every corner. Fields are kept, least recently used first out.
    Many new sources are flooded from instead, and then the distances themselves are kept.
    """

    def __init__(self, free: NDArray[np.bool_], diagonal: bool, cache_bytes: int = CACHE_BYTES) -> None:
        state = _mark_corners(free).ravel()
        corners = np.flatnonzero(state == kernels.CORNER)
        if len(corners) > MAX_CORNERS:
            raise InputError(f"the map has more than the limit of {MAX_CORNERS:,} corners; {_TOO_RAGGED}")
        runs = np.zeros((len(state), 4), dtype=np.uint16)
        self._cells = kernels.Cells(state, runs, corners, free.shape[1], diagonal)
        kernels.fill_runs(self._cells)
        self._edges = self._links(corners)
        entries = self._edges.start[-1] + len(corners) + 1
        buckets = 2 << sum(free.shape).bit_length()
        self._queue = kernels.Queue(*(np.zeros(size, np.int32) for size in (buckets, entries, entries)))
        room = min(max(cache_bytes // max(corners.nbytes, 1), 1), CACHE_PLACES)
        self._fields = np.empty((room, len(corners)))
        self._slots: OrderedDict[int, int] = OrderedDict()
        self._floods: Floods | None = Floods(self._cells, self._edges, self._links)
        self._recent_table, self._recent_pairs = RecentTable(), RecentPairs()
        self._lock = threading.Lock()

    @property
    def corners(self) -> int:
        return len(self._cells.corners)

    @property
    def cached_bytes(self) -> int:
        return len(self._slots) * self._cells.corners.nbytes + self._recent_table.nbytes

    def rows(self, sources: Ints, targets: Ints) -> Iterator[Floats]:
        """The table between cells that are distinct and ascending. A block at a time, to spare memory."""
        if len(sources) >= FLOOD_FROM and len(sources) * len(targets) <= _BLOCK:
            with self._lock:
                table = self._recent_table.table(
                    sources, targets, lambda s, t: self._table(s, self._links(t))
                )
            yield table
            return
        links, height = self._links(targets), max(_BLOCK // max(len(targets), 1), 1)
        for first in range(0, len(sources), height):
            with self._lock:
                table = self._table(sources[first : first + height], links)
            yield table

    def pairs(self, starts: Ints, ends: Ints) -> Floats:
        """From each start to the end with the same index."""
        with self._lock:
            return self._recent_pairs.pairs(starts, ends, self._pairs)

    def warm_up(self, cell: int) -> None:
        cells = np.array([cell])
        with self._lock:
            self._table(cells, self._links(cells))
            self._flooded(lambda floods: floods.pairs(cells, cells))

    def path(self, source: int, target: int) -> Ints:
        """The (column, row) of each bend of a shortest path between two connected cells, with both ends."""
        width = self._cells.width
        with self._lock:
            field = self._fields[self._load(np.array([source]))[0]].copy()
        links, row = self._links(np.array([target])), 0
        goal = np.array([source % width, source // width])
        bends = [links.place[0]]
        while True:
            knee = self._knee(bends[-1], goal)
            if self._is_free(bends[-1], knee) and self._is_free(knee, goal):
                return _without_straights(np.array([goal, knee, *reversed(bends)]))
            span = slice(links.start[row], links.start[row + 1])
            row = int(links.corner[span][np.argmin(field[links.corner[span]] + links.length[span])])
            links = self._edges
            bends += [self._knee(bends[-1], links.place[row]), links.place[row]]

    def _table(self, sources: Ints, links: kernels.Links) -> Floats:
        if self._are_many_new(sources):
            table = self._flooded(lambda floods: floods.table(sources, links))
            if table is not None:
                return table
        shape = len(sources), len(links.place)
        return self._measure(sources, links, np.full((shape[0], 2), (0, shape[1]), np.int64)).reshape(shape)

    def _pairs(self, starts: Ints, ends: Ints) -> Floats:
        order = np.argsort(starts)
        sources, first, count = np.unique(starts[order], return_index=True, return_counts=True)
        if self._are_many_new(sources):
            found = self._flooded(lambda floods: floods.pairs(starts, ends))
            if found is not None:
                return found
        lengths = np.empty(len(starts))
        lengths[order] = self._measure(sources, self._links(ends[order]), np.stack((first, first + count), 1))
        return lengths

    def _are_many_new(self, sources: Ints) -> bool:
        return sum(source not in self._slots for source in sources.tolist()) >= FLOOD_FROM

    def _flooded(self, measure: Callable[[Floods], Floats]) -> Floats | None:
        try:
            return measure(self._floods) if self._floods else None
        except TooWindingError:
            self._floods = None
            return None

    def _knee(self, start: Ints, end: Ints) -> Ints:
        """Where the first of the two legs between two cells ends, in the order that a scan walks them."""
        offset = end - start
        first: Ints = np.sign(offset) * np.abs(offset).min() if self._cells.diagonal else offset * (0, 1)
        return start + first

    def _is_free(self, start: Ints, end: Ints) -> bool:
        """Whether one straight or diagonal leg passes only free cells and cuts no corner."""
        state, width = self._cells.state, self._cells.width
        step_x, step_y = np.sign(end - start) * (1, width)
        line = start[1] * width + start[0] + np.arange(np.abs(end - start).max()) * (step_x + step_y)
        return bool(
            state[line + step_x + step_y].all() and (state[line + step_x] * state[line + step_y]).all()
        )

    def _links(self, places: Ints) -> kernels.Links:
        count = len(places)
        start, place, slants = (np.zeros(shape, np.int64) for shape in (count + 1, (count, 2), (count, 4)))
        seen = np.empty(self.corners + 1, np.int64)
        corner, length, done = np.empty(0, np.int32), np.empty(0), 0
        while True:
            room = max(2 * len(corner), 16 * count + 256)
            corner = np.concatenate((corner, np.empty(room - len(corner), np.int32)))
            length = np.concatenate((length, np.empty(room - len(length))))
            links = kernels.Links(start, corner, length, place, slants)
            done = kernels.link(self._cells, places, links, done, seen)
            if done == count:
                return links
            if room > MAX_LINKS:
                raise InputError(
                    f"the map's corners have more than the limit of {MAX_LINKS:,} links; {_TOO_RAGGED}"
                )

    def _measure(self, sources: Ints, links: kernels.Links, spans: Ints) -> Floats:
        """As `kernels.measure`, for as many sources at a time as the cache holds."""
        offsets = np.concatenate(([0], np.cumsum(spans[:, 1] - spans[:, 0])))
        out = np.empty(offsets[-1])
        for first in range(0, len(sources), len(self._fields)):
            part = slice(first, first + len(self._fields))
            slots, rest = self._load(sources[part]), out[offsets[first] :]
            kernels.measure(self._cells, self._fields, slots, sources[part], links, spans[part], rest)
        return out

    def _load(self, sources: Ints) -> Ints:
        """The rows that hold the sources' fields, after searching from those that are not cached."""
        known, keys = self._slots, sources.tolist()
        missing = []
        for key in keys:
            if key in known:
                known.move_to_end(key)
            else:
                missing.append(key)
        if missing:
            links = self._links(np.array(missing, dtype=np.int64))
            try:
                for key in missing:
                    known[key] = (
                        len(known) if len(known) < len(self._fields) else known.popitem(last=False)[1]
                    )
                slots = np.array([known[key] for key in missing], dtype=np.int64)
                kernels.spread(self._edges, links, self._fields, slots, self._queue)
            except BaseException:
                known.clear()  # After Ctrl-C in a notebook, no half-made field may pass for a known one.
                raise
        return np.array([known[key] for key in keys], dtype=np.int64)


def _mark_corners(free: NDArray[np.bool_]) -> NDArray[np.uint8]:
    """A corner is a free cell from which a blocked diagonal neighbour can be passed on both sides."""
    corner = np.zeros_like(free)
    middle, sides = slice(1, -1), (slice(None, -2), slice(2, None))
    for rows in sides:
        for columns in sides:
            corner[middle, middle] |= ~free[rows, columns] & free[rows, middle] & free[middle, columns]
    return free.astype(np.uint8) + (corner & free)


def _without_straights(points: Ints) -> Ints:
    points = points[np.concatenate(([True], np.diff(points, axis=0).any(axis=1)))]
    heading = np.sign(np.diff(points, axis=0))
    turns = np.ones(len(points), dtype=np.bool_)
    turns[1:-1] = np.diff(heading, axis=0).any(axis=1)
    return points[turns]
