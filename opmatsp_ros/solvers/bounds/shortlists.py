"""For each node, the few tasks that are cheapest to go to next once each task's price is taken off."""

import math
from typing import NamedTuple

import numpy as np

from opmatsp_ros.clock import Deadline, expired
from opmatsp_ros.compiled import inline, kernel
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.solvers.common.legs import Legs, decoded, may_take


class Shortlists(NamedTuple):
    """Rows follow the nodes that were asked for; `task` holds positions among the tasks asked for."""

    task: Ints
    value: Floats
    """Leg minus price, rising along each row. Infinite where the row has run out."""
    step: Floats
    """For each node, how much dearer than its cheapest choice the next dearer one is."""
    best_node: Ints
    """For each task, the node with the least leg minus node price."""
    best_value: Floats


class _Scan(NamedTuple):
    nodes: Ints
    barred: Ints
    node_price: Floats
    tasks: Ints
    task_price: Floats
    x: Floats
    y: Floats
    column: Ints
    row: Floats


def shortlist(
    legs: Legs,
    nodes: Ints,
    tasks: Ints,
    barred: Ints,
    prices: tuple[Floats, Floats],
    size: int,
    deadline: Deadline,
) -> Shortlists | None:
    """Scan all nodes by all tasks in O(nodes + tasks) memory. None if time runs out.

    `barred` gives, for each node, the position of one task that may not follow it, or -1. `prices` are those
    of the nodes and of the tasks.
    """
    shape = (len(nodes), size)
    lists = Shortlists(
        np.zeros(shape, np.int64),
        np.full(shape, np.inf),
        np.zeros(len(nodes)),
        np.zeros(len(tasks), np.int64),
        np.full(len(tasks), np.inf),
    )
    x, y = legs.pods[tasks, 0], legs.pods[tasks, 1]
    scan = _Scan(nodes, barred, prices[0], tasks, prices[1], x, y, legs.column[tasks], np.zeros(len(tasks)))
    return lists if _scan(legs, scan, lists, deadline.cell) else None


@kernel
def _scan(legs: Legs, scan: _Scan, lists: Shortlists, deadline: Floats) -> bool:
    row, count = scan.row, len(scan.tasks)
    for i in range(len(scan.nodes)):
        if i % 16 == 15 and expired(deadline):
            return False
        _fill_row(legs, scan, i)
        price = scan.node_price[i]
        for j in range(count):
            if row[j] - price < lists.best_value[j]:
                lists.best_value[j], lists.best_node[j] = row[j] - price, i
        for j in range(count):
            row[j] -= scan.task_price[j]
        # Each node starts elsewhere, so that ties do not send every node to the same few tasks.
        start = (i * 2654435761) % count
        _keep_cheapest(row, start, count, lists, i)
        _keep_cheapest(row, 0, start, lists, i)
        least = lists.value[i, 0] + 1e-9 * abs(lists.value[i, 0])
        dearer = np.inf
        for value in lists.value[i] if lists.value[i, -1] > least else row:
            dearer = min(dearer, value if value > least else np.inf)
        lists.step[i] = dearer - lists.value[i, 0] if dearer < np.inf else 0.0
    return True


@inline
def _fill_row(legs: Legs, scan: _Scan, i: int) -> None:
    """`leg` for a whole row, as loops that the compiler can vectorise."""
    node, row, n = scan.nodes[i], scan.row, len(legs.pods)
    x, y = legs.ends[node, 0], legs.ends[node, 1]
    if legs.norm == 1:
        for j in range(len(row)):
            row[j] = abs(x - scan.x[j]) + abs(y - scan.y[j])
    elif legs.norm == 2:
        for j in range(len(row)):
            row[j] = math.sqrt((x - scan.x[j]) * (x - scan.x[j]) + (y - scan.y[j]) * (y - scan.y[j]))
    elif len(legs.codes):
        codes = legs.codes[legs.row[node]]
        for j in range(len(row)):
            row[j] = decoded(codes[np.uint64(scan.column[j])])
    else:
        known = legs.table[legs.row[node]]
        for j in range(len(row)):
            row[j] = known[np.uint64(scan.column[j])]
    if node >= n and legs.fits.size > 1:
        for j in range(len(row)):
            if not may_take(legs, node - n, scan.tasks[j]):
                row[j] = np.inf
    if scan.barred[i] >= 0:
        row[scan.barred[i]] = np.inf


@inline
def _keep_cheapest(row: Floats, start: int, stop: int, lists: Shortlists, i: int) -> None:
    values, tasks = lists.value[i], lists.task[i]
    worst = values[-1]
    for j in range(np.uint64(start), np.uint64(stop)):
        if row[j] < worst:
            slot = len(values) - 1
            while slot > 0 and values[slot - 1] > row[j]:
                values[slot], tasks[slot] = values[slot - 1], tasks[slot - 1]
                slot -= 1
            values[slot], tasks[slot] = row[j], j
            worst = values[-1]
