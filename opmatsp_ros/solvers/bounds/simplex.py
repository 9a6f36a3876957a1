"""Network simplex for a transportation problem whose sources may also send to the root for free.

scipy's assignment solvers give no dual prices and cannot resume after arcs are added; the bound, the search's
candidates and the proofs need both.
"""

import math
from typing import NamedTuple

import numpy as np

from opmatsp_ros.clock import expired
from opmatsp_ros.compiled import inline, kernel
from opmatsp_ros.floor.base import Floats, Ints


class Tree(NamedTuple):
    """A strongly feasible basis. Vertices are the sources, then the sinks, then the root.

    A source's `flow` runs to its parent, and a sink's comes from its parent. The reduced cost of an arc is
    cost - potential[tail] + potential[head].
    """

    sources: int
    parent: Ints
    flow: Ints
    potential: Floats
    depth: Ints
    child: Ints
    next_sibling: Ints
    previous_sibling: Ints


class Arcs(NamedTuple):
    tail: Ints
    head: Ints
    cost: Floats


def star(supply: Ints, demand: Ints, dear: float) -> Tree:
    """The first basis: all supply goes to the root, which serves every sink at the price `dear`."""
    root = len(supply) + len(demand)
    vertices = np.arange(root + 1)
    tree = Tree(
        sources=len(supply),
        parent=np.full(root + 1, root),
        flow=np.concatenate([supply, demand, [0]]),
        potential=np.concatenate([np.zeros(len(supply)), np.full(len(demand), -dear), [0.0]]),
        depth=(vertices < root).astype(np.int64),
        child=np.where(vertices < root, -1, 0),
        next_sibling=np.where(vertices < root - 1, vertices + 1, -1),
        previous_sibling=vertices - 1,
    )
    return tree


@kernel
def optimise(tree: Tree, arcs: Arcs, tolerance: float, deadline: Floats) -> None:
    """Pivot on the best arc of each block until none has a reduced cost below -tolerance, or time is up."""
    count = len(arcs.cost)
    block = max(16, int(math.sqrt(count)))
    arc, clean, pivots = 0, 0, 0
    while clean < count:
        best, least = -1, -tolerance
        for _ in range(block):
            arc = arc + 1 if arc + 1 < count else 0
            reduced = arcs.cost[arc] - tree.potential[arcs.tail[arc]] + tree.potential[arcs.head[arc]]
            if reduced < least:
                best, least = arc, reduced
        if best < 0:
            clean += block
            continue
        _pivot(tree, arcs.tail[best], arcs.head[best], least)
        clean, pivots = 0, pivots + 1
        if pivots % 64 == 0 and expired(deadline):
            return


@inline
def _pivot(tree: Tree, tail: int, head: int, reduced: float) -> None:
    # The last blocking arc in the cycle's direction leaves, which keeps the tree strongly feasible.
    a, b = tail, head
    tail_flow, tail_block, head_flow, head_block = 1 << 60, -1, 1 << 60, -1
    while a != b:
        if tree.depth[a] >= tree.depth[b]:
            if a < tree.sources and tree.flow[a] < tail_flow:
                tail_flow, tail_block = tree.flow[a], a
            a = tree.parent[a]
        else:
            if b >= tree.sources and tree.flow[b] <= head_flow:
                head_flow, head_block = tree.flow[b], b
            b = tree.parent[b]
    amount = min(tail_flow, head_flow)
    if amount:
        _push(tree, tail, a, -amount)
        _push(tree, head, a, amount)
    if head_flow <= tail_flow:
        top, anchor, leaving, shift = head, tail, head_block, -reduced
    else:
        top, anchor, leaving, shift = tail, head, tail_block, reduced
    vertex = top
    while True:
        former, carried = tree.parent[vertex], tree.flow[vertex]
        _rehang(tree, vertex, anchor)
        tree.flow[vertex] = amount
        if vertex == leaving:
            break
        anchor, vertex, amount = vertex, former, carried
    _shift_subtree(tree, top, shift)


@inline
def _push(tree: Tree, vertex: int, apex: int, amount: int) -> None:
    """Send flow up from a vertex to the apex."""
    while vertex != apex:
        tree.flow[vertex] += amount if vertex < tree.sources else -amount
        vertex = tree.parent[vertex]


@inline
def _rehang(tree: Tree, vertex: int, parent: int) -> None:
    before, after = tree.previous_sibling[vertex], tree.next_sibling[vertex]
    if before >= 0:
        tree.next_sibling[before] = after
    else:
        tree.child[tree.parent[vertex]] = after
    if after >= 0:
        tree.previous_sibling[after] = before
    first = tree.child[parent]
    tree.parent[vertex], tree.child[parent] = parent, vertex
    tree.previous_sibling[vertex], tree.next_sibling[vertex] = -1, first
    if first >= 0:
        tree.previous_sibling[first] = vertex


@inline
def _shift_subtree(tree: Tree, top: int, shift: float) -> None:
    vertex = top
    while True:
        tree.potential[vertex] += shift
        tree.depth[vertex] = tree.depth[tree.parent[vertex]] + 1
        if tree.child[vertex] >= 0:
            vertex = tree.child[vertex]
            continue
        while vertex != top and tree.next_sibling[vertex] < 0:
            vertex = tree.parent[vertex]
        if vertex == top:
            return
        vertex = tree.next_sibling[vertex]
