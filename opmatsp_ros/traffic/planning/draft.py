"""A plan in the making: the kernels' arrays, and the steps that already lie in its past."""

import copy
from typing import NamedTuple

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Routes
from opmatsp_ros.rng import Rng
from opmatsp_ros.traffic.planning import claims, state
from opmatsp_ros.traffic.planning import routes as routing
from opmatsp_ros.traffic.planning.site import Site
from opmatsp_ros.traffic.planning.state import NONE, TRIAL_ROWS, Records, World

MAX_CLAIMS = 20_000_000
_NEAR = 24


class Steps(NamedTuple):
    """Of all robots, one after the other."""

    steps: Records
    robots: Ints


class Draft:
    def __init__(self, site: Site, routes: Routes, fewest: int, rng: Rng) -> None:
        self.site, self.robots = site, site.costs.m
        self.world, self.allocation = _world(site, rng), _allocation(site, routes, fewest)
        self._past: list[Steps] = []
        routing.link_all(self.world, self.allocation)
        self.move_on(0.0)

    def copy(self, rng: Rng) -> "Draft":
        """With room of its own for searching, so that another thread can go on from here."""
        other, world, allocation = copy.copy(self), self.world, self.allocation
        fresh = _world(self.site, rng)
        used = world.paths["length"].max()
        fresh.stops[:], fresh.paths[:], fresh.steps[:, :used] = (
            world.stops,
            world.paths,
            world.steps[:, :used],
        )
        fresh.paths["claims"] = NONE
        other.world, other._past = fresh, list(self._past)
        other.allocation = allocation._replace(
            **{name: getattr(allocation, name).copy() for name in ("routes", "order", "tasks")}
        )
        other.move_on(self.now)
        return other

    @property
    def now(self) -> float:
        return float(self.world.scalars["now"][0])

    @property
    def last_steps(self) -> Records:
        last: Records = self.world.steps[
            np.arange(self.robots), self.world.paths["length"][: self.robots] - 1
        ]
        return last

    @property
    def is_complete(self) -> bool:
        return bool((self.last_steps["goal"] == NONE).all())

    def estimates(self, not_before: float) -> Floats:
        """Each robot's finish, if nobody were in its way after its path's end."""
        world, last = self.world, self.last_steps
        paths, goals = world.paths[: self.robots], world.stops[last["goal"]]
        to_go = world.tables[goals["table"], last["node"]] / paths["speed"] + goals["remaining"]
        return np.where(last["goal"] == NONE, last["finish"], np.maximum(last["end"], not_before) + to_go)

    def move_on(self, now: float) -> None:
        """Nothing before this time can change any more."""
        world = self.world
        if world.scalars["overflow"][0]:
            raise InputError(
                f"the paths need more than the limit of {MAX_CLAIMS:,} claims; lower the clearance"
            )
        world.scalars["now"] = now
        room = int(world.paths["length"][: self.robots].sum())
        steps, robots = np.empty(room, state.STEP), np.empty(room, np.int64)
        count = claims.archive(world, steps, robots)
        self._past.append(Steps(steps[:count].copy(), robots[:count].copy()))

    def steps(self) -> Steps:
        lengths = self.world.paths["length"][: self.robots]
        robots, places = np.nonzero(np.arange(1, lengths.max(initial=1)) < lengths[:, None])
        parts = [*self._past, Steps(self.world.steps[robots, places + 1], robots)]
        # Joining raw bytes is many times quicker than joining records.
        steps = np.frombuffer(b"".join(part.steps.tobytes() for part in parts), state.STEP)
        robots = np.concatenate([part.robots for part in parts])
        order = robots.argsort(kind="stable")
        return Steps(steps[order], robots[order])


def _world(site: Site, rng: Rng) -> World:
    costs, roadmap = site.costs, site.roadmap
    nodes, rows = len(roadmap.positions), costs.m + TRIAL_ROWS
    room, states = site.path_room, min(max(16 * nodes, 20_000), 2_000_000)
    steps, paths = np.zeros((rows, room), state.STEP), np.zeros(rows, state.PATH)
    first = steps[: costs.m, 0]
    first["node"], first["begin"], first["end"] = site.starts, site.ready, site.ready
    first["arc"] = first["goal"] = first["served"] = paths["claims"] = NONE
    paths["length"], paths["until"], paths["robot"], paths["speed"][: costs.m] = (
        1,
        np.inf,
        np.arange(rows),
        costs.speed,
    )
    scalars = np.zeros(1, state.SCALARS)
    scalars["step"], scalars["handover"], scalars["free"] = site.step, 0.5 * site.lockstep, NONE
    per_step = 1 + 2 * int(np.diff(site.conflicts.first).max())
    return World(
        site.first_arc,
        site.arcs,
        *site.conflicts,
        roadmap.in_mutex,
        site.tables,
        site.stops.copy(),
        steps,
        paths,
        np.full(nodes + len(roadmap.ends), NONE, np.int32),
        np.empty(min(rows * room * per_step, MAX_CLAIMS), state.CLAIM),
        np.empty(states, state.STATE),
        np.zeros(2 << states.bit_length(), state.SLOT),
        np.empty(states + 1, state.QUEUED),
        np.zeros(nodes, np.int8),
        scalars,
        rng,
    )


def _allocation(site: Site, routes: Routes, fewest: int) -> routing.Allocation:
    costs, stops = site.costs, site.stops
    tasks, rows = np.zeros(costs.n, routing.TASK), np.zeros(costs.m, routing.ROUTE)
    tasks["last_stop"] = 3 * np.arange(costs.n) + 2 - site.moves
    tasks["end"], tasks["kind"] = stops["node"][tasks["last_stop"]], costs.task_class
    there, back = (site.tables[stops["table"][k::3], stops["node"][k - 1 :: 3]] for k in (1, 2))
    tasks["own"], tasks["handling"], tasks["priority"] = (
        there + np.where(site.moves, 0, back),
        costs.handling,
        costs.priority,
    )
    rows["length"], rows["kind"], rows["speed"], rows["pace"] = (
        list(map(len, routes)),
        costs.robot_class,
        costs.speed,
        1,
    )
    order = np.zeros((costs.m + 2, min(2 * rows["length"].max() + 8, costs.n)), np.int64)
    for robot, route in enumerate(routes):
        order[robot, : len(route)], tasks["robot"][route], tasks["place"][route] = (
            route,
            robot,
            range(len(route)),
        )
    near = site.nearest_pods(np.concatenate([tasks["end"], site.starts]), _NEAR)
    return routing.Allocation(rows, order, tasks, near, costs.fits, fewest)
