"""List every route that could be part of a better plan: a robot, a set of tasks, and their best orders.

Paths grow at the front, one task per level. All paths over one set extend to the same sets, so sorting a
level by set is all it takes to drop the dominated ones. A path is dropped too when no robot could drive it in
time, or when its reduced costs alone use up the travel that a better plan has to spare. The first rests on
the triangle inequality, as mended by `Costs.shortcuts`.
"""

from typing import NamedTuple

import numpy as np

from opmatsp_ros.clock import Deadline, expired
from opmatsp_ros.compiled import inline, kernel
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.model import Routes, Weights
from opmatsp_ros.solvers.bounds import Relaxation
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.search.moves.chains import Records

MAX_TASKS = 63
"""A set of tasks is the bits of one integer."""
_MOST_PATHS = 6_000_000
_PATHS_PER_SECOND = 3_000_000

# `rest` is the path, one level down, that follows `first`. The `weighted_` fields sum each task's priority
# times the distance and handling time up to its end.
_PATH = np.dtype(
    [("tasks", "i8"), ("first", "u4"), ("rest", "u4")]
    + [(name, "f8") for name in ("travel", "reduced", "weighted_distance", "weighted_handling")]
)
_COLUMN = np.dtype([("tasks", "i8"), ("team", "u4"), ("path", "u4"), ("cost", "f8"), ("finish", "f8")])


class Limits(NamedTuple):
    """A route may have `spare` reduced cost, and finish by cap - its reduced cost * `rate`."""

    spare: float
    cap: float
    rate: float


class Columns(NamedTuple):
    """Robots that are alike in every way form a team, and share their columns."""

    columns: Records
    teams: list[list[int]]
    levels: list[Records]

    def routes(self, chosen: Records) -> Routes:
        routes: Routes = [[] for team in self.teams for _ in team]
        idle = [list(team) for team in self.teams]
        for column in chosen:
            route, index = routes[idle[column["team"]].pop(0)], column["path"]
            for level in reversed(self.levels[: int(column["tasks"]).bit_count()]):
                route.append(int(level[index]["first"]))
                index = level[index]["rest"]
        return routes


class _Graph(NamedTuple):
    """Nodes are the tasks, then the teams."""

    leg: Floats
    reduced: Floats
    own: Floats
    handling: Floats
    priority: Floats
    allowed: Ints
    pace: Floats
    ready: Floats
    shortcut: Floats
    weights: Weights


def list_columns(
    job: Job, relaxation: Relaxation, weights: Weights, limits: Limits, deadline: Deadline
) -> Columns | None:
    """A column costs its travel and delay under `weights`. None if time or memory is too short."""
    teams = _teams(job)
    graph = _graph(job, relaxation, weights, [team[0] for team in teams])
    paths = np.zeros(job.costs.n, _PATH)
    paths["first"] = np.arange(job.costs.n)
    paths["tasks"], paths["reduced"] = 1 << np.arange(job.costs.n), -relaxation.node_price[: job.costs.n]
    paths["weighted_distance"] = (graph.priority * graph.own)[: job.costs.n]
    paths["weighted_handling"] = (graph.priority * graph.handling)[: job.costs.n]
    room = int(max(0, min(_MOST_PATHS, deadline.remaining() * _PATHS_PER_SECOND)))
    longer, columns, counts = np.empty(room, _PATH), np.empty(room, _COLUMN), np.zeros(2, np.int64)
    levels: list[Records] = []
    while len(paths):
        levels.append(paths)
        room -= len(paths)
        counts[0] = 0
        if not _extend(graph, limits, paths, longer[: max(room, 0)], columns, counts, deadline.cell):
            return None
        if counts[0] > deadline.remaining() * _PATHS_PER_SECOND:
            return None
        paths = longer.take(np.argsort(longer["tasks"][: counts[0]]))
    return Columns(columns[: counts[1]], teams, levels)


def _teams(job: Job) -> list[list[int]]:
    costs = job.costs
    teams: dict[tuple[float, ...], list[int]] = {}
    for r in range(costs.m):
        teams.setdefault(
            (job.legs.row[costs.n + r], costs.speed[r], costs.ready[r], costs.robot_class[r]), []
        ).append(r)
    return list(teams.values())


