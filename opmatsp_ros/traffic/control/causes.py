"""Why a robot that could drive does not. Each cause is the rest of a sentence about the robot."""

import numpy as np
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from opmatsp_ros.floor.locations import describe
from opmatsp_ros.model.listing import first_few
from opmatsp_ros.traffic.control.barriers import Barriers
from opmatsp_ros.traffic.live.paths import Paths, Wish
from opmatsp_ros.traffic.planning.distances import backward_lengths
from opmatsp_ros.traffic.planning.state import NONE


def waits_its_turn(paths: Paths, robot: str) -> str:
    row = paths.rows[robot]
    if paths.world.paths["released"][row] or (blocker := paths.robots["blocker"][row]) == NONE:
        return ""
    x, y = paths.network.positions[paths.world.steps["node"][row, 1]].round(2).tolist()
    return f"waits for {paths.ids[blocker]} to pass {describe((x, y))}"


def has_no_way(paths: Paths, barriers: Barriers, robot: str, wish: Wish) -> str:
    """It names what lies across the way that would be shortest on an empty, open site."""
    network, stop = paths.network, f"its {wish.label.name} {describe(wish.label.point)}"
    if wish.node == NONE:
        return f"cannot get to {stop}, which is off the roadmap"
    graph = backward_lengths(len(network.positions), network.arcs, network.tails, wish.load, 1.0)
    following = dijkstra(graph, indices=wish.node, return_predecessors=True)[1]
    ends = paths.last_steps["node"]
    nodes, arcs = [int(ends[paths.rows[robot]])], []
    while (node := int(following[nodes[-1]])) >= 0:
        first, last = network.first_arc[nodes[-1] : nodes[-1] + 2]
        arcs.append(int(first + (network.arcs["head"][first:last] == node).argmax()))
        nodes.append(node)
    if nodes[-1] != wish.node:
        return f"cannot get to {stop}: no lanes lead there from where it is"
    if closed := barriers.across(arcs):
        return f"cannot get to {stop}: it is cut off by {first_few(dict.fromkeys(closed))}"
    gaps = cKDTree(network.positions[nodes]).query(network.positions[ends])[0]
    others = [paths.ids[row] for row in gaps.argsort().tolist() if paths.ids[row] != robot]
    near = others[: max(int(np.sum(gaps < network.clearance)) - 1, 1)]
    return f"finds no way to {stop} past {first_few(near)}; take a robot out, or add a place to pass"
