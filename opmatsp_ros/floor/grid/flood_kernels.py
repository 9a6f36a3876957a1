"""Compiled loops that measure from many cells at once; `floods.py` explains the method."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic
from numpy.typing import NDArray

from opmatsp_ros.compiled import inline, kernel
from opmatsp_ros.floor.base import Bools, Floats, Ints
from opmatsp_ros.floor.grid.corner_kernels import Cells, Links, plain_length

WIDTH = 32
"""Sources in one flood. Half as many take twice as long, and twice as many gain nothing."""


class Work(NamedTuple):
    reached: Floats  # [corner, source], and a spare row
    orders: NDArray[np.int32]  # [sweep, position]: corners
    changed: NDArray[np.int32]  # by corner: when its row last fell
    visited: NDArray[np.int32]  # by corner: when it last took from its neighbours
    pending: Bools
    news: Ints  # links to the neighbours that have changed since


@intrinsic
def _lower(_: Any, rows: Any, row: Any, other: Any, length: Any) -> Any:
    """`rows[row] = minimum(rows[row], rows[other] + length)`, and whether any fell.

    As a loop this compiles to masked stores, which take several times as long.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector, mask = ir.VectorType(ir.DoubleType(), WIDTH), ir.IntType(WIDTH)
        data = context.make_array(signature.args[0])(context, builder, arguments[0]).data
        mine, theirs = (builder.gep(builder.bitcast(data, vector.as_pointer()), [i]) for i in arguments[1:3])
        lengths = ir.Constant(vector, ir.Undefined)
        for i in range(WIDTH):
            lengths = builder.insert_element(lengths, arguments[3], ir.IntType(32)(i))
        old, new = builder.load(mine, align=8), builder.fadd(builder.load(theirs, align=8), lengths)
        falls = builder.fcmp_ordered("<", new, old)
        builder.store(builder.select(falls, new, old), mine, align=8)
        return builder.icmp_unsigned("!=", builder.bitcast(falls, mask), mask(0))

    return types.boolean(rows, types.int64, types.int64, types.float64), generate


@kernel
def flood(edges: Links, sources: Links, caps: Floats, work: Work, most_sweeps: int) -> bool:
    """`work.reached[corner, i]` becomes the distance from source i, or `caps[i]` if that is less.

    False if that takes more than `most_sweeps`. Each is O(corners + the links of those that change).
    """
    for corner in range(len(work.pending)):
        work.changed[corner], work.visited[corner], work.pending[corner] = 0, 0, False
        for i in range(WIDTH):
            work.reached[corner, i] = caps[i]
    for i in range(len(sources.place)):
        for k in range(sources.start[i], sources.start[i + 1]):
            work.reached[sources.corner[k], i] = min(sources.length[k], caps[i])
            _tell_neighbours(edges, work, sources.corner[k], 1)
    clock = 1
    for sweep in range(most_sweeps):
        before = clock
        for corner in work.orders[sweep % len(work.orders)]:
            if work.pending[np.uint32(corner)] and _take_news(edges, work, corner, clock):
                clock += 1
                _tell_neighbours(edges, work, corner, clock)
        if clock == before:
            return True
    return False


@inline
def _take_news(edges: Links, work: Work, corner: int, clock: int) -> bool:
    # Listing them first spares a branch that cannot be predicted.
    count, since, fell = 0, work.visited[corner], False
    for k in range(np.uint64(edges.start[corner]), np.uint64(edges.start[corner + 1])):
        work.news[np.uint64(count)] = k
        count += work.changed[np.uint32(edges.corner[k])] > since
    for link in work.news[:count]:
        fell |= _lower(work.reached, corner, edges.corner[np.uint64(link)], edges.length[np.uint64(link)])
    work.visited[corner], work.pending[corner] = clock, False
    return fell


@inline
def _tell_neighbours(edges: Links, work: Work, corner: int, clock: int) -> None:
    work.changed[corner] = clock
    for k in range(np.uint64(edges.start[corner]), np.uint64(edges.start[corner + 1])):
        work.pending[np.uint32(edges.corner[k])] = True


@kernel
def read_off(cells: Cells, reached: Floats, sources: Links, targets: Links, first: int, out: Floats) -> None:
    """After a flood, `out[i, j]` becomes the distance from source i to target `first + j`."""
    spare = len(reached) - 1
    for j in range(first, first + out.shape[1]):
        for i in range(WIDTH):
            reached[spare, i] = np.inf
        for k in range(np.uint64(targets.start[j]), np.uint64(targets.start[j + 1])):
            _lower(reached, spare, targets.corner[k], targets.length[k])
        for i in range(len(out)):
            plain = plain_length(cells, sources.place[i, 0], sources.place[i, 1], targets, j)
            out[i, j - first] = min(plain, reached[spare, i])
