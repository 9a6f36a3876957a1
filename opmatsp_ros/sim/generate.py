"""Random problems in the setting of the paper's section 3.1, as one wave or as a stream."""

import warnings
from dataclasses import replace
from typing import TYPE_CHECKING, cast

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floats, Floor, Ints
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import MAX_ROBOTS, MAX_TASKS, Costs, Kind, Problem, Robot, Task, checks
from opmatsp_ros.model.problem import check_size

if TYPE_CHECKING:
    from opmatsp_ros.floor.grid.floor import MapFloor
    from opmatsp_ros.floor.lanes.floor import LaneFloor

# As shares of the floor's width and height: three on each of two opposite walls.
_STATIONS = np.array([(x, y) for x in (0, 1) for y in (0.25, 0.5, 0.75)])
_LEG_SAMPLE = 1000


def generate(
    robots: int,
    tasks: int,
    *,
    seed: int = 0,
    size: tuple[int, int] | None = None,
    floor: Floor | None = None,
    load: float | None = None,
) -> Problem:
    """Uniform robots, pods and targets, the three kinds equally likely, and six stations.

    On an open floor the points are whole metres within `size`, which defaults to the paper's: 25 x 16 for up
    to 25 tasks and 1000 x 1000 above. On a map they are free cells of its largest region, and on a graph
    that region's nodes. With `load` the tasks get release times; see `as_stream`.
    """
    check_size("robot", checks.whole("robots", robots, least=1), MAX_ROBOTS)
    check_size("task", checks.whole("tasks", tasks, least=0), MAX_TASKS)
    random = np.random.default_rng(checks.whole("seed", seed, least=0))
    floor = floor or OpenFloor()
    count = robots + 2 * tasks
    if floor.norm:
        points, stations = _in_the_open(size or ((25, 16) if tasks <= 25 else (1000, 1000)), count, random)
    elif size is not None:
        raise InputError("a map has its own size; give one or the other")
    elif hasattr(floor, "lanes"):
        points, stations = _on_the_lanes(cast("LaneFloor", floor), robots, 2 * tasks, random)
    else:
        points, stations = _on_the_map(cast("MapFloor", floor), count, random)
    starts, pods, targets = (part.tolist() for part in np.split(points, (robots, robots + tasks)))
    kinds = [tuple(Kind)[k] for k in random.integers(len(Kind), size=tasks)]
    visited = stations[random.integers(len(stations), size=tasks)].tolist()
    problem = Problem(
        [Robot(f"r{i}", start) for i, start in enumerate(starts)],
        [
            Task(f"t{i}", kind, pods[i], target=targets[i])
            if kind is Kind.MOVE
            else Task(f"t{i}", kind, pods[i], station=visited[i])
            for i, kind in enumerate(kinds)
        ],
        floor,
    )
    if load is None:
        return problem
    stream = as_stream(problem, load, seed)
    if not any(task.release for task in stream.tasks):
        warnings.warn(
            f"a load of {load:g} has no effect, since no task is released after the start; "
            "lower it, or add tasks",
            stacklevel=2,
        )
    return stream


def as_stream(problem: Problem, load: float, seed: int = 0) -> Problem:
    """Release the tasks, in their order, at random times that keep the fleet at `load` (1 is 100 %).

    Load is the arrival rate × (mean own cost + half the mean leg between two random tasks) / the sum of the
    robots' speeds. The times are a Poisson process, given that all fall in the span that this rate implies.
    """
    load = checks.positive("load", load)
    costs = Costs.of(problem)
    if not costs.n:
        return problem
    random = np.random.default_rng((seed, 1))
    sample = random.permutation(costs.n)[:_LEG_SAMPLE]
    legs = costs.floor.table(costs.ends[sample], costs.pods[sample])
    legs = legs[np.isfinite(legs) & ~np.eye(len(sample), dtype=np.bool_)]
    work = costs.own.mean() + (legs.mean() / 2 if legs.size else 0.0)
    span = len(problem.tasks) * work / (load * costs.speed.sum())
    times = np.sort(random.uniform(0, span, len(problem.tasks))).round(3).tolist()
    return replace(
        problem, tasks=[replace(t, release=at) for t, at in zip(problem.tasks, times, strict=True)]
    )


def _in_the_open(size: tuple[int, int], count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    sides = np.array([checks.number("size", checks.whole("size", side, least=1)) for side in size], np.int64)
    return random.integers(0, sides + 1, size=(count, 2)).astype(np.float64), np.floor(_STATIONS * sides)


def _on_the_map(floor: "MapFloor", count: int, random: np.random.Generator) -> tuple[Floats, Floats]:
    cells = np.argwhere(floor.largest_region())[:, ::-1]
    stations = _at_the_walls(cells)
    picked = np.concatenate((random.integers(len(cells), size=count), stations))
    points = floor.grid.to_world(cells[picked] + 0.5).round(6)
    return points[:count], points[count:]


def _on_the_lanes(
    floor: "LaneFloor", robots: int, pods: int, random: np.random.Generator
) -> tuple[Floats, Floats]:
    """Robots stand apart while there are nodes enough. The graph's own stations are used, and kept free."""
    roles, at = floor.graph.roles, floor.lanes.positions
    region = np.flatnonzero(floor.parts.of_node == 0)
    laden = floor.laden.parts.of_node[region]
    served = region[laden == np.bincount(laden).argmax()]
    if len(served) < 2:
        raise InputError(
            "random tasks need two nodes between which robots can drive both ways, laden and empty"
        )

    def some(preferred: Ints, otherwise: Ints) -> Ints:
        return preferred if len(preferred) else otherwise

    resting = [*roles.get("charger", ()), *roles.get("parking", ())]
    served = some(np.setdiff1d(served, resting), served)
    offered = some(np.intersect1d(served, roles.get("station", ())).astype(np.int64), served)
    stations = offered[_at_the_walls(at[offered])]
    starts = np.resize(random.permutation(region), robots)
    places = random.choice(some(np.setdiff1d(served, stations), served), pods)
    return at[np.concatenate([starts, places])], at[stations]


def _at_the_walls(places: Floats | Ints) -> list[int]:
    """Which of them are nearest to where the paper's stations would be."""
    low, high = places.min(axis=0), places.max(axis=0)
    return [int(np.abs(places - spot).sum(axis=1).argmin()) for spot in low + _STATIONS * (high - low)]
