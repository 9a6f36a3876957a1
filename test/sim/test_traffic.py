import json
import random
from dataclasses import replace

import numpy as np
import pytest
from support import ROOT
from support.graphs import lane_floor, random_graph

from benchmarks import live_traffic
from benchmarks.reporting import data_folder
from opmatsp_ros import InputError, Problem, Robot, Task, load
from opmatsp_ros.cli.main import main
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.sim.simulate import run_allocator, run_sta
from opmatsp_ros.traffic.checker import closest_approach

LONG_WAY = Problem([Robot("a", (0, 0))], [Task("t", "move", (0, 0), target=(200, 0))])


def test_a_robot_with_a_clear_way_never_slows_down():
    (trip,) = run_sta(LONG_WAY, traffic=True).log
    assert trip.finish - trip.pickup == pytest.approx(200)


@pytest.mark.parametrize("traffic", [False, True])
def test_hold_ups_take_their_share_in_stops_of_a_few_seconds(traffic):
    run = run_sta(LONG_WAY, traffic=traffic, hold_ups=0.3, seed=1)
    seconds, metres, _ = np.diff(run.paths(LONG_WAY)["a"], axis=0).T
    stops = seconds[metres < 1e-9][traffic:]
    assert stops.sum() / run.makespan == pytest.approx(0.3, abs=0.08) and 1 <= stops.min() < stops.max() <= 5
    assert (metres / seconds).max() == pytest.approx(1) and not list(live_traffic.faults(LONG_WAY, run))


@pytest.mark.parametrize("seed", range(6))
def test_runs_on_random_lanes_with_load_rules_pass_the_checker(seed):
    nodes, edges = random_graph(seed, count=7, ring=True)
    floor = lane_floor({name: (x / 2, y / 2) for name, (x, y) in nodes.items()}, edges)
    rng, places = random.Random(seed), floor.lanes.positions.tolist()
    tasks = [
        Task(f"t{i}", "pick", rng.choice(places), station=rng.choice(places), handling_time=i % 3)
        for i in range(5)
    ]
    problem = Problem(
        [Robot(f"r{i}", places[i], 1 + i / 2, ready_in=5 * (i == 2)) for i in range(3)], tasks, floor
    )
    assert not list(
        live_traffic.faults(problem, run_allocator(problem, traffic=True, hold_ups=0.2, seed=seed))
    )


@pytest.mark.parametrize("metric", ["manhattan", "euclidean"])
def test_runs_between_any_points_of_an_open_floor_pass_the_checker(metric):
    problem = generate(5, 12, seed=3, floor=OpenFloor(metric), load=1.5)
    problem = replace(
        problem, tasks=[replace(t, pod=(t.pod[0] + 0.31, t.pod[1] - 0.2)) for t in problem.tasks]
    )
    assert not list(live_traffic.faults(problem, run_allocator(problem, traffic=True, hold_ups=0.1)))


@pytest.mark.parametrize("site", [name for name in live_traffic.SITES if "warehouse_a" not in name])
def test_a_run_of_the_benchmark_has_no_fault(site):
    if not data_folder() and live_traffic.SITES[site][1]:
        pytest.skip("OPMATSP_DATA is not set")
    assert live_traffic.held_up((data_folder(), site, 2, 0.3))[3] == []


def test_the_command_keeps_both_fleets_apart_and_draws_them(tmp_path, capsys):
    example = ROOT / "examples" / "aisles.yaml"
    options = [
        "--traffic",
        "--clearance",
        "0.9",
        "--hold-ups",
        "0.2",
        "--json",
        "--plot",
        str(tmp_path / "a.png"),
    ]
    assert main(["simulate", str(example), *options]) == 0
    for run in json.loads(capsys.readouterr().out).values():
        assert len(run["log"]) == len(load(example).tasks)
        assert closest_approach(list(map(np.array, run["paths"].values()))).distance >= 0.9 - 1e-6
    assert (tmp_path / "a.png").stat().st_size


def test_a_run_that_cannot_end_says_why_and_ends():
    floor = lane_floor({"A": (0, 0), "B": (5, 0)}, "A=B")
    robots = [Robot("a", (0, 0), capabilities=["x"]), Robot("b", (5, 0))]
    run = run_sta(
        Problem(robots, [Task("t", "move", (0, 0), target=(5, 0), needs=["x"])], floor), traffic=True
    )
    assert "finds no way to its target (5, 0) past b" in run.reasons["t"]


def test_robots_that_start_too_close_and_too_many_hold_ups_are_refused():
    with pytest.raises(InputError, match="within the clearance"):
        run_sta(Problem([Robot("a", (0, 0)), Robot("b", (0.5, 0))], []), traffic=True)
    with pytest.raises(InputError, match=r"limit is 0\.9"):
        run_sta(LONG_WAY, hold_ups=1)
