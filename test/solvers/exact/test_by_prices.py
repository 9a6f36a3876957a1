"""The bounds from prices, by themselves, against the optimum that is proven by listing routes."""

import math
import random

import numpy as np
import pytest

from opmatsp_ros import solve
from opmatsp_ros.clock import Deadline
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Costs, Problem, Robot, Task, Weights
from opmatsp_ros.solvers import Settings
from opmatsp_ros.solvers.bounds import Bounds
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.exact import by_prices
from opmatsp_ros.solvers.search.preparation import prepare

WEIGHTS = (1, 3, 0), (0, 1, 0), (2, 0, 0.5), (0, 0, 1), (1, 2, 0.3)


def awkward(seed):
    """With tasks of no length, late and slow robots, capabilities, and more speeds than there are teams."""
    rng = random.Random(seed)

    def point():
        return rng.randint(0, 20), rng.randint(0, 12)

    robots = [
        Robot(
            f"r{i}",
            point(),
            rng.choice([1, 1, 0.5, 2, 1.3, 1.7][: 1 + seed % 6]),
            rng.choice([0, 0, 9]),
            ["a"] * (i % 2 == 0),
        )
        for i in range(rng.randint(2, 6))
    ]
    tasks = []
    for i in range(8):
        pod = point()
        target = rng.choice([point(), point(), point(), (pod[0] + 0.1 * (seed % 2), pod[1])])
        traits = {"handling_time": rng.choice([0, 0, 7]), "priority": rng.choice([0, 1, 1, 4])}
        tasks.append(Task(f"t{i}", "move", pod, target=target, needs=["a"] * (rng.random() < 0.2), **traits))
    return Problem(robots, tasks, OpenFloor(("manhattan", "euclidean")[seed % 3 == 0]))


@pytest.mark.parametrize("steps", [8, 120])
@pytest.mark.parametrize("weights", WEIGHTS)
def test_no_price_proves_more_than_the_optimum_and_most_of_the_gap_closes(weights, steps, monkeypatch):
    monkeypatch.setattr("opmatsp_ros.solvers.exact.solver.bound_by_prices", lambda *_: None)
    monkeypatch.setattr(by_prices, "_STEPS_PER_TASK", (1, steps))
    before, after = [], []
    for seed in range(12):
        costs, plan = (
            Costs.of(problem := awkward(seed)),
            solve(problem, "exact", weights=weights, time_limit=60, threads=1),
        )
        job = Job(costs, Weights(*map(float, weights)), Settings(), math.inf)
        best, prepared = prepare(job)
        before.append(1 - best.bound / plan.objective)
        # It aims past a first plan, which is not the best, so a false bound would show.
        by_prices.bound_by_prices(best, prepared.relaxation, Deadline(math.inf))
        after.append(1 - best.bound / plan.objective)
        assert plan.optimal and after[-1] >= -1e-9, seed
    assert np.mean(after) < (0.7 if steps > 100 else 1) * np.mean(before)


def test_handling_is_charged_at_the_speed_of_whoever_has_to_do_it():
    # Each task takes 10 s anywhere, so two robots need 100 s, however much faster one of them drives.
    tasks = [Task(f"t{i}", "move", (0, 0), target=(0, 0), handling_time=10) for i in range(20)]
    costs = Costs.of(Problem([Robot("slow", (0, 0)), Robot("fast", (0, 0), 4)], tasks))
    assert Bounds(Job(costs, Weights(0.0, 1.0), Settings(), math.inf)).makespan(0.0) == pytest.approx(100)
