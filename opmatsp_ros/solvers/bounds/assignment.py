"""Let every task choose a predecessor, each node at most once, and allow cycles.

Nodes at one point form one source and tasks on one pod one sink, so crowded floors are small problems. Only
short lists of arcs are kept; a scan of all pairs prices new ones in, and proves a bound each time.
"""

from typing import NamedTuple

import numpy as np

from opmatsp_ros.clock import Deadline
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model.leg_table import NO_WAY, decode
from opmatsp_ros.solvers.bounds.shortlists import Shortlists, shortlist
from opmatsp_ros.solvers.bounds.simplex import Arcs, Tree, optimise, star
from opmatsp_ros.solvers.common.legs import Legs

_ARCS_PER_ROUND = 10


class Relaxation(NamedTuple):
    """The reduced cost of a leg is leg - node_price - task_price, and of ending at a node -node_price.

    None is negative, and any plan's travel is `bound` plus its reduced costs.
    """

    bound: float
    node_price: Floats
    task_price: Floats
    successor: Ints
    """For each node, the next task or -1. There may be cycles, and tasks that no node leads to."""


class _Groups(NamedTuple):
    first: Ints
    label: Ints
    size: Ints


def relax(legs: Legs, deadline: Deadline) -> Relaxation:
    """The optimum if time allows, and otherwise the best bound so far."""
    n = len(legs.pods)
    node_class = np.concatenate([np.zeros(n, np.int64), 1 + legs.robot_class])
    sources = _group(legs.row * (1 + len(legs.fits)) + node_class)
    sinks = _group(legs.column * legs.fits.shape[1] + legs.task_class)
    alone = np.flatnonzero((sources.size[sources.label[:n]] == 1) & (sinks.size[sinks.label] == 1))
    barred = np.full(len(sources.first), -1)
    barred[sources.label[alone]] = sinks.label[alone]

    span = _longest_leg(legs)
    tolerance = 1e-11 * span
    tree = star(sources.size, sinks.size, 4 * span + 1)
    rows, root = tree.sources, len(tree.parent) - 1
    arcs = Arcs(np.arange(rows), np.full(rows, root), np.zeros(rows))
    best = 0.0, np.zeros(rows), np.zeros(root - rows)
    while True:
        prices = tree.potential[:rows], -tree.potential[rows:root]
        lists = shortlist(legs, sources.first, sinks.first, barred, prices, _ARCS_PER_ROUND, deadline)
        if lists is None:
            break
        valid = np.minimum(lists.value[:, 0], 0)
        bound = float((valid * sources.size).sum() + (prices[1] * sinks.size).sum())
        fresh = _improving_arcs(lists, prices, 2 * tolerance)
        if bound >= best[0] or not len(fresh.cost):
            best = bound, valid, prices[1]
        if not len(fresh.cost) or deadline.passed():
            break
        arcs = Arcs._make(np.concatenate(pair) for pair in zip(arcs, fresh, strict=True))
        optimise(tree, arcs, tolerance, deadline.cell)
    return Relaxation(
        best[0], best[1][sources.label], best[2][sinks.label], _successors(tree, sources, sinks)
    )


def _group(keys: Ints) -> _Groups:
    _, first, label, size = np.unique(keys, return_index=True, return_inverse=True, return_counts=True)
    return _Groups(first, label, size)


def _longest_leg(legs: Legs) -> float:
    """At least the longest finite leg."""
    if legs.norm:
        return float(np.ptp(np.concatenate([legs.ends, legs.pods]), axis=0).sum())
    if legs.codes.size:
        return float(decode(np.array([row.max(where=row < NO_WAY, initial=0) for row in legs.codes])).max())
    longest = float(legs.table.max())
    return longest if longest < np.inf else float(legs.table.max(where=legs.table < np.inf, initial=0))


def _improving_arcs(lists: Shortlists, prices: tuple[Floats, Floats], tolerance: float) -> Arcs:
    """The whole shortlist of each source that has a better arc, and the best arc into each such sink."""
    node_price, task_price = prices
    tails, slots = np.nonzero((lists.value[:, :1] < node_price[:, None] - tolerance) & (lists.value < np.inf))
    heads = lists.task[tails, slots]
    sinks = np.flatnonzero(lists.best_value < task_price - tolerance)
    return Arcs(
        np.concatenate([tails, lists.best_node[sinks]]),
        np.concatenate([heads, sinks]) + len(node_price),
        np.concatenate(
            [
                lists.value[tails, slots] + task_price[heads],
                lists.best_value[sinks] + node_price[lists.best_node[sinks]],
            ]
        ),
    )


def _successors(tree: Tree, sources: _Groups, sinks: _Groups) -> Ints:
    """Split the flow between groups into single legs."""
    root = len(tree.parent) - 1
    vertices = np.flatnonzero(tree.parent != root)
    units = np.repeat(vertices, tree.flow[vertices])
    tails, heads = np.minimum(units, tree.parent[units]), np.maximum(units, tree.parent[units]) - tree.sources
    successor = np.full(len(sources.label), -1)
    successor[_members(sources, tails)] = _members(sinks, heads)
    return successor


def _members(groups: _Groups, wanted: Ints) -> Ints:
    """A different member of the named group for each entry."""
    order = np.argsort(wanted, kind="stable")
    ranks = np.empty_like(wanted)
    ranks[order] = np.arange(len(wanted)) - np.searchsorted(wanted[order], wanted[order])
    places: Ints = (groups.size.cumsum() - groups.size)[wanted] + ranks
    return np.argsort(groups.label, kind="stable")[places]
