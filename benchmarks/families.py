"""Seeded kinds of problem: the paper's, and those that could break the method."""

import random
from collections.abc import Callable
from dataclasses import replace

from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Kind, Problem, Robot, Task
from opmatsp_ros.sim.generate import generate

HALL = (100, 60)


def uniform(robots: int, tasks: int, seed: int) -> Problem:
    return generate(robots, tasks, seed=seed, size=(25, 16) if tasks <= 25 else HALL)


def clustered(robots: int, tasks: int, seed: int) -> Problem:
    """Pods in six tight groups."""
    rng, problem = random.Random(seed), uniform(robots, tasks, seed)
    centres = [task.pod for task in problem.tasks[:6]]
    pods = [(x + rng.randint(-3, 3), y + rng.randint(-3, 3)) for x, y in rng.choices(centres, k=tasks)]
    return _with_tasks(problem, lambda i, task: replace(task, pod=pods[i]))


def shared_pods(robots: int, tasks: int, seed: int) -> Problem:
    """About ten tasks on each pod."""
    rng, problem = random.Random(seed), uniform(robots, tasks, seed)
    pods = [task.pod for task in problem.tasks[: max(1, tasks // 10)]]
    return _with_tasks(problem, lambda _, task: replace(task, pod=rng.choice(pods)))


def picks(robots: int, tasks: int, seed: int) -> Problem:
    """Picks only, on a Euclidean floor: the legs are symmetric, which is the relaxation's worst case."""
    problem = replace(uniform(robots, tasks, seed), floor=OpenFloor("euclidean"))
    return _with_tasks(problem, lambda _, task: Task(task.id, Kind.PICK, task.pod, station=task.destination))


def mixed_speeds(robots: int, tasks: int, seed: int) -> Problem:
    """Speeds from 0.5 to 2, with late robots and handling times."""
    rng, problem = random.Random(seed), uniform(robots, tasks, seed)
    fleet = [
        replace(r, speed=rng.choice([0.5, 1, 2]), ready_in=rng.choice([0, 0, 40])) for r in problem.robots
    ]
    return _with_tasks(
        replace(problem, robots=fleet), lambda _, t: replace(t, handling_time=rng.randint(0, 10))
    )


def scarce(robots: int, tasks: int, seed: int) -> Problem:
    """A fifth of the robots can lift, and a sixth of the tasks need that."""
    problem = uniform(robots, tasks, seed)
    fleet = [
        Robot(r.id, r.position, capabilities=["lift"] * (i % 5 == 0)) for i, r in enumerate(problem.robots)
    ]
    return _with_tasks(replace(problem, robots=fleet), lambda i, t: replace(t, needs=["lift"] * (i % 6 == 0)))


def prioritised(robots: int, tasks: int, seed: int) -> Problem:
    """Priorities from 1 to 5, for a delay weight."""
    rng = random.Random(seed)
    return _with_tasks(
        uniform(robots, tasks, seed), lambda _, task: replace(task, priority=rng.randint(1, 5))
    )


def _with_tasks(problem: Problem, change: Callable[[int, Task], Task]) -> Problem:
    return replace(problem, tasks=[change(i, task) for i, task in enumerate(problem.tasks)])
