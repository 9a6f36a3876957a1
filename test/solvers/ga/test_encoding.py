import math

import numpy as np
import pytest
from support import brute_force
from support.strategies import random_problem

from opmatsp_ros import Problem, Robot, Task
from opmatsp_ros.model import Costs, Weights
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.ga.encoding import Encoding
from opmatsp_ros.solvers.settings import Settings


def encoding_of(problem, use_every_robot):
    settings = Settings("ga", use_every_robot=use_every_robot)
    return Encoding(Job(Costs.of(problem), Weights(1, 1), settings, math.inf))


def random_individuals(encoding, count):
    random = np.random.default_rng(0)
    return [random.permuted(np.tile(np.arange(k), (count, 1)), axis=1) for k in encoding.lengths]


@pytest.mark.parametrize("use_every_robot", [False, True])
def test_any_two_permutations_are_a_valid_plan_that_is_priced_right_and_can_be_encoded_again(use_every_robot):
    checked = 0
    for seed in range(60):
        problem = random_problem(seed, 1 + seed % 3, 1 + seed % 4)
        tasks = Costs.of(problem).tasks
        if not tasks or not brute_force.all_terms(problem, use_every_robot):
            continue
        encoding = encoding_of(problem, use_every_robot)
        individuals = random_individuals(encoding, 15)
        for routes, terms in zip(encoding.decode(*individuals), encoding.terms(*individuals), strict=True):
            named = {
                r.id: [tasks[t].id for t in route] for r, route in zip(problem.robots, routes, strict=True)
            }
            assert sorted(task for route in routes for task in route) == list(range(len(tasks)))
            assert tuple(terms) == pytest.approx(brute_force.terms(problem, named))
            assert all(routes) or not use_every_robot
            again = encoding.encode(routes)
            assert encoding.decode(*again) == [routes]
            assert [sorted(genes[0]) for genes in again] == [list(range(k)) for k in encoding.lengths]
        checked += 1
    assert checked >= 30


def test_the_only_task_that_a_robot_may_take_is_kept_for_it():
    robots = [Robot("lifter", (0, 0), capabilities=["lift"]), Robot("plain", (9, 9))]
    tasks = [Task(f"t{i}", "move", (i, 0), target=(i, 1), needs=["lift"] * (i > 0)) for i in range(4)]
    encoding = encoding_of(Problem(robots, tasks), use_every_robot=True)
    assert all(routes[1] == [0] for routes in encoding.decode(*random_individuals(encoding, 200)))
