"""The last resort in a jam: a search over where all robots stand, one move of one robot at a time.

It is complete up to its limit. It first tries to move the robot on, pushing the line of robots in front of it
to the nearest free node, and so needs no search at all wherever that is always possible.
"""

import heapq
import math
from collections import deque
from collections.abc import Iterator
from functools import cache
from itertools import count

import numpy as np

from opmatsp_ros.traffic.live.paths import Paths
from opmatsp_ros.traffic.planning.state import NONE

MOST_STATES = 20_000
"""Some 0.1 s."""

_LATER = 1e12
"""Pushes come before any other move. Those then go breadth first."""

Move = tuple[int, int]
"""A node, and the arc by which its robot leaves."""
Standing = tuple[int, frozenset[tuple[int, int]]]
"""The robot's node, and the others' nodes and loads. Which of them is which does not matter."""


def shunt(paths: Paths, robot: str) -> bool:
    """Add moves to the ends of the paths, until the robot has served its next stop."""
    world, row, last = paths.world, paths.rows[robot], paths.last_steps
    moves = _Search(paths, row).run()
    if moves is None:
        return False
    row_on, goal = {node: other for other, node in enumerate(last["node"].tolist())}, last["goal"][row]
    added, time = [], max(float(last["end"].max()), float(world.scalars["now"][0]))
    for node, arc in moves:
        head = int(world.arcs["head"][arc])
        row_on[head] = mover = row_on.pop(node)
        time += 1.0
        added.append((mover, (head, arc, last["goal"][mover], NONE, time, time + 1, last["finish"][mover])))
    stop, time = world.stops[goal], time + 1
    added.append((row, (stop["node"], NONE, stop["following"], goal, time, time, time)))
    lengths = world.paths["length"]
    if (
        lengths + np.bincount([mover for mover, _ in added], minlength=len(lengths))
    ).max() > world.steps.shape[1]:
        return False
    for mover, step in added:
        world.steps[mover, lengths[mover]] = step
        lengths[mover] += 1
    return True


class _Search:
    def __init__(self, paths: Paths, row: int) -> None:
        self._world = world = paths.world
        last = paths.last_steps
        loads = np.where(last["goal"] == NONE, 0, world.stops["load"][last["goal"]]).tolist()
        stop, standing = world.stops[last["goal"][row]], list(zip(last["node"].tolist(), loads, strict=True))
        (node, self._load), self._goal = standing.pop(row), int(stop["node"])
        self._start: Standing = node, frozenset(standing)
        self._metres = world.tables[stop["table"]]
        self._exits = cache(self._find_exits)

    def run(self) -> list[Move] | None:
        reached: dict[Standing, tuple[Standing, list[Move]] | None] = {self._start: None}
        serial, queue = count(), [(0.0, 0, 0, self._start)]
        while queue and len(reached) < MOST_STATES + len(self._metres):
            _, depth, _, standing = heapq.heappop(queue)
            if standing[0] == self._goal:
                found: list[Move] = []
                while step := reached[standing]:
                    standing, found = step[0], step[1] + found
                return found
            # The other moves are tried only when this standing comes up a second time.
            moves = self._single_moves(standing) if depth < 0 else self._pushes(standing)
            if depth >= 0:
                heapq.heappush(queue, (_LATER + depth, -1 - depth, next(serial), standing))
            for new, steps in moves:
                if new not in reached and self._metres[new[0]] < math.inf:
                    reached[new] = standing, steps
                    level = depth if depth >= 0 else -depth
                    heapq.heappush(queue, (float(self._metres[new[0]]), level, next(serial), new))
        return None

    def _find_exits(self, node: int, load: int) -> list[tuple[int, int, frozenset[int]]]:
        """Each open arc, its head, and the nodes on which another robot would be in its way."""
        world, exits = self._world, []
        for arc in range(world.first_arc[node], world.first_arc[node + 1]):
            head, link, _, shares, _ = world.arcs[arc].item()
            first, last = world.first_conflict[len(world.shunned) + link :][:2]
            if shares[load]:
                exits.append((arc, head, frozenset([head, *world.conflicts[first:last].tolist()]) - {node}))
        return exits

    def _single_moves(self, standing: Standing) -> Iterator[tuple[Standing, list[Move]]]:
        own, others = standing
        taken = {own, *(node for node, _ in others)}
        for node, load in (own, self._load), *others:
            for arc, head, in_the_way in self._exits(node, load):
                if in_the_way.isdisjoint(taken):
                    moved = (head, others) if node == own else (own, others ^ {(node, load), (head, load)})
                    yield moved, [(node, arc)]

    def _pushes(self, standing: Standing) -> Iterator[tuple[Standing, list[Move]]]:
        own = standing[0]
        for arc, head, _ in self._exits(own, self._load):
            if self._metres[head] >= self._metres[own]:
                continue
            loads = dict(standing[1]) | {own: self._load}
            line = self._to_a_free_node(head, own, loads)
            steps = [*line, (own, arc)] if line is not None else []
            for node, step in steps:
                to, in_the_way = next(way[1:] for way in self._exits(node, loads[node]) if way[0] == step)
                if not in_the_way.isdisjoint(loads):
                    break
                loads[to] = loads.pop(node)
            else:
                if steps:
                    del loads[head]
                    yield (head, frozenset(loads.items())), steps

    def _to_a_free_node(self, start: int, barred: int, loads: dict[int, int]) -> list[Move] | None:
        """The moves that clear a node, the farthest robot's first."""
        came: dict[int, Move | None] = {start: None, barred: None}
        queue = deque([start])
        while queue:
            if (node := queue.popleft()) not in loads:
                line = []
                while move := came[node]:
                    line.append(move)
                    node = move[0]
                return line
            for arc, head, _ in self._exits(node, loads[node]):
                if head not in came:
                    came[head] = node, arc
                    queue.append(head)
        return None
