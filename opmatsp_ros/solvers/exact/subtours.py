"""Find sets of tasks into which less than one robot flows."""

from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components

from opmatsp_ros.compiled import hot_kernel
from opmatsp_ros.floor.base import Floats, Ints

_VIOLATED = 1 - 1e-4
_NOTHING = 1e-7


class _Network(NamedTuple):
    """Arc a runs from `tail[a]`, and arc a ^ 1 is its reverse. `entering` lists the arcs by head, from `start`."""

    tail: Ints
    capacity: Floats
    start: Ints
    entering: Ints
    residual: Floats
    supplied: Ints
    """Vertices known to get a whole robot, or to lie in a set already found. Flow may start at any of them."""
    via: Ints
    queue: Ints


def starved_sets(tail: Ints, head: Ints, flow: Floats, n: int) -> list[Ints]:
    """Nodes from n on are robots. Whole cycles are returned if there are any, and minimum cuts otherwise."""
    used = flow > _NOTHING
    tail, head, flow = np.minimum(tail[used], n), head[used], flow[used]
    count, label = connected_components(csr_matrix((flow, (tail, head)), (n + 1, n + 1)), directed=False)
    if count > 1 and np.all(flow > _VIOLATED):
        return [np.flatnonzero(label == part) for part in range(count) if part != label[n]]
    tails, heads = np.column_stack([tail, head]).ravel(), np.column_stack([head, tail]).ravel()
    capacity, entering = (
        np.column_stack([flow, np.zeros(len(flow))]).ravel(),
        np.argsort(heads, kind="stable"),
    )
    start, supplied = (
        np.searchsorted(heads[entering], np.arange(n + 2)),
        (np.arange(n + 1) == n).astype(np.int64),
    )
    network = _Network(tails, capacity, start, entering, capacity.copy(), supplied, *np.full((2, n + 1), -1))
    sets, target = [], 0
    while (found := _next_starved(network, target))[0]:
        size, target = found
        sets.append(np.sort(network.queue[:size]))
    return sets


@hot_kernel
def _next_starved(network: _Network, first: int) -> tuple[int, int]:
    """Push a unit of flow to each task in turn. On a failure, the size of the cut at the front of `queue`."""
    for target in range(first, len(network.supplied)):
        if network.supplied[target]:
            continue
        for arc in range(len(network.capacity)):
            network.residual[arc] = network.capacity[arc]
        flow = 0.0
        while flow < _VIOLATED:
            network.queue[0], network.via[target] = target, 0
            size, done, source = 1, 0, -1
            while done < size and source < 0:
                vertex = network.queue[done]
                done += 1
                for slot in range(network.start[vertex], network.start[vertex + 1]):
                    arc = network.entering[slot]
                    tail = network.tail[arc]
                    if network.residual[arc] > _NOTHING and network.via[tail] < 0:
                        network.queue[size], network.via[tail] = tail, arc
                        size += 1
                        source = tail if network.supplied[tail] else source
            amount, vertex = np.inf, source
            while source >= 0 and vertex != target:
                amount, vertex = (
                    min(amount, network.residual[network.via[vertex]]),
                    network.tail[network.via[vertex] ^ 1],
                )
            vertex = source
            while source >= 0 and vertex != target:
                arc = network.via[vertex]
                network.residual[arc] -= amount
                network.residual[arc ^ 1] += amount
                vertex = network.tail[arc ^ 1]
            for index in range(size):
                network.via[network.queue[index]] = -1
            if source < 0:
                network.supplied[target] = 1
                return size, target
            flow += amount
        network.supplied[target] = 1
    return 0, 0
