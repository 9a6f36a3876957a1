import re
import subprocess
import sys
from dataclasses import replace
from itertools import combinations
from math import dist
from xml.etree import ElementTree

import numpy as np
import pytest
from PIL import Image
from support import ROOT

from opmatsp_ros import InputError, Problem, Robot, Task, plots, solve
from opmatsp_ros.cli.main import main
from opmatsp_ros.model import evaluate
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.sim.run import Leg

CARRY = Problem([Robot("r", (0, 0))], [Task("t", "move", (10, 0), target=(10, 6))])
LEGS = [Leg("r", "t", 0, 10, (0, 0), (10, 0), False, 10), Leg("r", "t", 10, 16, (10, 0), (10, 6), True, 6)]


def texts(path):
    return [text.text for text in ElementTree.parse(path).iter("{http://www.w3.org/2000/svg}text")]


def test_a_plan_shows_its_figures_costs_and_timeline(tmp_path):
    plots.save_plan(CARRY, solve(CARRY, "sta"), tmp_path / "plan.SVG")
    shown = texts(tmp_path / "plan.SVG")
    assert {"Cost per robot", "Timeline", "empty", "loaded"} <= set(shown)
    assert any(text.startswith("sta: travel 10 m, sum of cost 16 m, makespan 16 s") for text in shown)


def test_a_front_is_drawn_beside_the_routes(tmp_path):
    # One robot does both tasks for 1 + 0 m in 21 s, or each does one for 1 + 2 m in 12 s.
    tasks = [Task("a", "move", (1, 0), target=(11, 0)), Task("b", "move", (11, 0), target=(21, 0))]
    problem = Problem([Robot("r", (0, 0)), Robot("s", (13, 0))], tasks)
    front = evaluate(problem, {"r": ["a", "b"]}), evaluate(problem, {"r": ["a"], "s": ["b"]})
    plots.save_plan(problem, replace(front[0], front=front), tmp_path / "plan.svg")
    assert "Front: 2 plans" in texts(tmp_path / "plan.svg")


@pytest.mark.filterwarnings("error::UserWarning")
def test_ids_stay_text(tmp_path):
    names = [r"$\frac$", "<b>&amp;", "_hidden", "机器人"]
    robots = [Robot(name, (i, 0)) for i, name in enumerate(names)]
    problem = Problem(robots, [Task("$x^{$", "move", (1, 1), target=(2, 2))])
    plots.save_plan(problem, solve(problem, "sta"), tmp_path / "plan.svg")
    assert {*names, "$x^{$"} <= set(texts(tmp_path / "plan.svg"))


def test_each_of_many_robots_gets_its_own_floor_and_rows(tmp_path):
    problem = generate(21, 41)
    plots.save_plan(problem, solve(problem, "sta"), tmp_path / "plan.svg")
    shown = texts(tmp_path / "plan.svg")
    assert [shown.count(robot.id) for robot in problem.robots] == [3] * 21


@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize("problem", [Problem([], []), Problem([], CARRY.tasks), Problem(CARRY.robots, [])])
def test_nothing_to_do_still_gives_a_picture(problem, tmp_path):
    plots.save_plan(problem, evaluate(problem, {}), tmp_path / "plan.png")
    plots.save_runs(problem, {"allocator": [], "STA": []}, tmp_path / "run.gif")
    assert [Image.open(tmp_path / name).format for name in ("plan.png", "run.gif")] == ["PNG", "GIF"]


def test_the_gif_moves_the_robot_of_each_run_on_its_own_side(tmp_path):
    plots.save_runs(CARRY, {"busy": LEGS, "idle": []}, tmp_path / "run.gif")
    gif = Image.open(tmp_path / "run.gif")

    def robot_at(frame):
        gif.seek(frame)
        near = np.abs(np.array(gif.convert("RGB")) - 255 * np.array(plots.robot_color(0))).max(axis=2) < 12
        return [np.argwhere(half).mean(axis=0) for half in np.hsplit(near, 2)]

    (start, idle_start), (end, idle_end) = robot_at(0), robot_at(gif.n_frames - 1)
    assert np.abs([idle_start - start, idle_end - start]).max() <= 1
    assert (start[0] - end[0]) / (end[1] - start[1]) == pytest.approx(6 / 10, abs=0.06)


def test_a_still_of_runs_states_what_each_drove(tmp_path):
    plots.save_runs(CARRY, {"allocator": LEGS, "STA": LEGS[:1]}, tmp_path / "run.svg")
    titles = {"allocator: 10 m driven empty, done at 16 s", "STA: 10 m driven empty, done at 10 s"}
    assert titles <= set(texts(tmp_path / "run.svg"))


@pytest.mark.parametrize(
    ("check", "name", "remedy"),
    [
        (plots.check_plan_path, "plan.pdf", ".png or .svg or .gif"),
        (plots.check_runs_path, "run", ".gif or .png or .svg"),
        (plots.check_plan_path, "missing/plan.png", "no folder"),
    ],
)
def test_a_name_that_cannot_be_written_is_refused_beforehand(check, name, remedy, tmp_path):
    with pytest.raises(InputError, match=remedy):
        check(tmp_path / name)


def test_the_first_robots_colours_are_far_apart_and_fifty_all_differ():
    colors = [plots.robot_color(index) for index in range(50)]
    assert min(dist(*pair) for pair in combinations(colors[:6], 2)) > 0.2
    assert min(dist(*pair) for pair in combinations(colors, 2)) > 0.02
    assert all(0 <= part <= 1 for color in colors for part in color)


def test_a_robots_colour_loads_no_matplotlib():
    code = (
        "import sys; from opmatsp_ros import plots; plots.robot_color(1); print('matplotlib' in sys.modules)"
    )
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.parametrize("flags", [["solve"], ["solve", "--traffic", "--iterations", "2000"], ["simulate"]])
def test_a_picture_of_a_shift_shows_the_charge_and_the_deadlines(tmp_path, flags):
    assert main([*flags, str(ROOT / "examples/shift.yaml"), "--plot", str(tmp_path / "shift.svg")]) == 0
    text = (tmp_path / "shift.svg").read_text()
    assert re.search(r"Charge.*: [1-9] stops?; the band is the reserve", text)
    assert re.search(r"Deadlines.*: 0 of 4 late", text)
