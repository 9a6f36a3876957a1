import csv
import json
import os
import subprocess
import sys
from pathlib import Path

import pytest
from support import ROOT

from opmatsp_ros import __version__
from opmatsp_ros.cli.main import VERBS, main

EXAMPLES = ROOT / "examples"
# 1 m to the first pod, 2 x 2 m with it and 5 s of handling; then 3 m to the second, and 4 m with it.
WAVE = """
robots: [{id: "[bold]r", position: [0, 0]}]
tasks:
- {id: "=1+1", kind: pick, pod: [1, 0], station: [1, 2], handling_time: 5}
- {id: "a;@b\\e[2J", kind: move, pod: [4, 0], target: [8, 0]}
- {id: kühl, kind: move, pod: [0, 0], target: [1, 1], needs: [cold]}
"""


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("wave.yaml").write_text(WAVE, encoding="utf-8")

    def run(line, *more):
        code = main([*line.split(), *map(str, more)])
        return code, *capsys.readouterr()

    return run


def python(*arguments, **environment):
    return subprocess.run(
        [sys.executable, *arguments], cwd=ROOT, env=os.environ | environment, capture_output=True, check=True
    ).stdout.decode()


def test_json_holds_the_routes_and_the_figures(run):
    code, out, err = run("solve wave.yaml --solver sta --weights 1,2,3 --json")
    plan = json.loads(out)
    assert code == 0 and err.count("\n") == 1 and "'kühl' (no robot has all that it needs: cold)" in err
    assert plan["routes"] == {"[bold]r": ["=1+1", "a;@b\x1b[2J"]}
    assert "cold" in plan["unassigned"]["kühl"]
    assert [plan[key] for key in ("travel", "sum_of_cost", "makespan", "delay")] == [4, 12, 17, 10 + 17]
    assert plan["objective"] == 4 + 2 * 17 + 3 * 27


def test_the_table_shows_ids_as_text(run):
    out = run("solve wave.yaml --solver sta")[1]
    assert out.splitlines()[2].split() == ["[bold]r", "2", "4", "17", "=1+1", r"a;@b\x1b[2J"]
    assert "kühl" in out and "travel 4, makespan 17" in out


def test_out_has_each_tasks_robot_order_and_times_and_no_formula(run):
    run("solve wave.yaml --solver sta --out plan.csv")
    with open("plan.csv", encoding="utf-8-sig", newline="") as file:
        assert list(csv.reader(file)) == [
            ["task", "robot", "order", "start", "pickup", "finish", "travel", "own_cost", "unassigned"],
            ["'=1+1", "[bold]r", "1", "0", "1", "10", "1", "4", ""],
            ["a;'@b\x1b[2J", "[bold]r", "2", "10", "13", "17", "3", "4", ""],
            ["kühl", "", "", "", "", "", "", "", "no robot has all that it needs: cold"],
        ]
    run("solve wave.yaml --solver sta --out plan.json")
    first = json.loads(Path("plan.json").read_text())["schedule"][0]
    assert list(first.values()) == ["=1+1", "[bold]r", 1, 0, 1, 10, 1, 4]


def test_solve_says_that_it_ignores_release(run):
    code, out, err = run("solve --solver sta --json", EXAMPLES / "stream.json")
    assert code == 0 and json.loads(out)["routes"]
    assert err.startswith("opmatsp: warning: solve ignores release")


def test_the_example_tables_give_the_same_plan_when_saved_by_a_german_excel(run):
    for name in ("robots.csv", "tasks.csv"):
        rows = csv.reader((EXAMPLES / name).read_text().splitlines())
        with open(name, "w", encoding="cp1252", newline="") as file:
            rows = [["Übersicht"], [], *([cell.replace(".", ",") for cell in row] for row in rows)]
            csv.writer(file, delimiter=";").writerows(rows)
    plans = []
    for folder in (EXAMPLES, Path()):
        tables = ("--robots", folder / "robots.csv", "--tasks", folder / "tasks.csv")
        out = run("solve --solver sta --json --map", EXAMPLES / "maps/warehouse.yaml", *tables)[1]
        plans.append(json.loads(out) | {"solve_time": 0})
    assert plans[0] == plans[1] and sum(map(len, plans[0]["routes"].values())) == 8


