"""Whether paths keep to their floor: its axes, its free cells, or its lanes and their rules."""

from collections.abc import Iterator
from itertools import chain
from typing import Any, NamedTuple, cast

import numpy as np
from scipy.spatial import cKDTree

from opmatsp_ros.floor.base import Bools, Floats, Floor, Ints

TOLERANCE = 1e-5
"""Metres, and seconds."""


class Moves(NamedTuple):
    """Each straight piece of all paths. The last of a path stands for ever."""

    robot: Ints
    start: Floats
    end: Floats
    """As [t, x, y]."""
    speed: Floats
    """The robot's top speed."""
    laden: Bools

    @property
    def lengths(self) -> Floats:
        return np.asarray(np.hypot(*(self.end - self.start)[:, 1:].T))

    def too_fast(self, limits: Floats, which: Any = slice(None)) -> Bools:
        seconds = (self.end - self.start)[which, 0]
        return np.asarray(self.lengths[which] > limits * seconds * (1 + 1e-6) + TOLERANCE)


def floor_faults(floor: Floor, moves: Moves) -> Iterator[tuple[int, str]]:
    """The index of a move, and what is wrong with it."""
    if hasattr(floor, "lanes"):
        yield from _lane_faults(cast(Any, floor).graph, moves)
        return
    ends = np.stack([moves.start[:, 1:], moves.end[:, 1:]], axis=1)
    grid = getattr(floor, "grid", None)
    if getattr(floor, "metric", "") == "manhattan":
        sides = np.abs(np.diff(ends if grid is None else grid.to_cells(ends) * grid.resolution, axis=1))[:, 0]
        yield from _each(sides.min(axis=1) > TOLERANCE, "leaves the axes")
    if grid is not None:
        cells = grid.to_cells(ends)
        counts = np.ceil(2 * np.abs(cells[:, 1] - cells[:, 0]).max(axis=1)).astype(np.int64) + 2
        free, blocked = np.pad(cast(Any, floor).free, 1), np.zeros(len(cells), np.bool_)
        for some in np.array_split(np.arange(len(cells)), counts.sum() // 1_000_000 + 1):
            move, shares = _spread(counts[some])
            start, end = cells[some[move], 0], cells[some[move], 1]
            column, row = (
                np.clip(start + shares[:, None] * (end - start) + 1, 0, np.array(free.shape[::-1]) - 1)
                .astype(np.intp)
                .T
            )
            blocked[some[move[~free[row, column]]]] = True
        yield from _each(blocked, "is on a blocked cell")


def _lane_faults(graph: Any, moves: Moves) -> Iterator[tuple[int, str]]:
    pieces, edge_of = _pieces(graph)
    move, piece = _lying_on(pieces, moves)
    edge, moving = edge_of[piece], moves.lengths > TOLERANCE
    forwards = ((moves.end - moves.start)[move, 1:] * (pieces[piece, 1] - pieces[piece, 0])).sum(axis=1) > 0
    allowed = np.where(moves.laden[move], graph.laden[edge], graph.empty[edge])
    nodes = cKDTree(graph.positions)
    gaps, nearest = nodes.query(moves.start[:, 1:], k=[1, 2])
    # A robot that finds itself on a lane that its load forbids, whichever way, may drive off it.
    allowed |= ((gaps[:, 0] > TOLERANCE) & (np.bincount(move[allowed], minlength=len(moving)) == 0))[move]
    limits = np.minimum(graph.speed_limits[edge], graph.speed_shares[edge] * moves.speed[move])
    fits = np.ones(len(move), np.bool_)
    for also, fault in (
        (fits, "is on no lane"),
        (forwards, "drives against a one-way lane"),
        (allowed, "is on a lane that its load forbids"),
        (~moves.too_fast(limits, move), "breaks a lane's speed limit"),
    ):
        fits = fits & also
        yield from _each(moving & (np.bincount(move[fits], minlength=len(moving)) == 0), fault)
    groups: dict[str, tuple[list[int], list[int]]] = {}
    for kind, details in enumerate((graph.node_details, graph.edge_details)):
        for index, each in details.items():
            if each.mutex:
                groups.setdefault(each.mutex, ([], []))[kind].append(index)
    gap = gaps[:, 0]
    for name, (own_nodes, own_edges) in groups.items():
        in_group = np.isin(edge, own_edges)
        # Where lanes overlap or cross, a robot is in the group only if it can be on no other.
        on_edge = (np.bincount(move[in_group], minlength=len(gap)) > 0) & (moving | (gap > TOLERANCE))
        on_edge &= np.bincount(move[~in_group & (fits | ~moving[move])], minlength=len(gap)) == 0
        at_node = (gap <= TOLERANCE) & (np.isin(nearest, own_nodes) | (gaps > TOLERANCE)).all(axis=1)
        inside = np.flatnonzero(on_edge | at_node)
        ends = np.where(on_edge | ~moving, moves.end[:, 0], moves.start[:, 0])
        holder, since, until = -1, -np.inf, -np.inf
        for index in inside[moves.start[inside, 0].argsort()].tolist():
            overlaps = moves.start[index, 0] < until - TOLERANCE and ends[index] > since + TOLERANCE
            if moves.robot[index] != holder and overlaps:
                yield index, f"enters the mutex group {name!r} while another robot is in it"
            if ends[index] > until:
                holder, since, until = moves.robot[index], moves.start[index, 0], ends[index]


def _pieces(graph: Any) -> tuple[Floats, Ints]:
    straight = np.setdiff1d(np.arange(len(graph.tails)), list(graph.curves))
    pieces, edges = [graph.positions[np.column_stack([graph.tails, graph.heads])[straight]]], [straight]
    for edge, inner in graph.curves.items():
        corners = np.vstack([graph.positions[graph.tails[edge]], inner, graph.positions[graph.heads[edge]]])
        pieces.append(np.stack([corners[:-1], corners[1:]], axis=1))
        edges.append(np.full(len(corners) - 1, edge))
    return np.concatenate(pieces), np.concatenate(edges)


def _lying_on(pieces: Floats, moves: Moves) -> tuple[Ints, Ints]:
    """Each pair of a move and a piece that holds both of its ends."""
    spans = pieces[:, 1] - pieces[:, 0]
    lengths = np.hypot(*spans.T)
    apart = max(1.0, lengths.sum() / 1_000_000)
    owner, shares = _spread((lengths / apart).astype(np.int64) + 2)
    ends = np.stack([moves.start[:, 1:], moves.end[:, 1:]], axis=1)
    near = cKDTree(pieces[owner, 0] + shares[:, None] * spans[owner]).query_ball_point(
        ends.mean(axis=1), 0.51 * apart
    )
    move = np.repeat(np.arange(len(near)), list(map(len, near)))
    piece = owner[np.fromiter(chain(*near), np.int64)]
    offsets, span = ends[move] - pieces[piece, :1], spans[piece, None]
    along = ((offsets * span).sum(axis=2) / np.maximum(lengths[piece, None] ** 2, 1e-300)).clip(0, 1)
    # The two edges of a curved lane may differ by a millimetre.
    held = np.linalg.norm(offsets - along[..., None] * span, axis=2).max(axis=1) <= 2e-3
    return move[held], piece[held]


def _spread(counts: Ints) -> tuple[Ints, Floats]:
    """For so many marks on each item: the item, and the share from 0 to 1."""
    item = np.repeat(np.arange(len(counts)), counts)
    return item, (np.arange(len(item)) - np.repeat(counts.cumsum() - counts, counts)) / (counts[item] - 1)


def _each(wrong: Bools, fault: str) -> Iterator[tuple[int, str]]:
    return ((index, fault) for index in np.flatnonzero(wrong).tolist())
