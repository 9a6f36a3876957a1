import math
import random
from dataclasses import replace

import numpy as np
import pytest
from support.graphs import RING, RING_EDGES, lane_floor
from support.timed_paths import drawn, sampled_gap

from opmatsp_ros import Robot, Task
from opmatsp_ros.floor.lanes.floor import LaneFloor
from opmatsp_ros.floor.lanes.graph import Details
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Visit
from opmatsp_ros.traffic.checker import check_paths, closest_approach


def faults(floor, *paths, task=None, times=(), **robot):
    """Of robots r0, r1, ..., of which the first has the task."""
    fleet = [Robot(f"r{i}", path[0][1:], **robot) for i, path in enumerate(paths)]
    schedule = {each.id: [] for each in fleet} | ({"r0": [Visit(task.id, 0, *times, 0, 0)]} if task else {})
    named = {each.id: path for each, path in zip(fleet, paths, strict=True)}
    return " | ".join(check_paths(floor, fleet, [task] if task else [], schedule, named, 0.7))


def test_the_closest_approach_is_that_of_dense_sampling():
    for seed in range(30):
        rng = random.Random(seed)
        times = [np.cumsum([0, *(rng.uniform(1, 4) for _ in range(rng.randint(0, 8)))]) for _ in range(4)]
        paths = [np.array([(t, rng.uniform(0, 20), rng.uniform(0, 20)) for t in own]) for own in times]
        sampled = sampled_gap(paths, 40_000)
        assert sampled - 0.01 <= closest_approach(paths).distance <= sampled + 1e-9


def test_a_conflict_between_two_points_or_with_a_robot_that_has_finished_is_found():
    open_floor = OpenFloor()
    assert "0.000 m apart at (0.5, 0) at 0.5 s" in faults(
        open_floor, [[0, 0, 0], [1, 1, 0]], [[0, 1, 0], [1, 0, 0]]
    )
    assert "0.600 m apart" in faults(open_floor, [[0, 0, 0], [90, 0, 0], [99, 9, 0]], [[0, 5, 0.6]])
    assert faults(open_floor, [[0, 0, 0], [1, 1, 0]], [[0, 1, 0], [1, 1, 1]]) == ""


@pytest.mark.parametrize(
    ("floor", "path", "fault"),
    [
        (OpenFloor(), [[0, 0, 0], [1, 1.1, 0]], "is faster than it can be"),
        (OpenFloor(), [[0, 0, 0], [9, 1, 1]], "leaves the axes"),
        (OpenFloor(), [[0, 0, 0], [2, 1, 0], [2, 1, 0]], "go on in time"),
        (drawn(".@."), [[0, 0, 0], [2, 2, 0]], "is on a blocked cell"),
        (lane_floor(RING, RING_EDGES), [[0, 0, 0], [20, 10, 5]], "is on no lane"),
        (lane_floor(RING, RING_EDGES), [[0, 10, 0], [20, 3, 0]], "drives against a one-way lane"),
        (lane_floor(RING, "A=B:l"), [[0, 0, 0], [20, 10, 0]], "its load forbids"),
    ],
)
def test_a_path_that_leaves_its_floor_is_found(floor, path, fault):
    assert fault in faults(floor, path)


def test_a_broken_speed_limit_and_a_shared_mutex_group_are_found():
    graph = lane_floor(RING, RING_EDGES).graph
    one, other = [[0, 0, 0], [10, 10, 0]], [[0, 10, 5], [9, 10, 5], [19, 0, 5]]
    assert faults(LaneFloor(graph), one, other) == ""
    assert "speed limit" in faults(
        LaneFloor(replace(graph, speed_limits=np.array([0.9, *[math.inf] * 3]))), one
    )
    locked = LaneFloor(replace(graph, edge_details=dict.fromkeys((0, 2), Details(mutex="m"))))
    assert "'r1' enters the mutex group 'm'" in faults(locked, one, other)
    assert faults(locked, one, [[0, 10, 5], [10, 10, 5], [20, 0, 5]]) == ""


def test_a_task_that_is_not_done_as_its_schedule_says_is_found():
    task = Task("t", "pick", (1, 0), station=(3, 0), handling_time=2)
    path = [[0, 0, 0], [1, 1, 0], [3, 3, 0], [5, 3, 0], [7, 1, 0]]
    assert faults(OpenFloor(), path, task=task, times=(1, 7)) == ""
    assert "is not at the pod" in faults(OpenFloor(), path, task=task, times=(0.5, 7))
    assert "handling time" in faults(OpenFloor(), path, task=replace(task, handling_time=2.1), times=(1, 7))
    assert "until it is ready" in faults(OpenFloor(), path, ready_in=0.5)
