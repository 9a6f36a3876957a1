"""The allocator against STA."""

from dataclasses import replace
from itertools import pairwise

import pytest
from support.rig import A, B, move

from opmatsp_ros import solve
from opmatsp_ros.dispatch import DispatchSettings
from opmatsp_ros.model import Problem, Robot
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.sim.simulate import run_allocator, run_sta, simulate
from opmatsp_ros.traffic.checker import check_paths


@pytest.fixture(scope="module")
def stream():
    return generate(8, 160, seed=5, size=(60, 40), load=1.0)


@pytest.fixture(scope="module")
def comparison(stream):
    return simulate(stream)


def distance(a, b):
    return abs(a[0] - b[0]) + abs(a[1] - b[1])


def test_both_logs_are_physically_possible_and_add_up_to_their_totals(stream, comparison):
    tasks = {task.id: task for task in stream.tasks}
    for run in run_allocator(stream, DispatchSettings(divert=False)), comparison.sta:
        assert sorted(trip.task for trip in run.log) == sorted(tasks)
        travel = 0
        for robot in stream.robots:
            place, free = robot.position, 0
            for trip in (trip for trip in run.log if trip.robot == robot.id):
                task = tasks[trip.task]
                leg = distance(place, task.pod)
                own = distance(task.pod, task.destination) * (1 if task.target else 2)
                assert trip.start >= max(free, task.release)
                assert trip.finish == pytest.approx(trip.start + leg + own)
                place, free, travel = task.end, trip.finish, travel + leg
        assert run.travel == pytest.approx(travel)


def test_with_diversions_the_paths_are_possible_and_add_up_to_the_totals(stream, comparison):
    run, paths = comparison.allocator, comparison.allocator.paths(stream)
    assert any(
        leg.destination not in {task.pod for task in stream.tasks} for leg in run.legs if not leg.loaded
    )
    schedule = {robot: [trip for trip in run.log if trip.robot == robot] for robot in paths}
    assert not list(check_paths(stream.floor, stream.robots, stream.tasks, schedule, paths, 0))
    assert sorted(trip.task for trip in run.log) == sorted(task.id for task in stream.tasks)
    driven = sum(distance(a[1:], b[1:]) for path in paths.values() for a, b in pairwise(path))
    assert run.sum_of_cost == pytest.approx(driven)


def test_at_full_load_the_allocator_drives_less_and_keeps_no_task_as_long(comparison):
    assert comparison.change("travel") < -0.1
    assert comparison.change("worst_flow") < -0.1


def test_the_future_does_not_change_the_past(stream, comparison):
    shorter = run_allocator(replace(stream, tasks=stream.tasks[:30]))
    before, whole = (
        [(trip.task, trip.robot) for trip in run.log if trip.start < stream.tasks[30].release]
        for run in (shorter, comparison.allocator)
    )
    assert before == whole != []


def test_solving_takes_time_for_the_allocator_and_none_for_sta():
    problem = Problem([A], [move("t", 0, release=4)])
    comparison = simulate(problem, DispatchSettings(replan=False, window=2, time_limit=3))
    assert (comparison.allocator.log[0].start, comparison.sta.log[0].start) == (pytest.approx(4 + 2 + 3), 4)
    assert run_allocator(problem, full_solves=True).log[0].start > 4


@pytest.mark.parametrize("seed", range(3))
def test_with_all_tasks_released_at_once_streaming_sta_is_the_sta_solver(seed):
    wave = generate(4, 25, seed=seed)
    log = run_sta(wave).log
    assert {r.id: [t.task for t in log if t.robot == r.id] for r in wave.robots} == solve(wave, "sta").routes


def test_sta_gives_a_new_task_to_the_nearest_idle_robot_that_may_take_it_at_once():
    robots = [A, B, Robot("far", (500, 0), capabilities=["lift"]), Robot("late", (90, 0), ready_in=50)]
    tasks = [move("t0", 90, release=1), move("t1", 95, release=2), move("t2", 0, needs=["lift"], release=3)]
    log = run_sta(Problem(robots, tasks)).log
    assert [(trip.robot, trip.start) for trip in log] == [("b", 1), ("a", 2), ("far", 3)]


def test_both_honour_pods_and_ready_in_and_end_although_a_task_cannot_be_done():
    tasks = [move(f"t{i}", 0, 10 * i + 10, pod_id="P") for i in range(3)] + [move("heavy", 0, needs=["lift"])]
    comparison = simulate(Problem([replace(A, ready_in=1e6), replace(B, ready_in=1e6)], tasks))
    for run in comparison.allocator, comparison.sta:
        assert [trip.task for trip in run.log] == ["t0", "t1", "t2"]
        assert all(first.finish <= second.start for first, second in pairwise(run.log))
        assert (run.log[0].start, run.sum_of_cost, run.unfinished) == (pytest.approx(1e6), 30, ("heavy",))


@pytest.mark.parametrize(
    ("problem", "done"),
    [
        (Problem([], []), 0),
        (Problem([A], []), 0),
        (Problem([], [move("t", 0)]), 0),
        (Problem([A], [move(f"t{i}", 0, 0) for i in range(5)]), 5),
        (Problem([A], [move("t0", 0, release=1e12), move("t1", 0, release=1e12)]), 2),
    ],
)
def test_empty_and_extreme_scenarios_end(problem, done):
    comparison = simulate(problem)
    assert len(comparison.allocator.log) == len(comparison.sta.log) == done
