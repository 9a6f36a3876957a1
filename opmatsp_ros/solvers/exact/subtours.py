"""Find sets of tasks into which less than one robot flows."""

from typing import NamedTuple

import numpy as np

from opmatsp_ros.compiled import inline, kernel
from opmatsp_ros.floor.base import Bools, Floats, Ints

_VIOLATED = 1 - 1e-4
_NOTHING = 1e-7


class _Network(NamedTuple):
    """Arc a runs from `tail[a]`, and a ^ 1 is its reverse. `entering` lists arcs by head, from `start`."""

    tail: Ints
    capacity: Floats
    start: Ints
    entering: Ints
    residual: Floats
    supplied: Ints
    """Vertices known to get a whole robot, or to lie in a set already found. Flow may start at any."""
    via: Ints
    queue: Ints


def starved_sets(tail: Ints, head: Ints, flow: Floats, needy: Bools) -> list[Ints]:
    """Minimum cuts between the robots and the `needy` tasks. Nodes past the last task are robots."""
    n, used = len(needy), flow > _NOTHING
    tail, head, flow = np.minimum(tail[used], n), head[used], flow[used]
    tails, heads = np.column_stack([tail, head]).ravel(), np.column_stack([head, tail]).ravel()
    capacity = np.column_stack([flow, np.zeros(len(flow))]).ravel()
    entering = np.argsort(heads, kind="stable")
    start = np.searchsorted(heads[entering], np.arange(n + 2))
    supplied = (np.arange(n + 1) == n).astype(np.int64)
    network = _Network(tails, capacity, start, entering, capacity.copy(), supplied, *np.full((2, n + 1), -1))
    sets, target = [], 0
    while (found := _next_starved(network, needy, target))[0]:
        size, target = found
        sets.append(np.sort(network.queue[:size]))
    return sets


@kernel
def _next_starved(network: _Network, needy: Bools, first: int) -> tuple[int, int]:
    """Push a unit of flow to each task in turn. On a failure, the size of the cut at the front of `queue`."""
    for target in range(first, len(needy)):
        if network.supplied[target] or not needy[target]:
            continue
        for arc in range(len(network.capacity)):
            network.residual[arc] = network.capacity[arc]
        flow, size = 0.0, 0
        while flow < _VIOLATED and not size:
            source, reached = _search_back(network, target)
            if source >= 0:
                flow += _augment(network, source, target)
            else:
                size = reached
            for index in range(reached):
                network.via[network.queue[index]] = -1
        network.supplied[target] = 1
        if size:
            return size, target
    return 0, 0


@inline
def _search_back(network: _Network, target: int) -> tuple[int, int]:
    """A supplied vertex that can still send flow to the target, or -1, and how many vertices were reached."""
    network.queue[0], network.via[target] = target, 0
    size, done = 1, 0
    while done < size:
        vertex = network.queue[done]
        done += 1
        for slot in range(network.start[vertex], network.start[vertex + 1]):
            arc = network.entering[slot]
            tail = network.tail[arc]
            if network.residual[arc] > _NOTHING and network.via[tail] < 0:
                network.queue[size], network.via[tail] = tail, arc
                size += 1
                if network.supplied[tail]:
                    return tail, size
    return -1, size


@inline
def _augment(network: _Network, source: int, target: int) -> float:
    amount, vertex = np.inf, source
    while vertex != target:
        arc = network.via[vertex]
        amount, vertex = min(amount, network.residual[arc]), network.tail[arc ^ 1]
    while source != target:
        arc = network.via[source]
        network.residual[arc] -= amount
        network.residual[arc ^ 1] += amount
        source = network.tail[arc ^ 1]
    return amount
