import random
from dataclasses import replace

import pytest
from support import brute_force

from opmatsp_ros import Problem, Robot, Task, solve
from opmatsp_ros.errors import SolverRefusedError
from opmatsp_ros.model import evaluate
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.sim.shifts import with_deadlines

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def move(name, x, to, **times):
    return Task(name, "move", (x, 0), target=(to, 0), **times)


def drawn(seed):
    draw = random.Random(seed)

    def point():
        return draw.randrange(12), draw.randrange(12)

    robots = [
        Robot(f"r{i}", point(), draw.choice([1, 1, 2]), draw.choice([0, 0, 7]), ["tall"] * (i == 0))
        for i in range(draw.randint(1, 3))
    ]
    tasks = []
    for i in range(draw.randint(2, 5)):
        opens = draw.choice([0, draw.randrange(60), draw.random() * 40])
        extras = {"priority": draw.choice([0, 1, 1, 3]), "handling_time": draw.choice([0, 4])}
        deadline = draw.choice([None, opens + draw.randrange(70), opens + 50]) if i else opens + 30
        extras |= {"needs": ["tall"] * (draw.random() < 0.2), "not_before": opens, "deadline": deadline}
        tasks.append(
            Task(f"t{i}", "move", point(), target=point(), **extras | ({} if i else {"priority": 1}))
        )
    return Problem(robots, tasks)


@pytest.mark.parametrize("weights", [(1, 0), (0, 1), (1, 2), (1, 0, 0.5)])
def test_the_search_finds_the_least_lateness_and_then_the_least_objective(weights):
    for seed in range(60):
        problem = drawn(seed)
        least, objective = brute_force.timed_optimum(problem, weights)
        plan = solve(problem, weights=weights, iterations=60_000)
        assert (plan.lateness, plan.objective) == pytest.approx((least, objective), abs=1e-6), seed


def test_a_poor_plan_has_a_true_bound_and_is_not_called_optimal():
    unproven = 0
    for seed in range(80):
        problem = drawn(seed)
        least, objective = brute_force.timed_optimum(problem, (1, 2))
        for solver in "sta", "search":
            plan = solve(problem, solver, weights=(1, 2), iterations=1)
            assert plan.lower_bound <= objective + 1e-6, seed
            if (plan.lateness, plan.objective) != pytest.approx((least, objective), abs=1e-6):
                unproven += 1
                assert not plan.optimal, seed
    assert unproven > 20


def test_a_robot_sets_off_so_as_to_reach_the_pod_when_it_is_ready():
    plan = solve(Problem([Robot("r", (0, 0))], [move("t", 4, 9, not_before=20)]), paths=True)
    assert plan.schedule["r"][0][1:4] == (16, 20, 25)
    assert plan.paths["r"] == [[0, 0, 0], [16, 0, 0], [20, 4, 0], [25, 9, 0]]
    assert plan.optimal


def test_lateness_comes_before_any_weight_and_is_no_part_of_the_objective():
    tasks = [move("near", 1, 2), move("far", 10, 11, deadline=8, priority=2)]
    with pytest.warns(UserWarning, match="1 of the tasks are late: 'far' by 3 s"):
        plan = solve(
            Problem([Robot("r", (0, 0))], [replace(tasks[0], handling_time=5), tasks[1]]), weights=(1, 0)
        )
    assert plan.routes == {"r": ["far", "near"]}
    assert (plan.objective, plan.to_dict()["lateness"], plan.to_dict()["late"]) == (20, 6, {"far": 3})


def test_a_wait_delays_what_follows_only_as_far_as_it_must():
    tasks = [move("a", 0, 1, not_before=10), move("b", 1, 2, not_before=5), move("c", 2, 3, not_before=30)]
    plan = evaluate(Problem([Robot("r", (0, 0))], tasks), {"r": ["a", "b", "c"]})
    assert [visit.finish for visit in plan.schedule["r"]] == [11, 12, 31]


def test_sta_takes_the_task_that_it_can_pick_up_first():
    tasks = [move("near", 1, 2, not_before=50), move("far", 10, 11)]
    plan = solve(Problem([Robot("r", (0, 0))], tasks), "sta")
    assert (plan.routes["r"], plan.makespan) == (["far", "near"], 51)


@pytest.mark.parametrize(
    "settings", [{"solver": "ilp"}, {"solver": "ega"}, {"solver": "exact"}, {"pareto": True}], ids=str
)
def test_what_cannot_honour_times_says_so(settings):
    with pytest.raises(SolverRefusedError, match="deadline or not_before"):
        solve(Problem([Robot("r", (0, 0))], [move("t", 1, 2, deadline=9)]), **settings)


def test_tight_windows_round_a_known_plan_are_all_kept_and_repeat():
    problem = with_deadlines(generate(8, 120, seed=5, size=(100, 60)), slack=100, seed=5)
    plans = [solve(problem, weights=(1, 0), iterations=1_000_000) for _ in range(2)]
    assert plans[0].routes == plans[1].routes
    assert not plans[0].late
    without = replace(problem, tasks=[replace(t, not_before=0, deadline=None) for t in problem.tasks])
    assert solve(without, weights=(1, 0), iterations=1).lower_bound < plans[0].lower_bound <= plans[0].travel


def test_under_traffic_no_pod_is_picked_up_early_and_deadlines_with_room_are_kept():
    problem = with_deadlines(generate(4, 24, seed=3, size=(20, 12)), slack=150, seed=3)
    plan, tasks = solve(problem, traffic=True, iterations=20_000), {task.id: task for task in problem.tasks}
    assert any(task.not_before > 50 for task in tasks.values())
    assert all(row["pickup"] >= tasks[row["task"]].not_before for row in plan.rows())
    assert (len(plan.rows()), plan.late) == (24, {})
