"""A roadmap that gains a node for each place in use that is not on one of its own."""

from collections.abc import Collection
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from opmatsp_ros.floor.base import Bools, Floats, Ints, Point
from opmatsp_ros.floor.lanes.lanes import length_of
from opmatsp_ros.traffic.live import traps
from opmatsp_ros.traffic.live.ground import MOST_JOINS, Ground, Join
from opmatsp_ros.traffic.planning.site import arcs_of
from opmatsp_ros.traffic.planning.state import ARC, NONE
from opmatsp_ros.traffic.roadmaps.conflicts import Conflicts, SegmentIndex, are_close, find_conflicts

PlaceKey = tuple[float, float, float | None]
"""The arguments of `Ground.locate`."""

_SHORTEST = 1e-3
"""Metres that any link counts for, so that times alone give the order of passing."""
_REMEMBERED = 50_000


class _Place(NamedTuple):
    key: PlaceKey
    joins: list[Join]


class Network:
    """Place i is node `fixed + i`, and has links of its own. Changes take effect with `rebuild`.

    Nodes and links keep their numbers. Arcs do not, and nor do the links as elements, after all the nodes.
    """

    def __init__(self, ground: Ground, clearance: float) -> None:
        self.ground, self.clearance = ground, clearance
        self._roadmap = roadmap = ground.roadmap
        self.fixed, self._fixed_links = len(roadmap.positions), len(roadmap.ends)
        self.places: list[_Place | None] = []
        self.is_changed = False
        self._nodes: dict[PlaceKey, int] = {}
        self._index = SegmentIndex(*roadmap.segments(), clearance)
        self._conflicts = find_conflicts(roadmap, clearance)
        self._first_arc, self._arcs, self._tails = arcs_of(roadmap)
        self._arcs["share"][traps.dead_ends(self.fixed, self._tails, self._arcs["head"])] = 0
        if len(self._arcs) < 2 * self._fixed_links:
            is_open = self._arcs["share"].any(axis=1)
            self._conflicts = traps.with_wedges(
                self._conflicts, self.fixed, self._tails[is_open], self._arcs[is_open]
            )
        # Here, a place's node and links are numbered together, after all of the roadmap's own elements.
        self._segments, self._owners = np.zeros((0, 2, 2)), np.zeros(0, np.int64)
        self._pairs = np.zeros((0, 2), np.int64)
        self._mutexes = dict(roadmap.mutexes)
        self.arcs, self.tails = self._arcs[:0], self._tails[:0]
        self.rebuild()

    def node_of(self, point: Point, leeway: float | None = None) -> int:
        """NONE if it is off the floor. `leeway` is as in `Ground.locate`."""
        key = float(point[0]), float(point[1]), leeway
        if key not in self._nodes:
            if len(self._nodes) > _REMEMBERED + len(self.places):
                self._nodes = {key: node for key, node in self._nodes.items() if node >= self.fixed}
            self.put(self.places.index(None) if None in self.places else len(self.places), key)
        return self._nodes[key]

    def put(self, number: int, key: PlaceKey) -> None:
        """Give a point this unused number, if it needs one."""
        found = self.ground.locate(key[:2], key[2])
        if isinstance(found, int) or not found:
            self._nodes[key] = found if isinstance(found, int) else NONE
            return
        found = [join._replace(length=length_of(join.corners)) for join in found]
        while number >= len(self.places):
            self.places += [None] * max(len(self.places), 32)
        self.places[number], self._nodes[key], self.is_changed = _Place(key, found), self.fixed + number, True
        self._add_conflicts(number, found, is_start=key[2] is not None)

    def keep_only(self, nodes: Collection[int]) -> list[int]:
        """Drop all other places, and return their nodes."""
        gone = {i: place for i, place in enumerate(self.places) if place and self.fixed + i not in nodes}
        for number, place in gone.items():
            self.places[number], self.is_changed = None, True
            del self._nodes[place.key]
        is_kept = np.ones(self._own(len(self.places)), np.bool_)
        is_kept[self._own(0) :].reshape(-1, 1 + MOST_JOINS)[list(gone)] = False
        self._pairs = self._pairs[is_kept[self._pairs].all(axis=1)]
        stays = is_kept[self._owners]
        self._segments, self._owners = self._segments[stays], self._owners[stays]
        self._mutexes = {name: elements[is_kept[elements]] for name, elements in self._mutexes.items()}
        return [self.fixed + number for number in gone]

    def rebuild(self) -> Ints:
        """Returns the new number of each arc that is left."""
        old, old_tails, self.is_changed = self.arcs, self.tails, False
        self.positions = np.vstack([self._roadmap.positions, np.full((len(self.places), 2), np.nan)])
        rows = []
        for number, place in enumerate(self.places):
            node = self.fixed + number
            for link, join in enumerate(
                place.joins if place else (), self._fixed_links + MOST_JOINS * number
            ):
                self.positions[node] = join.corners[0]
                rows += [(node, join.node, link, join, 0), (join.node, node, link, join, 1)]
        rows.sort(key=lambda row: row[0])
        tails, added = np.array([row[0] for row in rows], np.int64), np.zeros(len(rows), ARC)
        if rows:
            added["head"], added["link"] = [row[1] for row in rows], [row[2] for row in rows]
            added["length"] = [join.length for *_, join, _ in rows]
            added["share"] = [join.shares[:, way] for *_, join, way in rows]
            added["limit"] = [join.limits[:, way] for *_, join, way in rows]
        at = self._first_arc[np.minimum(tails + 1, self.fixed)]
        self.arcs, self.tails = np.insert(self._arcs, at, added), np.insert(self._tails, at, tails)
        self.arcs["length"] = np.maximum(self.arcs["length"], _SHORTEST)
        self.first_arc = np.searchsorted(self.tails, np.arange(len(self.positions) + 1))
        self._merge_conflicts()
        arc_of = np.full(2 * (self.elements - len(self.positions)), NONE)
        arc_of[2 * self.arcs["link"] + (self.arcs["head"] > self.tails)] = np.arange(len(self.arcs))
        return np.asarray(arc_of[2 * old["link"] + (old["head"] > old_tails)])

    @property
    def elements(self) -> int:
        return self._own(len(self.places))

    def corners(self, arc: int) -> list[list[float]]:
        """After its tail."""
        head, link = self.arcs[arc].item()[:2]
        if link >= self._fixed_links:
            number, index = divmod(link - self._fixed_links, MOST_JOINS)
            place = self.places[number]
            assert place is not None
            corners, forwards = place.joins[index].corners, head < self.fixed
        elif link in self._roadmap.bends:
            corners, forwards = self._roadmap.corners(link), head == self._roadmap.ends[link, 1]
        else:
            return [self.positions[head].tolist()]
        return list((corners if forwards else corners[::-1])[1:].tolist())

    def near(self, segments: Floats, distance: float) -> Bools:
        """Which elements come nearer to these segments than the distance."""
        found = np.zeros(self.elements, np.bool_)
        found[self._numbers[self._near(segments, distance)[1]]] = True
        return found

    def _own(self, number: int) -> int:
        return self.fixed + self._fixed_links + (1 + MOST_JOINS) * number

    def _near(self, segments: Floats, distance: float) -> tuple[Ints, Ints]:
        asked, elements = self._index.near(segments, distance)
        low, high = segments.min(axis=(0, 1)) - distance, segments.max(axis=(0, 1)) + distance
        inside = ((self._segments.max(axis=1) > low) & (self._segments.min(axis=1) < high)).all(axis=1)
        these, those = np.nonzero(np.broadcast_to(inside, (len(segments), len(inside))))
        close = are_close(segments[these], self._segments[those], distance)
        return np.append(asked, these[close]), np.append(elements, self._owners[those[close]])

    def _add_conflicts(self, number: int, joins: list[Join], is_start: bool) -> None:
        own, start = self._own(number), joins[0].corners[0]
        pieces = [(own, (start, start))]
        pieces += [(own + 1 + i, ends) for i, join in enumerate(joins) for ends in pairwise(join.corners)]
        owners, segments = (np.array(column) for column in zip(*pieces, strict=True))
        asked, others = self._near(segments, self.clearance)
        pairs = [np.column_stack([owners[asked], others])]
        new, link, also = np.unique(owners), joins[0].along, []
        for name, elements in self._mutexes.items():
            if link >= 0 and self.fixed + link in elements:
                also += elements.tolist()
                self._mutexes[name] = np.append(elements, new)
        if link >= 0 and not is_start and not self._roadmap.shares[:, link].any(axis=0).all():
            # To stand on a one-way link is then as safe from wedges as to drive it.
            first, near = self._conflicts
            along = {
                self.fixed + link,
                *near[first[self.fixed + link] : first[self.fixed + link + 1]].tolist(),
            }
            also += along
            for other, place in enumerate(self.places):
                if (
                    place
                    and other != number
                    and place.key[2] is None
                    and self.fixed + place.joins[0].along in along
                ):
                    also += range(self._own(other), self._own(other) + 1 + len(place.joins))
        pairs.append(np.column_stack([new.repeat(len(also)), np.tile(np.array(also, np.int64), len(new))]))
        keys = np.unique(np.concatenate(pairs) @ (1 << 32, 1))
        self._pairs = np.vstack([self._pairs, np.column_stack([keys >> 32, keys & 0xFFFFFFFF])])
        self._segments, self._owners = (
            np.concatenate([self._segments, segments]),
            np.append(self._owners, owners),
        )

    def _merge_conflicts(self) -> None:
        count, nodes, links = len(self.places), len(self.positions), self._fixed_links
        joins = nodes + links + np.arange(MOST_JOINS * count).reshape(count, MOST_JOINS)
        added = np.column_stack([self.fixed + np.arange(count), joins]).ravel()
        self._numbers = numbers = np.concatenate([np.arange(self.fixed), nodes + np.arange(links), added])
        first, others = self._conflicts
        counts = np.zeros(self.elements, np.int64)
        counts[numbers[: len(first) - 1]] = np.diff(first)
        pairs = numbers[np.vstack([self._pairs, self._pairs[:, ::-1]])]
        pairs = pairs[pairs[:, 0].argsort(kind="stable")]
        merged = np.insert(numbers[others], counts.cumsum()[pairs[:, 0]], pairs[:, 1])
        counts += np.bincount(pairs[:, 0], minlength=len(counts))
        self.conflicts = Conflicts(np.append(0, counts.cumsum()), merged)