def _graph(job: Job, relaxation: Relaxation, weights: Weights, robots: list[int]) -> _Graph:
    costs = job.costs
    nodes = np.concatenate([np.arange(costs.n), costs.n + np.array(robots)])
    legs = costs.leg_matrix()[nodes]
    allowed = costs.allowed()[robots]
    own, handling, priority = (
        np.concatenate([values, np.zeros(len(robots))])
        for values in (costs.own, costs.handling, costs.priority * bool(weights.delay))
    )
    reduced = legs - relaxation.node_price[nodes, None] - relaxation.task_price
    masks = (allowed.astype(np.int64) << np.arange(costs.n)).sum(axis=1)
    return _Graph(
        legs,
        reduced,
        own,
        handling,
        priority,
        masks,
        1 / costs.speed[robots],
        costs.ready[robots],
        costs.shortcuts,
        weights,
    )


@kernel
def _extend(
    graph: _Graph,
    limits: Limits,
    paths: Records,
    longer: Records,
    columns: Records,
    counts: Ints,
    deadline: Floats,
) -> bool:
    """Put each task and each team in front of each set's paths. False if room or time runs out."""
    n, start, sets = graph.leg.shape[1], 0, 0
    while start < len(paths):
        tasks, stop = paths[start].tasks, start + 1
        while stop < len(paths) and paths[stop].tasks == tasks:
            stop += 1
        sets += 1
        if sets % 256 == 0 and expired(deadline):
            return False
        own, handling, priority = 0.0, 0.0, 0.0
        for task in range(n):
            if tasks >> task & 1:
                own, handling, priority = (
                    own + graph.own[task],
                    handling + graph.handling[task],
                    priority + graph.priority[task],
                )
        for node in range(len(graph.own)):
            if tasks >> node & 1 if node < n else tasks & ~graph.allowed[node - n]:
                continue
            if max(counts[0] - len(longer), counts[1] - len(columns)) + stop - start > 0:
                return False
            base = counts[0]
            end = _prepend(graph, limits, paths, start, stop, node, priority, longer, base)
            for index in range(base, end):
                path = longer[index]
                distance, handled = path.travel + own + graph.own[node], handling + graph.handling[node]
                latest = limits.cap - path.reduced * limits.rate
                if node >= n:
                    finish = graph.ready[node - n] + distance * graph.pace[node - n] + handled
                    if finish <= latest:
                        _fill_column(graph, path, node - n, finish, priority, columns[counts[1]])
                        counts[1] += 1
                elif _drivable(graph, path, distance, latest - handled):
                    longer[counts[0]] = path
                    counts[0] += 1
        start = stop
    return True


@inline
def _prepend(
    graph: _Graph,
    limits: Limits,
    paths: Records,
    start: int,
    stop: int,
    node: int,
    priority: float,
    longer: Records,
    base: int,
) -> int:
    """Write the non-dominated extensions from `base` on, and return where they end."""
    end, everyone = base, priority + graph.priority[node]
    for index in range(start, stop):
        path = paths[index]
        reduced = path.reduced + graph.reduced[node, path.first]
        if not reduced <= limits.spare:
            continue
        leg = graph.leg[node, path.first]
        travel = path.travel + leg
        distance = path.weighted_distance + leg * priority + graph.own[node] * everyone
        handling = path.weighted_handling + graph.handling[node] * everyone
        slot, dominated = base, False
        while slot < end and not dominated:
            rival = longer[slot]
            if (
                rival.travel <= travel
                and rival.weighted_distance <= distance
                and rival.weighted_handling <= handling
            ):
                dominated = True
            elif (
                travel <= rival.travel
                and distance <= rival.weighted_distance
                and handling <= rival.weighted_handling
            ):
                end -= 1
                longer[slot] = longer[end]
            else:
                slot += 1
        if not dominated:
            new = longer[end]
            new.tasks = path.tasks | 1 << node if node < graph.leg.shape[1] else path.tasks
            new.first, new.rest, new.travel, new.reduced = node, index, travel, reduced
            new.weighted_distance, new.weighted_handling = distance, handling
            end += 1
    return end


@inline
def _drivable(graph: _Graph, path: Records, distance: float, latest: float) -> bool:
    n = graph.leg.shape[1]
    for team in range(len(graph.pace)):
        approach = min(graph.leg[n + team, path["first"]], graph.shortcut[path["first"]])
        finish = graph.ready[team] + (approach + distance) * graph.pace[team]
        if finish <= latest and not path["tasks"] & ~graph.allowed[team]:
            return True
    return False


@inline
def _fill_column(
    graph: _Graph, path: Records, team: int, finish: float, priority: float, column: Records
) -> None:
    delay = (
        graph.ready[team] * priority
        + path["weighted_distance"] * graph.pace[team]
        + path["weighted_handling"]
    )
    column["tasks"], column["team"], column["path"] = path["tasks"], team, path["rest"]
    column["cost"], column["finish"] = (
        graph.weights.travel * path["travel"] + graph.weights.delay * delay,
        finish,
    )
