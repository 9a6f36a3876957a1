import os
import subprocess
import sys

import pytest
from support.strategies import random_problem

from opmatsp_ros import InputError, Problem, Robot, Task, solve
from opmatsp_ros.model import evaluate
from opmatsp_ros.solvers import Settings, run


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"solver": "fastest"}, "'fastest' is not one of auto"),
        ({"weights": (1, -1)}, "makespan weight must be 0 or more"),
        ({"weights": (0, 0)}, "all zero"),
        ({"weights": (1,)}, "two or three numbers"),
        ({"weights": (float("nan"), 1)}, "not a finite number"),
        ({"time_limit": 0}, "time limit must be greater than 0"),
        ({"threads": 0}, "threads must be a whole number of at least 1"),
        ({"seed": -1}, "seed must be a whole number"),
        ({"solver": "sta", "pareto": True}, "gives no front"),
        ({"initial_routes": [["t0"]]}, "initial_routes must map"),
        ({"initial_routes": {"r0": "t0"}}, "initial_routes must map"),
    ],
)
def test_a_bad_argument_is_refused_with_its_cause(arguments, cause):
    with pytest.raises(InputError, match=cause):
        solve(random_problem(0, 1, 1), **arguments)


def test_no_tasks_give_an_empty_optimal_plan():
    plan = solve(Problem([Robot("r", (0, 0), ready_in=5)], []))
    assert (plan.routes, plan.objective, plan.gap, plan.optimal) == ({"r": []}, 0, 0, True)


def test_without_robots_every_task_is_unassigned():
    plan = solve(Problem([], [Task("t", "move", (0, 0), target=(1, 1))]))
    assert (plan.routes, plan.unassigned) == ({}, {"t": "there is no robot"})


def test_by_default_a_slightly_nearer_robot_does_not_get_all_of_a_cluster():
    robots = [Robot("near", (1, 0)), Robot("b", (0, 0)), Robot("c", (0, 0))]
    tasks = [Task(f"t{i}", "pick", (10 + i % 3, i // 3), station=(0, 8)) for i in range(12)]
    assert all(solve(Problem(robots, tasks), iterations=100_000).routes.values())


def test_a_caller_hears_of_a_valid_plan_before_the_end():
    problem, heard = random_problem(5, 3, 30), []
    plan = run(problem, Settings(iterations=10_000), heard.append)
    assert evaluate(problem, heard[0].routes).objective >= plan.objective


def test_compiled_code_is_cached_for_the_next_process_even_with_no_home(tmp_path):
    (tmp_path / "kernels.py").write_text(
        "from opmatsp_ros.compiled import kernel\n@kernel\ndef one():\n    return 1\n"
    )
    script = (
        "import kernels; from opmatsp_ros.compiled import announce_compilation\n"
        "with announce_compilation(lambda: print('compiling')): print(kernels.one())"
    )
    no_home = {"HOME": os.devnull, "XDG_CACHE_HOME": "", "NUMBA_CACHE_DIR": "", "TMPDIR": str(tmp_path)}
    environment = os.environ | no_home | {"PYTHONPATH": os.pathsep.join([str(tmp_path), *sys.path])}
    first, second = (
        subprocess.check_output([sys.executable, "-c", script], env=environment) for _ in range(2)
    )
    assert (first.split(), second.split()) == ([b"compiling", b"1"], [b"1"])