def test_a_generated_instance_finds_its_map_from_another_folder(run):
    Path("sub").mkdir()
    run(
        "generate --tasks 7 --load 0.9 --out sub/a.json --map",
        os.path.relpath(EXAMPLES / "maps/warehouse.yaml"),
    )
    plan = json.loads(run("solve sub/a.json --solver sta --json")[1])
    assert sum(map(len, plan["routes"].values())) == 7


@pytest.mark.parametrize(
    ("line", "message"),
    [
        ("slove", "No such command"),
        ("solve", "no robots are given"),
        ("solve gone.json", "gone.json: cannot be read"),
        ("solve .", "cannot be read"),
        ("solve wave.yaml --fast", "No such option"),
        ("solve wave.yaml --seed x", "--seed"),
        ("solve wave.yaml --solver best", "solver 'best' is not one of"),
        ("solve wave.yaml --weights a,b", "--weights"),
        ("solve wave.yaml --weights -1,1", "weight must be 0 or more"),
        ("solve wave.yaml --time-limit nan", "time limit"),
        ("solve wave.yaml --ga-mutation 2", "mutation is a probability"),
        ("solve wave.yaml --encoding klingon", "encoding 'klingon' is not known"),
        ("solve wave.yaml --out plan.xlsx", ".json or .csv"),
        ("solve wave.yaml --out gone/plan.csv", "there is no folder gone"),
        ("solve wave.yaml --tasks t.csv --out ./t.csv", "also an input"),
        (
            "solve wave.yaml --tasks t.csv",
            "needs a station (note: t.csv: ignored the columns 'to_x', 'to_y')",
        ),
        ("solve t.csv", "pass it as --robots, --tasks or --locations"),
        ("generate --tasks 1000000000", "more than the limit"),
        ("generate --size 5", "--size"),
        ("generate --load 0", "load must be greater than 0"),
    ],
)
def test_bad_input_exits_2_with_one_line(run, line, message):
    Path("t.csv").write_text("id,kind,pod_x,pod_y,to_x,to_y\nt,pick,1,2,3,4")
    code, out, err = run(line)
    assert (code, out, err.count("\n")) == (2, "", 1)
    assert message in err


def test_help_loads_nothing_heavy():
    script = f"""
import sys
from opmatsp_ros.cli.main import main
assert not any(main([*verb, "--help"]) for verb in [[], *([verb] for verb in {VERBS})])
print({{"numpy", "scipy", "numba", "matplotlib", "yaml", "PIL", "rich", "rclpy"}} & sys.modules.keys())
"""
    assert python("-c", script).splitlines()[-1] == "set()"


def test_the_module_is_the_command_even_in_an_ascii_locale(run):
    assert run("--version")[1] == f"opmatsp {__version__}\n"
    arguments = ("solve", os.path.abspath("wave.yaml"), "--solver", "sta")
    assert r"k\xfchl" in python("-m", "opmatsp_ros", *arguments, PYTHONIOENCODING="ascii")


def test_the_table_tells_a_spare_robot_from_one_that_can_take_no_task(run):
    Path("robots.csv").write_text("id,x,y,capabilities\nnear,0,0,cold\nspare,90,0,cold\nplain,0,0,")
    Path("tasks.csv").write_text("id,kind,pod_x,pod_y,target_x,target_y,needs\nt,move,1,0,2,0,cold")
    _, out, err = run("solve --robots robots.csv --tasks tasks.csv --solver sta")
    assert [line.split(maxsplit=2)[2].strip() for line in out.splitlines()[3:5]] == [
        "(not needed)",
        "(can take no task)",
    ]
    assert "'plain' (it lacks what every task needs: cold)" in err and "spare" not in err


@pytest.mark.parametrize(
    ("line", "warning"),
    [
        ("solve wave.yaml --solver sta --ga-seeded", "the GA settings (seeded) have no effect"),
        ("solve wave.yaml --pareto --out plan.csv", "plan.csv: a table holds one plan, not the front"),
        ("generate --robot-radius 0.3", "robot_radius has no effect without a map"),
        ("generate --tasks 0 --load 0.9", "a load of 0.9 has no effect"),
        ("world wave.yaml --out world --metric euclidean", "--metric has no effect on a world"),
    ],
)
def test_an_option_without_effect_gets_a_warning(run, line, warning):
    code, _, err = run(line)
    assert code == 0 and f"opmatsp: warning: {warning}" in err


@pytest.mark.parametrize("name", ["wave.json", "warehouse.yaml"])
def test_the_examples_get_no_warning(run, name):
    assert run("solve --solver sta", EXAMPLES / name)[::2] == (0, "")
