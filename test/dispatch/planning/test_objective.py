"""Who is served first."""

from dataclasses import replace

import numpy as np
import pytest
from support.rig import A, B, C, Rig, move

from opmatsp_ros.dispatch import DispatchSettings
from opmatsp_ros.model import Problem, Robot, Task
from opmatsp_ros.sim.simulate import run_allocator


@pytest.mark.parametrize("distance", [2, 30, 200])
def test_all_robots_work_on_a_cluster_that_one_is_a_little_nearer_to(distance):
    rig = Rig(Robot("a", (1, 0)), Robot("b", (0, 0)), Robot("c", (0, 1))).drive()
    rig.submit(*(Task(f"t{i}", "pick", (distance + i % 4, i // 4), station=(distance, 5)) for i in range(12)))
    assert {trip.robot for trip in rig.finish().log} == {"a", "b", "c"}


@pytest.mark.parametrize(
    ("priority", "settings"),
    [(1, {}), (0, {}), (1, {"travel_weight": 1}), (0, {"makespan_weight": 1}), (1, {"solver": "sta"})],
    ids=str,
)
def test_a_far_task_is_served_while_near_ones_keep_coming(priority, settings):
    rig = Rig(A, **settings).drive()
    rig.submit(move("near", 0, 5), move("far", (0, 20), (0, 25), priority=priority))
    for i in range(400):
        if rig.state("far") != "QUEUED":
            return
        rig.submit(move(f"near{i}", *((5, 0) if i % 2 == 0 else (0, 5))))
        rig.wait(5.25, tick=1.75)
    pytest.fail("the far task starved")


@pytest.mark.parametrize("priority", [5, 100])
def test_an_urgent_task_behind_a_long_old_queue_goes_to_the_next_robot_to_come_free(priority):
    rig = Rig(A, replace(B, position=(3, 0))).drive()
    rig.submit(*(Task(f"t{i}", "pick", (i % 8, i // 8), station=(i % 8, 15)) for i in range(60)))
    rig.wait(120, tick=2)
    seen = len(rig.events)
    rig.submit(Task("urgent", "pick", (12, 9), station=(0, 15), priority=priority))
    rig.wait(40)
    assert next(event.task for event in rig.events[seen:] if event.state.name == "ASSIGNED") == "urgent"


def test_no_task_of_a_long_wave_counts_as_overdue():
    rig = Rig(A, travel_weight=1).drive()
    rig.submit(*(move(f"t{i}", 10 * i) for i in range(39, -1, -1)))
    assert rig.finish().travel == 0


def test_with_robots_to_spare_a_task_waits_less_for_the_sake_of_travel():
    idle, busy = Rig(A, B, C, close_early=False), Rig(A, close_early=False)
    for rig in idle, busy:
        rig.submit(move("t", 1))
        rig.wait(1)
    assert idle.requests[0].weights.travel < busy.requests[0].weights.travel / 4


def test_a_task_waits_for_a_robot_that_is_about_to_come_free_beside_it():
    rig = Rig(A, B).drive()
    rig.submit(move("first", 0, 10))
    rig.wait(5)
    rig.submit(move("second", 11))
    assert [trip.robot for trip in rig.finish().log] == ["a", "a"]


def test_a_tasks_weight_grows_with_its_age_but_robots_see_the_priority_it_came_with():
    rig = Rig(A)
    rig.submit(move("busy", 0, 100))
    rig.submit(move("old", 100))
    rig.wait(20)
    rig.submit(move("new", 100))
    rig.wait(1)
    old, new = rig.requests[-1].problem.tasks
    assert old.priority > new.priority >= 1
    assert {task.priority for task in rig.lists["a"].tasks} == {1}


def test_the_users_weights_win():
    rig = Rig(A, B, travel_weight=1)
    rig.submit(*(move(f"t{i}", 10 * i) for i in range(5)))
    assert rig.requests[0].weights == (1, 0, 0)
    assert rig.listed("b") == []


@pytest.mark.parametrize(
    ("given", "sent"),
    [({}, (1, 2, 0)), ({"delay_weight": 1}, (1, 2, 0)), ({"travel_weight": 3, "delay_weight": 1}, (3, 0, 0))],
)
def test_a_solver_without_the_delay_term_is_called_without_it(given, sent):
    rig = Rig(A, B, solver="ilp", **given)
    rig.submit(move("t", 1))
    assert rig.requests[0].weights == sent


def crowded(gap, tasks):
    """Moves within a square of 10 m, each of which takes about 9 s with the way to it."""
    places = np.random.default_rng(0).integers(0, 11, (tasks, 2, 2)).tolist()
    return [move(f"n{i}", tuple(pod), tuple(to), release=i * gap) for i, (pod, to) in enumerate(places)]


@pytest.mark.parametrize(("gap", "is_needed"), [(4, True), (12, False)])
def test_a_far_robot_is_called_in_only_if_tasks_keep_waiting(gap, is_needed):
    robots = [Robot("a", (0, 0)), Robot("b", (1, 0)), Robot("far", (60, 60))]
    log = run_allocator(Problem(robots, crowded(gap, 100))).log
    done = sum(each.robot == "far" for each in log)
    assert done > 15 if is_needed else done == 0


@pytest.mark.filterwarnings("ignore:travel_weight has no effect")
def test_an_overdue_task_stays_first_while_a_growing_backlog_makes_long_waits_usual():
    tasks = [*crowded(2, 200), move("far", (150, 150), (150, 145), release=20)]
    problem = Problem([Robot(f"r{i}", (i, 0)) for i in range(3)], tasks)
    log = run_allocator(problem, DispatchSettings(solver="sta", travel_weight=1)).log
    assert next(each.start for each in log if each.task == "far") < 400
