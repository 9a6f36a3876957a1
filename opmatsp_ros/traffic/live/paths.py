"""Every robot's path, as the kernels' arrays, and the stops that it is to lead through."""

import math
from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from opmatsp_ros.floor.base import Bools
from opmatsp_ros.rng import rng_of
from opmatsp_ros.traffic.live import order
from opmatsp_ros.traffic.live.network import Network
from opmatsp_ros.traffic.live.tables import NOWHERE, Tables
from opmatsp_ros.traffic.planning import state
from opmatsp_ros.traffic.planning.state import NONE, TRIAL_ROWS, Records, World

_LONGEST_PATH = 6_000
"""Steps."""
_CUT_OFF = 2
"""Stops 0 and 1 are nowhere, by load. A robot is bound for one of them while its next stop is cut off."""
_ON_THE_WAY = 0.01
"""The worth of a stop that is not the last of its task, as a share of the last's."""


class Wish(NamedTuple):
    """A stop on a node, which is NONE off the floor. `worth` is the price of a second's delay to its task."""

    label: Any
    task: int
    node: int
    load: int
    dwell: float
    worth: float


class Paths:
    """Robots are known by their ids here, and by their `rows` in `world` and `robots`.

    After any change call `link`, and before that `close` if the network has changed.
    """

    def __init__(self, network: Network, seed: int) -> None:
        self.network, self.tables = network, Tables(network.fixed)
        self.loads_differ = network.ground.roadmap.loads_differ
        self.rows: dict[str, int] = {}
        self.ids: list[str] = []
        self.wishes: dict[str, dict[Wish, int]] = {}
        """Each robot's, in order, with their numbers in `world.stops`."""
        self.wish_of: dict[int, Wish] = {}
        self.cut_off: dict[str, Wish] = {}
        """The first that no open way leads to."""
        self.unlinked: set[str] = set()
        self.robots, self.worth = np.zeros(0, order.ROBOT), np.zeros(_CUT_OFF)
        self._goals: Counter[int] = Counter()
        self._free_stops: list[int] = []
        self._retired: list[int] = []
        self._typical = network.ground.roadmap.typical_length
        self.world = _empty_world(network.fixed, seed)
        self.follow_network(())

    def follow_network(self, pinned: Iterable[int]) -> None:
        """Take in the network's new places, and drop those that are neither in use nor `pinned`."""
        network, steps, used = self.network, self.world.steps, self.in_use()
        wished = (wish.node for wish in self.wish_of.values())
        self.tables.forget(set(network.keep_only({*pinned, *wished, *steps["node"][used].tolist()})))
        steps["arc"][used] = np.append(network.rebuild(), NONE)[steps["arc"][used]]
        self.uses = np.zeros(network.elements, order.USE)
        self.world = self.world._replace(
            first_arc=network.first_arc,
            arcs=network.arcs,
            first_conflict=network.conflicts.first,
            conflicts=network.conflicts.others,
            in_mutex=np.zeros(network.elements, np.bool_),
            first_claim=np.full(network.elements, NONE, np.int32),
            shunned=np.zeros(len(network.positions), np.int8),
        )

    def close(self, lasting: Bools, passing: Bools, renewed: bool) -> None:
        """Keep all robots off these arcs. Distances go round the `lasting` ones, if those are `renewed`."""
        network, arcs = self.network, self.network.arcs.copy()
        arcs["share"][lasting] = 0
        if renewed:
            self.tables.forget()
            self.unlinked.update(self.ids)
        slowest = self.world.paths["speed"][: len(self.ids)].min(initial=1.0)
        self.tables.adapt(len(network.positions), arcs.copy(), network.tails, slowest)
        arcs["share"][passing] = 0
        self.world = self.world._replace(arcs=arcs, tables=self.tables.distances)

    def add(self, robot: str, node: int, speed: float, now: float) -> None:
        self._arrange([*self.ids, robot])
        self.wishes[robot], row = {}, self.rows[robot]
        self.world.steps[row, 0] = node, NONE, NONE, NONE, now, now, now
        self.robots["enough"][row], self.robots["weight"][row] = NONE, 1.0
        self.set_speed(robot, speed)

    def remove(self, robot: str) -> None:
        self.wish(robot, [])
        self._arrange([other for other in self.ids if other != robot])
        del self.wishes[robot]
        self.unlinked.discard(robot)
        self.cut_off.pop(robot, None)

    def set_speed(self, robot: str, speed: float) -> None:
        speeds = self.world.paths["speed"]
        speeds[self.rows[robot]] = speed
        self.world.scalars["step"] = self._typical / np.median(speeds[: len(self.ids)])
        self.unlinked.add(robot)

    def wish(self, robot: str, wishes: Sequence[Wish]) -> None:
        old = self.wishes[robot]
        self.wishes[robot] = {wish: old.pop(wish) if wish in old else self._new_stop(wish) for wish in wishes}
        for wish, stop in old.items():
            self._goals -= Counter([self._goal(wish)])
            del self.wish_of[stop]
            self._retired.append(stop)
        self.unlinked.add(robot)

    def link(self) -> None:
        """Chain the stops of each robot whose wishes, or ways, have changed."""
        for robot in sorted(self.unlinked):
            self._link(robot)
        self.unlinked.clear()
        self._free_stops += self._retired
        self._retired.clear()

    def steps_of(self, robot: str) -> Records:
        row = self.rows[robot]
        return self.world.steps[row, : self.world.paths["length"][row]]

    def advance(self, robot: str, count: int, now: float) -> None:
        """It has done so many of its released steps."""
        steps, path = self.steps_of(robot), self.world.paths[self.rows[robot]]
        steps[:-count] = steps[count:]
        steps["end"][0] = now
        path["length"] -= count
        path["released"] -= count

    @property
    def last_steps(self) -> Records:
        count = len(self.ids)
        last: Records = self.world.steps[np.arange(count), self.world.paths["length"][:count] - 1]
        return last

    def in_use(self) -> tuple[Any, Any]:
        """The rows and columns of all steps."""
        lengths = self.world.paths["length"][: len(self.ids)]
        rows, columns = np.nonzero(np.arange(lengths.max(initial=0)) < lengths[:, None])
        return rows, columns

    def _goal(self, wish: Wish) -> int:
        return 2 * wish.node + wish.load * self.loads_differ

    def _new_stop(self, wish: Wish) -> int:
        if not self._free_stops:
            count = len(self.worth)
            self._free_stops = list(range(2 * count - 1, count - 1, -1))
            self.worth = np.resize(self.worth, 2 * count)
            self.world = self.world._replace(stops=np.resize(self.world.stops, 2 * count))
        stop = self._free_stops.pop()
        self.wish_of[stop] = wish
        self._goals[self._goal(wish)] += 1
        return stop

    def _link(self, robot: str) -> None:
        row, steps = self.rows[robot], self.steps_of(robot)
        released, speed = (self.world.paths[name][row] for name in ("released", "speed"))
        node, sure = steps["node"][released], steps["served"][1 : released + 1].tolist()
        chain, enough = list[tuple[Wish, int, int, float]](), NONE
        self.cut_off.pop(robot, None)
        for wish, stop in self.wishes[robot].items():
            table = NOWHERE if wish.node == NONE else self.tables.row_of(self._goal(wish), self._goals)
            metres = math.inf if wish.node == NONE else float(self.tables.distances[table, node])
            if stop in sure and sure.index(stop) >= len(chain):
                metres = 0.0
            elif metres == math.inf:
                self.cut_off[robot], enough = wish, wish.load
                break
            else:
                node, sure = wish.node, []
            chain.append((wish, stop, table, metres))
        if self.world.tables is not self.tables.distances:
            self.world = self.world._replace(tables=self.tables.distances)
        following, remaining, task = enough, 0.0, None
        for wish, stop, table, metres in reversed(chain):
            remaining += wish.dwell
            self.world.stops[stop] = wish.node, table, wish.load, following, wish.dwell, 0.0, remaining
            self.worth[stop] = wish.worth * (_ON_THE_WAY if wish.task == task else 1.0)
            following, remaining, task = stop, remaining + metres / speed, wish.task
        outdated = order.relabel(self.world, row, following)
        self.robots["enough"][row] = enough
        self.robots["due"][row] |= outdated or steps["goal"][-1] != enough

    def _arrange(self, ids: list[str]) -> None:
        """Give these robots the first rows."""
        world, new = self.world, [row for row, robot in enumerate(ids) if robot in self.rows]
        old, used = [self.rows[ids[row]] for row in new], world.paths["length"].max()
        steps = np.zeros((len(ids) + TRIAL_ROWS, world.steps.shape[1]), state.STEP)
        paths, robots = np.zeros(len(steps), state.PATH), np.zeros(len(ids), order.ROBOT)
        paths["length"] = 1
        steps[new, :used], paths[new], robots[new] = (
            world.steps[old, :used],
            world.paths[old],
            self.robots[old],
        )
        paths["robot"], paths["until"] = np.arange(len(paths)), np.inf
        self.world, self.robots = world._replace(steps=steps, paths=paths), robots
        self.ids, self.rows = ids, {robot: row for row, robot in enumerate(ids)}


def _empty_world(nodes: int, seed: int) -> World:
    stops = np.zeros(_CUT_OFF, state.STOP)
    stops["node"], stops["table"], stops["load"], stops["following"] = NONE, NOWHERE, (0, 1), NONE
    states = min(max(16 * nodes, 30_000), 1_000_000)
    unset: dict[str, Any] = dict.fromkeys(World._fields)
    return World(**unset)._replace(
        stops=stops,
        steps=np.zeros((TRIAL_ROWS, min(4 * nodes + 400, _LONGEST_PATH)), state.STEP),
        paths=np.zeros(TRIAL_ROWS, state.PATH),
        claims=np.empty(200_000, state.CLAIM),
        states=np.empty(states, state.STATE),
        slots=np.zeros(2 << states.bit_length(), state.SLOT),
        queue=np.empty(states + 1, state.QUEUED),
        scalars=np.zeros(1, state.SCALARS),
        rng=rng_of(seed),
    )
