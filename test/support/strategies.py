"""Small random problems that brute force can solve."""

import random
from dataclasses import replace

import numpy as np
from hypothesis import strategies as st

from opmatsp_ros.files import floor_from_grid
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Problem, Robot, Task
from support.graphs import lane_floor, random_graph


def random_problem(seed, robots, tasks):
    """Each seed switches the awkward features on or off: fractions, ties, zero-cost cycles, speeds, needs."""
    rng = random.Random(seed)
    side = rng.choice([1, 3, 20, 20])
    fractions, speeds, late, handling, priorities, needs = (rng.random() < 0.4 for _ in range(6))

    def point():
        draw = rng.uniform if fractions else rng.randint
        return draw(0, side), draw(0, side)

    def robot(i):
        return Robot(
            f"r{i}",
            point(),
            speed=rng.choice([0.5, 1, 1.7, 3]) if speeds else 1,
            ready_in=rng.choice([0, 2, 7.5, 200]) if late else 0,
            capabilities=[name for name in ("lift", "cold") if needs and rng.random() < 0.6],
        )

    def task(i):
        kind = rng.choice(["pick", "replenish", "move"])
        return Task(
            f"t{i}",
            kind,
            point(),
            **{"target" if kind == "move" else "station": point()},
            handling_time=rng.choice([0, 1, 4.5]) if handling else 0,
            priority=rng.choice([0, 0.5, 1, 6]) if priorities else 1,
            needs=[name for name in ("lift", "cold") if needs and rng.random() < 0.3],
        )

    floor = OpenFloor(rng.choice(["manhattan", "manhattan", "euclidean"]))
    return Problem([robot(i) for i in range(robots)], [task(i) for i in range(tasks)], floor)


def on_a_map(problem, seed):
    """The same robots and tasks among random walls, which may cut the floor into parts."""
    blocked = np.random.default_rng(seed).random((21, 21)) < (0.2, 0.4)[seed % 2]
    return replace(problem, floor=floor_from_grid(Grid(blocked), problem.floor.metric))


class OneWayFloor(OpenFloor):
    """Robots drive only east and north, and come in again at the other side of a floor 21 m square."""

    id, norm = "one-way", 0

    def distances(self, starts, ends):
        return ((ends - starts) % 21).sum(axis=-1)


def on_a_one_way_floor(problem):
    return replace(problem, floor=OneWayFloor())


def on_lanes(problem, seed):
    """At nodes of a one-way ring with chords, of which most are shortcuts for laden robots alone."""
    rng, (nodes, edges) = random.Random(seed), random_graph(seed, ring=True)
    names = list(nodes)
    edges = " ".join(
        word if i < len(names) else word.partition(":")[0] + ":l" * (i % 4 > 0)
        for i, word in enumerate(edges.split())
    )
    robots = [replace(robot, position=rng.choice(names)) for robot in problem.robots]
    tasks = [
        replace(task, pod=rng.choice(names), **{"target" if task.target else "station": rng.choice(names)})
        for task in problem.tasks
    ]
    return Problem(robots, tasks, lane_floor(nodes, edges))


def with_exclusions(problem, seed):
    rng = random.Random(seed)
    exclusions = {t.id: [r.id for r in problem.robots if rng.random() < 0.3] for t in problem.tasks}
    return replace(problem, exclusions=exclusions)


def problems(max_robots=3, max_tasks=5):
    return st.builds(
        random_problem, st.integers(0, 10**6), st.integers(1, max_robots), st.integers(1, max_tasks)
    )


PAPER_WEIGHTS = [(1, 0), (0, 1), (1, 3), (0.3, 0.7)]
ALL_WEIGHTS = [*PAPER_WEIGHTS, (0, 0, 1), (2, 0, 0.4), (1, 2, 0.5)]
