from collections import Counter
from dataclasses import replace
from itertools import permutations
from statistics import mean

import numpy as np
import pytest
from support import ROOT

from opmatsp_ros.files import open_floor
from opmatsp_ros.model import Costs
from opmatsp_ros.sim.generate import as_stream, generate

MAP = ROOT / "examples/maps/warehouse.yaml"


def manhattan(one, other):
    return abs(one[0] - other[0]) + abs(one[1] - other[1])


def test_a_seed_names_one_problem():
    assert generate(3, 10, seed=1) == generate(3, 10, seed=1) != generate(3, 10, seed=2)


def test_the_setting_has_three_kinds_in_equal_shares_and_six_stations_on_two_walls():
    tasks = generate(5, 3000, size=(25, 16)).tasks
    assert all(900 < count < 1100 for count in Counter(task.kind for task in tasks).values())
    assert {task.station for task in tasks} == {None, *((x, y) for x in (0, 25) for y in (4, 8, 12))}
    assert {task.pod[0] for task in tasks} == set(range(26))
    assert {task.pod[1] for task in tasks} == set(range(17))


def test_a_stream_arrives_at_the_rate_that_its_load_implies():
    wave = generate(4, 300)
    stream = as_stream(replace(wave, robots=[replace(robot, speed=2) for robot in wave.robots]), 0.5)
    own = mean(manhattan(t.pod, t.destination) * (2 if t.station else 1) for t in wave.tasks)
    leg = mean(manhattan(one.end, other.pod) for one, other in permutations(wave.tasks, 2))
    releases = [task.release for task in stream.tasks]
    assert releases == sorted(releases)
    assert 300 / releases[-1] * (own + leg / 2) / (4 * 2) == pytest.approx(0.5, rel=0.02)
    gaps = np.diff(releases)
    assert gaps.std() == pytest.approx(gaps.mean(), rel=0.2)


def test_on_a_map_every_point_is_free_and_every_task_can_be_done():
    problem = generate(3, 200, floor=open_floor(map=MAP, robot_radius=0.3), load=1)
    points = np.array([point for task in problem.tasks for point in (task.pod, task.destination)])
    np.testing.assert_allclose(problem.floor.snapped(points), points, atol=1e-6)
    assert Costs.of(problem).n == 200
    assert len({task.station for task in problem.tasks} - {None}) == 6
