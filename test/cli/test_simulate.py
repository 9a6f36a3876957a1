import json

import pytest
from PIL import Image

from opmatsp_ros.cli.main import main

INSTANCE = {
    "robots": [{"id": "r0", "position": [0, 0]}],
    "tasks": [{"id": "t0", "kind": "move", "pod": [3, 0], "target": [3, 4], "release": 10}],
}


@pytest.fixture
def instance(tmp_path):
    (tmp_path / "stream.json").write_text(json.dumps(INSTANCE))
    return str(tmp_path / "stream.json")


def test_json_has_totals_and_a_log_for_both(instance, capsys):
    assert main(["simulate", instance, "--json"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["sta"] == {
        "lateness": 0,
        "late": {},
        "travel": 3,
        "sum_of_cost": 7,
        "makespan": 17,
        "mean_flow": 7,
        "worst_flow": 7,
        "unfinished": [],
        "log": [{"task": "t0", "robot": "r0", "release": 10, "start": 10, "pickup": 13, "finish": 17}],
    }
    assert result["allocator"].keys() == result["sta"].keys()


def test_the_table_shows_the_settings_at_work(instance, capsys):
    assert (
        main(["simulate", instance, "--no-replan", "--window", "5", "--time-limit", "2", "--weights", "1,0"])
        == 0
    )
    assert "mean release to finish (s) 14.0 7.0 +100.0%" in " ".join(capsys.readouterr().out.split())


def test_tables_are_read_and_tasks_left_undone_are_named(tmp_path, capsys):
    (tmp_path / "r.csv").write_text("id,x,y\nr0,0,0\n")
    (tmp_path / "t.csv").write_text("id,kind,pod_x,pod_y,target_x,target_y,needs\nheavy,move,1,0,2,0,lift\n")
    assert main(["simulate", "--robots", str(tmp_path / "r.csv"), "--tasks", str(tmp_path / "t.csv")]) == 0
    assert "cannot be done by this fleet: heavy" in capsys.readouterr().err


def test_a_gif_is_animated(instance, tmp_path):
    assert main(["simulate", instance, "--plot", str(tmp_path / "run.gif")]) == 0
    with Image.open(tmp_path / "run.gif") as gif:
        assert gif.n_frames > 1


@pytest.mark.parametrize(
    "option",
    [["--window", "-1"], ["--solver", "best"], ["--weights", "0,0"], ["--plot", "run.avi"], ["--seed", "-1"]],
)
def test_a_bad_option_exits_2_with_one_line(instance, capsys, option):
    assert main(["simulate", instance, *option]) == 2
    assert len(capsys.readouterr().err.splitlines()) == 1


def test_a_task_that_a_live_fleet_refuses_is_named_with_that_cause(tmp_path, capsys):
    needs = [f"n{i}" for i in range(65)]
    robots = [{"id": "r0", "position": [0, 0], "capabilities": needs}]
    tasks = [
        *INSTANCE["tasks"],
        {"id": "needy", "kind": "move", "pod": [1, 0], "target": [2, 0], "needs": needs},
    ]
    (tmp_path / "needy.json").write_text(json.dumps({"robots": robots, "tasks": tasks}))
    assert main(["simulate", str(tmp_path / "needy.json")]) == 0
    said = " ".join(" ".join(capsys.readouterr()).split())
    assert "needy" in said and "it has 65 needs; the limit is 64" in said and "solve" not in said
