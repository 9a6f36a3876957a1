"""Compiled loops of the corner graph; `corners.py` explains the method.

A cell is an index into the flattened map, which has a blocked frame so that no scan can leave it.
Lengths are in cells.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opmatsp_ros.compiled import helper, inline, kernel
from opmatsp_ros.floor.base import Floats, Ints

BLOCKED, FREE, CORNER = 0, 1, 2
EAST, WEST, NORTH, SOUTH = range(4)

# The square root of 2, cut to 34 binary places. Sums of it are exact, so a length does not depend on the
# order in which its legs were added, nor on the end from which it was measured.
DIAGONAL = round(math.sqrt(2) * 2**34) / 2**34


class Cells(NamedTuple):
    state: NDArray[np.uint8]
    runs: NDArray[np.uint16]  # [cell, way]: straight steps until a corner is reached or a wall is next
    corners: Ints  # ascending
    width: int
    diagonal: bool


class Links(NamedTuple):
    """The corners in plain sight of cell i are `corner[start[i]:start[i + 1]]`."""

    start: Ints
    corner: NDArray[np.int32]
    length: Floats
    place: Ints  # [i]: (column, row)
    slants: Ints  # [i, quadrant]: as `Cells.runs`, for the first leg of a two-leg path


class Queue(NamedTuple):
    """A ring of buckets, each a linked list of entries. Entry 0 ends a list."""

    first: NDArray[np.int32]  # by bucket; a power of two that is longer than any link
    after: NDArray[np.int32]  # by entry
    corner: NDArray[np.int32]  # by entry


@kernel
def fill_runs(cells: Cells) -> None:
    """Each cell's run continues that of its neighbour. O(cells)."""
    state, runs, width = cells.state, cells.runs, cells.width
    for ahead in range(width, len(state) - width):
        back = len(state) - 1 - ahead
        for cell, way, step in (
            (ahead, WEST, -1),
            (ahead, SOUTH, -width),
            (back, EAST, 1),
            (back, NORTH, width),
        ):
            if state[cell + step] != BLOCKED:
                runs[cell, way] = 1 if state[cell + step] == CORNER else runs[cell + step, way] + 1


@inline
def _look(cells: Cells, cell: int, way: int, step: int) -> tuple[int, int]:
    """How many plain cells lie straight ahead, and the corner behind them (0 if it is a wall)."""
    run = int(cells.runs[cell, way])
    end = cell + run * step
    return (run - 1, end) if run and cells.state[end] == CORNER else (run, 0)


@helper
def _scan(cells: Cells, cell: int, seen: Ints, slants: Ints) -> int:
    """List in `seen` each corner with no wall or other corner on any straightest path to it.

    Walks the first leg in each quadrant and looks along the second. No look reaches further than an earlier
    one, whose obstacle would lie between. O(length of the first legs).
    """
    state, width = cells.state, cells.width
    count = 0
    for way, step in ((EAST, 1), (WEST, -1), (NORTH, width), (SOUTH, -width)):
        seen[count] = _look(cells, cell, way, step)[1]
        count += seen[count] > 0
    for quadrant in range(4):
        way_x, step_x = (WEST, -1) if quadrant & 1 else (EAST, 1)
        way_y, step_y = (SOUTH, -width) if quadrant & 2 else (NORTH, width)
        sight_x, sight_y = _look(cells, cell, way_x, step_x)[0], _look(cells, cell, way_y, step_y)[0]
        side = step_x if cells.diagonal else 0
        here, steps = cell, 0
        while state[here + step_y] and state[here + side] and state[here + step_y + side]:
            here += step_y + side
            steps += 1
            if state[here] == CORNER:
                seen[count] = here
                count += cells.diagonal
                break
            if sight_x:
                run, seen[count] = _look(cells, here, way_x, step_x)
                count += seen[count] > 0 and run < sight_x
                sight_x = min(sight_x, run)
            if sight_y and cells.diagonal:
                run, seen[count] = _look(cells, here, way_y, step_y)
                count += seen[count] > 0 and run < sight_y
                sight_y = min(sight_y, run)
        slants[quadrant] = steps
    return count


@inline
def _open_length(diagonal: bool, dx: int, dy: int) -> float:
    """The distance over `dx` by `dy` cells when nothing is in the way."""
    dx, dy = abs(dx), abs(dy)
    return max(dx, dy) + min(dx, dy) * (DIAGONAL - 1 if diagonal else 1.0)


@kernel
def link(cells: Cells, places: Ints, links: Links, first: int, seen: Ints) -> int:
    """Fill `links` for `places[first:]`. Returns the place at which their room ran out, or the end."""
    for i in range(first, len(places)):
        count, start = _scan(cells, places[i], seen, links.slants[i]), links.start[i]
        if start + count > len(links.corner):
            return i
        y, x = divmod(places[i], cells.width)
        links.place[i, 0], links.place[i, 1] = x, y
        for k in range(count):
            corner_y, corner_x = divmod(seen[k], cells.width)
            links.corner[start + k] = _rank(cells.corners, seen[k])
            links.length[start + k] = _open_length(cells.diagonal, corner_x - x, corner_y - y)
        links.start[i + 1] = start + count
    return len(places)


