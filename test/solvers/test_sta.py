import math

import pytest
from hypothesis import given, settings
from support import brute_force
from support.strategies import problems

from opmatsp_ros import InputError, Problem, Robot, Task, load, solve


def sta_step_by_step(problem):
    routes, waiting = {robot.id: [] for robot in problem.robots}, list(problem.tasks)
    while True:
        offers = []
        for robot in problem.robots:
            travel, finish, _ = brute_force.route_terms(problem, robot, routes[robot.id])
            for order, task in enumerate(waiting):
                leg = brute_force.route_terms(problem, robot, [*routes[robot.id], task])[0] - travel
                if leg < math.inf:
                    offers.append((round(max(finish, robot.ready_in), 9), round(leg, 9), robot.id, order))
        if not offers:
            return {robot: [task.id for task in route] for robot, route in routes.items()}
        *_, robot, order = min(offers)
        routes[robot].append(waiting.pop(order))


@settings(max_examples=100)
@given(problems(max_robots=12, max_tasks=15))
def test_each_idle_robot_takes_the_nearest_task(problem):
    assert solve(problem, "sta").routes == sta_step_by_step(problem)


def test_a_large_fleet_that_starts_on_one_spot_takes_the_tasks_in_order_of_distance():
    robots = [Robot(f"r{i:02}", (0, 0)) for i in range(50)]
    tasks = [Task(f"t{i}", "pick", (50 - i, 0), station=(0, 9)) for i in range(50)]
    assert solve(Problem(robots, tasks), "sta").routes == {f"r{i:02}": [f"t{49 - i}"] for i in range(50)}


@pytest.mark.parametrize(
    ("name", "travel", "makespan"),
    [("generated/uniform-20x200", 4980, 2486), ("kiva/kiva-50x500", 1207, 245)],
)
def test_sta_gives_the_reference_figures(data, name, travel, makespan):
    plan = solve(load(data / f"{name}.json"), "sta")
    assert (plan.travel, plan.makespan) == (travel, makespan)


def test_use_every_robot_passes_tasks_along_when_a_robot_can_take_only_one():
    robots = [
        Robot("a", (0, 0), capabilities=["x", "y"]),
        Robot("b", (9, 9), capabilities=["x"]),
        Robot("c", (5, 5)),
    ]
    plain = [
        Task(name, "move", (5, 5), target=(5, 5), needs=needs) for name, needs in (("p", []), ("y", ["y"]))
    ]
    problem = Problem(robots, [Task("x", "move", (0, 0), target=(0, 1), needs=["x"]), *plain])
    assert solve(problem, "sta", use_every_robot=True).routes == {"a": ["y"], "b": ["x"], "c": ["p"]}


def test_use_every_robot_names_the_robot_that_can_get_no_task():
    robots = [Robot("strong", (0, 0), capabilities=["lift"]), Robot("weak", (0, 0))]
    tasks = [Task(name, "move", (1, 1), target=(2, 2), needs=["lift"]) for name in "ab"]
    with pytest.raises(InputError, match="'weak'"):
        solve(Problem(robots, tasks), use_every_robot=True)
