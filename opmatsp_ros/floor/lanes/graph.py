"""A site's nodes and edges, as its file gives them. Nothing here knows the file's format."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Bools, Floats, Ints

MAX_NODES = 500_000
MAX_EDGES = 2_000_000


def check_size(nodes: int, edges: int) -> None:
    for noun, count, limit in ("nodes", nodes, MAX_NODES), ("edges", edges, MAX_EDGES):
        if count > limit:
            raise InputError(
                f"{count:,} {noun} are more than the limit of {limit:,}; split the site into zones"
            )


class Action(NamedTuple):
    """Something that a vehicle can do at a node or on an edge, in VDA 5050's terms."""

    type: str
    blocking: str = "HARD"
    required: bool = False
    """Whether every vehicle that passes must be told to do it."""
    parameters: tuple[tuple[str, Any], ...] = ()


class Details(NamedTuple):
    """What few nodes and edges have."""

    actions: tuple[Action, ...] = ()
    mutex: str = ""
    """One robot at a time may be on the nodes and edges that share this name."""
    heading: float | None = None
    """Of a node: the way that a vehicle must face there."""
    no_waiting: bool = False
    for_vehicle: tuple[tuple[str, Any], ...] = ()
    """Of an edge: what only the vehicle acts on, such as its orientation, under LIF's names."""


@dataclass(frozen=True, eq=False)
class LaneGraph:
    """Edge e leads from node `tails[e]` to node `heads[e]`, so a two-way lane is two edges."""

    positions: Floats
    node_ids: Sequence[str]
    map_ids: Sequence[str]
    """As VDA 5050 orders name each node's map. Empty where the file does not say."""
    tails: Ints
    heads: Ints
    edge_ids: Sequence[str]
    speed_limits: Floats
    """Metres per second; infinite for none."""
    speed_shares: Floats
    """The share of its top speed that a robot may drive at."""
    empty: Bools
    """Whether a robot without a pod may use the edge."""
    laden: Bools
    curves: Mapping[int, Floats] = field(default_factory=dict)
    """The points between the ends of each edge that is not straight."""
    node_details: Mapping[int, Details] = field(default_factory=dict)
    edge_details: Mapping[int, Details] = field(default_factory=dict)
    names: Mapping[str, Sequence[int]] = field(default_factory=dict)
    """Besides the nodes' ids. A station may have several nodes, of which any will do."""
    roles: Mapping[str, Sequence[int]] = field(default_factory=dict)
    closed: Sequence[str] = ()
    """The ids of the edges that a keep-out mask has taken away."""
    walls: Floats = field(default_factory=lambda: np.zeros((0, 2, 2)))
    """The two ends of each, where the file has them. They are drawn and checked, but close no lane."""
