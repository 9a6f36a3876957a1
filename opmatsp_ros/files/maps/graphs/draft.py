"""A graph while it is being read."""

import math
import warnings
from array import array
from pathlib import Path

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floats, Ints, Point
from opmatsp_ros.floor.lanes.graph import Details, LaneGraph, check_size
from opmatsp_ros.model.listing import quoted


class Draft:
    """Readers add nodes, then edges. What they set for the latest one goes by the index that they get."""

    def __init__(self, path: Path) -> None:
        self.index: dict[str, int] = {}
        """Node id -> its number."""
        self.positions: list[Point] = []
        self.curves: dict[int, Floats] = {}
        self.node_details: dict[int, Details] = {}
        self.edge_details: dict[int, Details] = {}
        self.walls: Floats = np.zeros((0, 2, 2))
        self._path = path
        self._map_ids: list[str] = []
        self._edge_ids: list[str] = []
        self._edges = array("d")
        self._names: dict[str, list[int]] = {}
        self._repeated: dict[str, None] = {}
        self._roles: dict[str, dict[int, None]] = {}
        self._remarks: dict[str, list[str]] = {}

    def add_node(self, node_id: str, position: Point, map_id: str = "") -> int:
        if not node_id:
            raise InputError("its id is empty")
        if self.index.setdefault(node_id, len(self.positions)) != len(self.positions):
            raise InputError(f"the id {node_id!r} is used twice; give each node its own")
        self.positions.append(position)
        self._map_ids.append(map_id)
        return len(self.positions) - 1

    def add_edge(
        self,
        edge_id: str,
        tail: int,
        head: int,
        speed_limit: float = math.inf,
        speed_share: float = 1.0,
        empty: bool = True,
        laden: bool = True,
    ) -> int:
        self._edge_ids.append(edge_id)
        self._edges.extend((tail, head, speed_limit, speed_share, empty, laden))
        return len(self._edge_ids) - 1

    def add_edges(
        self, edge_ids: list[str], tails: Ints, heads: Ints, speed_limits: Floats | None = None
    ) -> int:
        """Many at once, open to any load. Returns the index of the first."""
        rows = np.ones((len(edge_ids), 6))
        rows[:, 0], rows[:, 1], rows[:, 2] = tails, heads, math.inf if speed_limits is None else speed_limits
        self._edges.frombytes(rows.tobytes())
        self._edge_ids += edge_ids
        return len(self._edge_ids) - len(edge_ids)

    def add_name(self, name: str, nodes: list[int]) -> None:
        """A name that stands for two different things is dropped."""
        if name and nodes and self._names.setdefault(name, nodes) != nodes:
            self._repeated[name] = None

    def add_role(self, role: str, node: int) -> None:
        self._roles.setdefault(role, {})[node] = None

    def map_ids(self) -> set[str]:
        return set(self._map_ids)

    def knows(self, name: str) -> bool:
        return name in self.index or name in self._names

    def has_role(self, node: int) -> bool:
        return any(node in nodes for nodes in self._roles.values())

    def remark(self, text: str, item: str) -> None:
        """One warning for each text, with the items in place of its {}."""
        self._remarks.setdefault(text, []).append(item)

    def finish(self, nothing: str = "it has no edges") -> LaneGraph:
        check_size(len(self.positions), len(self._edge_ids))
        for name in self._repeated:
            self.remark(
                "the names {} each stand for several places, so they cannot be used; rename them", name
            )
        for text, items in self._remarks.items():
            warnings.warn(f"{self._path}: {text.format(quoted(items))}", stacklevel=2)
        if not self._edge_ids:
            raise InputError(nothing)
        tails, heads, limits, shares, empty, laden = np.array(self._edges, np.float64).reshape(-1, 6).T
        return LaneGraph(
            positions=np.array(self.positions, np.float64),
            node_ids=list(self.index),
            map_ids=self._map_ids,
            tails=tails.astype(np.int64),
            heads=heads.astype(np.int64),
            edge_ids=self._edge_ids,
            speed_limits=limits.copy(),
            speed_shares=shares.copy(),
            empty=empty > 0,
            laden=laden > 0,
            curves=self.curves,
            node_details=self.node_details,
            edge_details=self.edge_details,
            names={name: nodes for name, nodes in self._names.items() if name not in self._repeated},
            roles={role: list(nodes) for role, nodes in self._roles.items()},
            walls=self.walls,
        )
