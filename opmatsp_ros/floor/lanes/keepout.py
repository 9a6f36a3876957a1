"""Closing the lanes that lead through a keep-out zone."""

from dataclasses import replace

import numpy as np

from opmatsp_ros.floor.base import Bools
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.floor.lanes.graph import LaneGraph
from opmatsp_ros.floor.lanes.lanes import Lanes

_MOST_SAMPLES = 10_000_000


def closed_edges(graph: LaneGraph, mask: Grid, robot_radius: float) -> Bools:
    """Those on which some part of a robot would be over an occupied cell of the mask."""
    lanes, margin = Lanes(graph), int(min(robot_radius / mask.resolution, 1_000)) + 2
    # The frame gives the zones room to grow past the mask's edge, and stands for all that is outside it.
    forbidden = replace(mask, blocked=np.pad(mask.blocked, margin)).inflated(robot_radius)
    pieces, owners, _ = lanes.short_segments(max(mask.resolution / 2, lanes.lengths.sum() / _MOST_SAMPLES))
    cells = np.clip(mask.to_cells(pieces) + margin, 0, np.array(forbidden.shape[::-1]) - 1).astype(np.intp)
    return np.isin(lanes.edge_lane, owners[forbidden[cells[..., 1], cells[..., 0]].any(axis=1)])


def without_edges(graph: LaneGraph, closed: Bools) -> LaneGraph:
    kept = np.flatnonzero(~closed)
    numbers = {old: new for new, old in enumerate(kept.tolist())}
    arrays = ("tails", "heads", "speed_limits", "speed_shares", "empty", "laden")
    return replace(
        graph,
        closed=[graph.edge_ids[edge] for edge in np.flatnonzero(closed).tolist()],
        edge_ids=[graph.edge_ids[edge] for edge in numbers],
        curves={numbers[edge]: bends for edge, bends in graph.curves.items() if edge in numbers},
        edge_details={
            numbers[edge]: details for edge, details in graph.edge_details.items() if edge in numbers
        },
        **{name: getattr(graph, name)[kept] for name in arrays},
    )
