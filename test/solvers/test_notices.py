import warnings
from dataclasses import replace

import pytest

from opmatsp_ros import GaSettings, Problem, Robot, Task, solve
from opmatsp_ros.solvers import Settings, run

pytestmark = pytest.mark.filterwarnings("error::UserWarning")

ROBOTS = [Robot("a", (0, 0), capabilities=["lift"]), Robot("b", (9, 0))]
TASKS = [
    Task("t1", "pick", (1, 0), station=(0, 5), needs=["lift"]),
    Task("t2", "move", (8, 0), target=(9, 9)),
]
BRIEF = GaSettings(population=4, generations=2)


def notices(robots=ROBOTS, tasks=TASKS, **arguments):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        solve(Problem(robots, tasks), **arguments)
    return [str(warning.message) for warning in caught if warning.category is UserWarning]


@pytest.mark.parametrize(
    ("arguments", "notice"),
    [
        ({"ga": BRIEF}, "the GA settings (population, generations) have no effect on solver 'auto'"),
        ({"solver": "sta", "iterations": 5}, "iterations has no effect on solver 'sta'"),
        ({"solver": "ilp-highs", "iterations": 5}, "iterations has no effect on solver 'ilp-highs'"),
        ({"solver": "exact", "iterations": 5}, "iterations does not end the proof"),
        ({"solver": "sta", "seed": 1}, "seed has no effect"),
        ({"solver": "sta", "initial_routes": {"a": ["t1"]}}, "initial_routes has no effect"),
        ({"solver": "ilp-highs", "threads": 2}, "threads has no effect on solver 'ilp-highs'"),
        ({"iterations": 5, "threads": 2}, "threads has no effect with iterations"),
        ({"pareto": True, "threads": 2}, "threads has no effect with pareto"),
        ({"threads": 10_000}, "threads is 10000, but this process may use only"),
        ({"initial_routes": {"c": ["t1"]}}, "'t1' (robot 'c' is not in the problem)"),
        ({"initial_routes": {"a": ["t9"]}}, "'t9' (not in the problem)"),
        ({"initial_routes": {"b": ["t1"]}}, "'t1' (robot 'b' may not take it)"),
        ({"initial_routes": {"a": ["t2"], "b": ["t2"]}}, "'t2' (listed more than once)"),
        ({"tasks": [replace(TASKS[1], priority=5)]}, "without a delay weight"),
        (
            {"tasks": [replace(TASKS[1], priority=5)], "solver": "sta", "weights": (1, 0, 1)},
            "of solver 'sta'",
        ),
        ({"tasks": [replace(TASKS[1], priority=0)], "weights": (1, 0, 1)}, "the delay weight has no effect"),
        ({"tasks": [replace(TASKS[1], release=5, pod_id="p")]}, "solve ignores release and pod_id"),
        ({"robots": ROBOTS[1:]}, "'t1' (no robot has all that it needs: lift)"),
        ({"tasks": TASKS[:1]}, "'b' (it lacks what every task needs: lift)"),
    ],
)
def test_a_value_without_its_effect_gets_one_warning(arguments, notice):
    (said,) = notices(**arguments)
    assert notice in said


def test_iterations_counts_for_a_ga_only_if_it_is_seeded():
    pytest.importorskip("geatpy")
    assert "set the GA's generations" in notices(solver="ga", ga=BRIEF, iterations=5)[0]
    assert notices(solver="ga", ga=replace(BRIEF, seeded=True), iterations=5) == []


@pytest.mark.parametrize(
    "arguments",
    [
        {"iterations": 5, "threads": 1, "seed": 3, "initial_routes": {"a": ["t1"]}},
        {"solver": "sta", "weights": (1, 0), "time_limit": 1},
        {"tasks": [replace(TASKS[1], priority=5)], "weights": (1, 0, 1)},
        {"tasks": TASKS[1:]},
        {"tasks": []},
    ],
)
def test_values_that_take_effect_and_spare_robots_get_no_warning(arguments):
    assert notices(**arguments) == []


def test_tasks_that_fetch_one_pod_get_one_warning_and_the_same_plan():
    tasks = [
        Task("left", "pick", (5, 5), station=(0, 0)),
        Task("right", "replenish", (5, 5), station=(9, 0)),
        *(Task(f"move{i}", "move", (5, 5), target=(i, 1)) for i in range(2)),
    ]
    problem = Problem(ROBOTS, tasks)
    with pytest.warns(UserWarning, match=r"same pod: 'left', 'right' at \(5, 5\);") as caught:
        assert solve(problem, "sta").routes == run(problem, Settings("sta")).routes
    assert len(caught) == 1
    assert notices(tasks=tasks[1:]) == []


def test_long_lists_of_ids_are_cut_short():
    robots = [Robot(f"r{i}", (0, 0), capabilities=[f"c{i}"]) for i in range(2_000)]
    tasks = [Task(f"t{i}", "pick", (i // 2, 0), station=(0, 0), needs=[f"c{i}", "x"]) for i in range(5_000)]
    shared, unassigned, unfit = notices(robots, tasks, solver="sta")
    assert "2,490 more" in shared and "4,990 more" in unassigned and "1,990 more" in unfit
    assert max(map(len, (shared, unassigned, unfit))) < 1_000


def test_run_leaves_a_fleets_windows_without_warnings():
    tasks = [replace(TASKS[0], id=name, priority=3, pod_id="p") for name in "xy"]
    settings = Settings(iterations=5, threads=2, initial_routes={"gone": ["x"]}, ga=BRIEF)
    assert sorted(run(Problem(ROBOTS, tasks), settings).routes["a"]) == ["x", "y"]
