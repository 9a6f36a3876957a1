"""A lane graph is a roadmap already, once its lanes are cut where robots must be able to stand."""

import numpy as np

from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.floor.lanes.floor import LaneFloor
from opmatsp_ros.traffic.roadmaps.roadmap import Roadmap, piece_length

_MOST_CUTS = 50_000


def roadmap_of_lanes(floor: LaneFloor, places: Floats, clearance: float) -> Roadmap:
    """Long lanes are cut so that robots can follow each other on them, and any lane at each place on it."""
    lanes, spots = floor.lanes, floor.finder.find(places)
    count, between = len(lanes.positions), spots.node < 0
    piece = max(piece_length(clearance), float(lanes.lengths.sum()) / _MOST_CUTS)
    parts = np.maximum(lanes.lengths // piece, 1).astype(np.int64)
    even = np.repeat(np.arange(len(parts)), parts + 1)
    shares = (np.arange(len(even)) - np.repeat((parts + 1).cumsum() - parts - 1, parts + 1)) / parts[even]
    # Every lane's cuts in order, from its first end to its second.
    wanted = np.concatenate(
        [even + 1j * shares * lanes.lengths[even], (spots.lane + 1j * spots.along)[between]]
    )
    cuts, numbers = np.unique(wanted.real + 1j * wanted.imag.round(7), return_inverse=True)
    lane, along = cuts.real.astype(np.int64), cuts.imag
    first, last = np.diff(lane, prepend=-1) != 0, np.diff(lane, append=-1) != 0
    # A lane of no length has had its two ends merged.
    twice = np.repeat(np.arange(len(lane)), 1 + (first & last))
    numbers, lane, along = np.searchsorted(twice, numbers), lane[twice], along[twice]
    first, last = np.diff(lane, prepend=-1) != 0, np.diff(lane, append=-1) != 0
    along[last] = lanes.lengths
    inner = ~(first | last)
    nodes = np.where(inner, count + inner.cumsum() - 1, lanes.ends[lane, last.astype(np.int64)])
    ends = lanes.positions[lanes.ends[lane[inner]]]
    added = ends[:, 0] + (along / lanes.lengths[lane])[inner, None] * (ends[:, 1] - ends[:, 0])
    positions, starts = np.vstack([lanes.positions, added]), np.flatnonzero(~last)
    bends = {}
    for link in np.flatnonzero(np.isin(lane[starts], lanes.edge_lane[list(floor.graph.curves)])).tolist():
        cut = starts[link]
        corners = lanes.stretch(lane[cut], along[cut], along[cut + 1])
        positions[nodes[cut + 1]] = corners[-1]
        if len(corners) > 2:
            bends[link] = corners[1:-1]
    place_nodes = spots.node.copy()
    place_nodes[between] = nodes[numbers[len(even) :]]
    speed_shares, limits = (by_lane[:, lane[starts]] for by_lane in _speeds(floor))
    for cut in np.unique(numbers[len(even) :]).tolist():
        # A robot that is on a lane that its load forbids may still drive off it.
        for load, is_open in enumerate((lanes.empty, lanes.laden)):
            if not is_open[lane[cut]].any():
                for direction, side in enumerate((starts >= cut, starts < cut)):
                    way_off = side & (lane[starts] == lane[cut])
                    for table in speed_shares, limits:
                        table[load, way_off, direction] = table[1 - load, way_off, direction]
    return Roadmap(
        positions=positions,
        ends=np.column_stack([nodes[starts], nodes[starts + 1]]),
        lengths=np.diff(along)[starts],
        shares=speed_shares,
        limits=limits,
        place_nodes=place_nodes,
        bends=bends,
        mutexes=_mutexes(floor, lane[inner], lane[starts]),
        kept_corners=count,
    )


def _speeds(floor: LaneFloor) -> tuple[Floats, Floats]:
    """By load, lane and direction. Of parallel edges the slower counts, as the load's type is not known."""
    graph, lanes = floor.graph, floor.lanes
    shares = np.stack([lanes.empty, lanes.laden]).astype(np.float64)
    limits = np.full(shares.shape, np.inf)
    for load, allowed in enumerate((graph.empty, graph.laden)):
        cells = lanes.edge_lane[allowed], lanes.edge_direction[allowed]
        np.minimum.at(shares[load], cells, graph.speed_shares[allowed])
        np.minimum.at(limits[load], cells, graph.speed_limits[allowed])
    return shares, limits


def _mutexes(floor: LaneFloor, lane_of_added_node: Ints, lane_of_link: Ints) -> dict[str, Ints]:
    graph, groups = floor.graph, dict[str, tuple[list[int], list[int]]]()
    for node, details in graph.node_details.items():
        if details.mutex:
            groups.setdefault(details.mutex, ([], []))[0].append(node)
    for edge, details in graph.edge_details.items():
        if details.mutex:
            groups.setdefault(details.mutex, ([], []))[1].append(floor.lanes.edge_lane[edge])
    lane_of = np.concatenate([np.full(len(graph.positions), -1), lane_of_added_node, lane_of_link])
    return {
        name: np.union1d(np.array(nodes, np.int64), np.flatnonzero(np.isin(lane_of, lanes)))
        for name, (nodes, lanes) in groups.items()
    }
