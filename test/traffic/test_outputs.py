"""Paths as users get them: in JSON, in pictures and from the service, with traffic and without."""

import json

import pytest
from PIL import Image
from support import ROOT
from support.timed_paths import drawn, random_traffic, sampled_gap

from opmatsp_ros import Problem, Robot, Task, solve
from opmatsp_ros.cli.main import main
from opmatsp_ros.files import open_floor
from opmatsp_ros.model import Visit
from opmatsp_ros.plots.waits import waits
from opmatsp_ros.sim.simulate import run_sta
from opmatsp_ros.traffic.checker import check_paths

HALL = str(ROOT / "examples/hall.yaml")


@pytest.mark.parametrize("kind", ["open", "cells", "map", "lanes"])
def test_paths_without_traffic_are_drivable_but_for_other_robots_and_the_lanes_limits(kind):
    for seed in range(4):
        problem = random_traffic(kind, seed)
        plan, run = solve(problem, "sta", paths=True), run_sta(problem)
        logged = {
            r.id: [Visit(t.task, t.start, t.pickup, t.finish, 0, 0) for t in run.log if t.robot == r.id]
            for r in problem.robots
        }
        for schedule, paths in (plan.schedule, plan.paths), (logged, run.paths(problem)):
            faults = check_paths(problem.floor, problem.robots, problem.tasks, schedule, paths, clearance=0)
            assert [fault for fault in faults if "speed limit" not in fault and "mutex" not in fault] == []


def test_the_command_prints_and_saves_paths_and_a_schedule_and_animates_them(tmp_path, capsys):
    files = ["--out", str(tmp_path / "plan.json"), "--plot", str(tmp_path / "plan.gif")]
    assert (
        main(["solve", HALL, "--traffic", "--clearance", "1.2", "--iterations", "50000", "--json", *files])
        == 0
    )
    plan = json.loads(capsys.readouterr().out)
    assert json.loads((tmp_path / "plan.json").read_text()) == plan
    assert (plan["clearance"], len(plan["schedule"])) == (1.2, 8)
    assert sampled_gap(list(plan["paths"].values())) >= 1.2
    assert Image.open(tmp_path / "plan.gif").n_frames >= 40


def test_simulate_gives_each_policys_paths(capsys):
    assert main(["simulate", HALL, "--paths", "--json"]) == 0
    for run in json.loads(capsys.readouterr().out).values():
        assert max(path[-1][0] for path in run["paths"].values()) == pytest.approx(run["makespan"])
        assert all(row["start"] <= row["pickup"] < row["finish"] for row in run["log"])


def test_the_heat_map_counts_waiting_for_others_and_not_handling(tmp_path):
    fleet = [Robot("a", (0, 0), capabilities=["x"]), Robot("plug", (1, 0), ready_in=9)]
    problem = Problem(
        fleet, [Task("t", "move", (0, 0), target=(2, 0), handling_time=4, needs=["x"])], drawn("....")
    )
    assert waits(problem, solve(problem, traffic=True, iterations=10_000)) == {(0, 0): 9}
    assert (
        main(["solve", HALL, "--traffic", "--iterations", "10000", "--plot", str(tmp_path / "plan.svg")]) == 0
    )
    assert "Where robots wait for each other" in (tmp_path / "plan.svg").read_text()


def test_the_service_plans_traffic(ros):
    from opmatsp_ros import msg, srv

    ros.start(
        "solver", workers=1, preload=["traffic"], clearance=1.5, map=ROOT / "examples/maps/hall.lif.json"
    )
    fleet = [msg.Robot(id=name, position_name=name) for name in ("P1", "P2")]
    tasks = [
        msg.Task(id=pod, kind=msg.Task.PICK, pod_name=pod, station_name="PACK-1", handling_time=9.0)
        for pod in ("C-01", "C-02")
    ]
    request = {"robots": fleet, "tasks": tasks, "traffic": True, "use_every_robot": True, "time_limit": 2.0}
    reply = ros.call(srv.AssignTasks, "assign_tasks", **request)
    paths = [list(zip(route.path_t, route.path_x, route.path_y, strict=True)) for route in reply.plan.routes]
    assert sampled_gap(paths) >= 1.5
    assert max(route.finishes[0] for route in reply.plan.routes) == reply.plan.makespan
    refused = ros.call(srv.AssignTasks, "assign_tasks", **request, clearance=5.0)
    assert refused.error_code == refused.INVALID_REQUEST
    assert "'P1' and 'P2' start 4.00 m apart" in refused.error_msg


@pytest.mark.filterwarnings("ignore:robot_radius has no effect")
def test_the_robots_radius_sets_the_default_clearance_even_on_an_open_floor_and_less_gets_a_warning():
    problem = Problem([], [], open_floor(robot_radius=0.6))
    plan = solve(problem, traffic=True).to_dict()
    assert (plan["clearance"], plan["paths"], plan["schedule"]) == (1.2, {}, [])
    with pytest.warns(UserWarning, match="less than the 1.2 m that a robot is wide"):
        solve(problem, traffic=True, clearance=1)