@inline
def _rank(ascending: Ints, value: int) -> int:
    # np.searchsorted would do, but takes longer to compile than everything else here.
    low, high = 0, len(ascending) - 1
    while low < high:
        middle = (low + high) // 2
        low, high = (middle + 1, high) if ascending[middle] < value else (low, middle)
    return low


@kernel
def spread(edges: Links, sources: Links, fields: Floats, slots: Ints, queue: Queue) -> None:
    """Row `slots[i]` of `fields` becomes the distance from source i to every corner.

    Dijkstra's search with Dial's buckets: no link is shorter than 1, so the corners whose distances share
    their whole part can be settled in any order. O(links + the longest distance) for each source.
    """
    wrap = len(queue.first) - 1
    for i in range(len(slots)):
        field = fields[slots[i]]
        for corner in range(len(field)):
            field[corner] = np.inf
        queued, taken, bucket = _relax(sources, i, 0.0, field, queue, 0), 0, 0
        while taken < queued:
            entry = queue.first[bucket & wrap]
            queue.first[bucket & wrap] = 0
            while entry:
                corner = queue.corner[entry]
                if field[corner] >= bucket:
                    queued = _relax(edges, corner, field[corner], field, queue, queued)
                entry = queue.after[entry]
                taken += 1
            bucket += 1


@inline
def _relax(links: Links, row: int, distance: float, field: Floats, queue: Queue, queued: int) -> int:
    # Unsigned indices spare numba its check for negative ones, here and in `measure`.
    for k in range(np.uint64(links.start[row]), np.uint64(links.start[row + 1])):
        corner, further = np.uint32(links.corner[k]), distance + links.length[k]
        if further < field[corner]:
            if int(further) + 1 <= field[corner]:
                queued += 1
                bucket = int(further) & (len(queue.first) - 1)
                queue.corner[queued], queue.after[queued] = corner, queue.first[bucket]
                queue.first[bucket] = queued
            field[corner] = further
    return queued


@kernel
def measure(
    cells: Cells, fields: Floats, slots: Ints, sources: Ints, links: Links, spans: Ints, out: Floats
) -> None:
    """Distances from each source i to the targets `spans[i, 0]` up to `spans[i, 1]`, one after another.

    A target is either two free legs from the source, or is reached by way of one of its `links`.
    """
    done = 0
    for i in range(len(sources)):
        field = fields[slots[i]]
        y, x = divmod(sources[i], cells.width)
        for j in range(spans[i, 0], spans[i, 1]):
            best = plain_length(cells, x, y, links, j)
            if best == np.inf:
                for k in range(np.uint64(links.start[j]), np.uint64(links.start[j + 1])):
                    best = min(best, field[np.uint32(links.corner[k])] + links.length[k])
            out[done] = best
            done += 1


@inline
def plain_length(cells: Cells, x: int, y: int, links: Links, j: int) -> float:
    """From cell (x, y) to target j if two free legs join them, and else infinite."""
    dx, dy = x - links.place[j, 0], y - links.place[j, 1]
    first = min(abs(dx), abs(dy)) if cells.diagonal else abs(dy)
    if first > links.slants[j, (dx < 0) + 2 * (dy < 0)]:
        return np.inf
    rest_x = dx - (-first if dx < 0 else first) * cells.diagonal
    rest_y = dy - (-first if dy < 0 else first)
    way = (WEST if dx < 0 else EAST) if rest_x else (SOUTH if dy < 0 else NORTH)
    is_free = abs(rest_x + rest_y) <= cells.runs[(y - rest_y) * cells.width + x - rest_x, way]
    return _open_length(cells.diagonal, dx, dy) if is_free else np.inf


@kernel
def snap(free: NDArray[np.bool_], roomy: NDArray[np.bool_], points: Floats, reach: float, out: Ints) -> None:
    """Each point's own cell if `free`, else the nearest `roomy` one within `reach`, else cell 0.

    Searches square rings outward and stops when no further ring can be nearer. O(distance squared).
    """
    height, width = free.shape
    for i in range(len(points)):
        x, y = points[i, 0], points[i, 1]
        out[i] = 0
        if not (-reach <= x <= width + reach and -reach <= y <= height + reach):
            continue
        column, row = min(max(math.floor(x), 0), width - 1), min(max(math.floor(y), 0), height - 1)
        if free[row, column]:
            out[i] = row * width + column
            continue
        best, ring = reach * reach, 1
        while (ring - 0.5) ** 2 <= best and ring < max(width, height):
            for r in range(max(row - ring, 0), min(row + ring + 1, height)):
                for c in range(column - ring, column + ring + 1, 1 if abs(r - row) == ring else 2 * ring):
                    gap = (c + 0.5 - x) ** 2 + (r + 0.5 - y) ** 2
                    if gap < best and 0 <= c < width and roomy[r, c]:
                        best, out[i] = gap, r * width + c
            ring += 1
