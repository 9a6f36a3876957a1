import json
import sys

import pytest
from PIL import Image
from support.live_zone import Zone

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Problem, Robot, Task
from opmatsp_ros.nodes.mock_fleet.outcome import Solves, conclude
from opmatsp_ros.nodes.mock_fleet.scenario import MockScenario
from opmatsp_ros.sim.run import Done, Run

# One robot in a corridor that a wall bends. From (0, 0), round the wall to (2, 0) is 6 m.
WALLED = "type octile\nheight 3\nwidth 3\nmap\n.@.\n.@.\n...\n"
SCENARIO = {
    "map": "walled.map",
    "robots": [{"id": "agv-1", "position": [0, 0]}],
    "tasks": [
        {"id": "there", "kind": "move", "pod": [2, 0], "target": [2, 2], "handling_time": 3},
        {"id": "back", "kind": "pick", "pod": [0, 2], "station": [0, 0], "release": 20},
        {"id": "never", "kind": "move", "pod": [0, 2], "target": [0, 0], "needs": ["crane"]},
    ],
}


def test_the_demo_plays_a_scenario_on_its_map_and_says_what_the_speed_up_costs(ros, tmp_path):
    (tmp_path / "walled.map").write_text(WALLED)
    (tmp_path / "my scenario.json").write_text(json.dumps(SCENARIO))
    options = "--speedup", 20, "--result", "result.json"
    demo = ros.run(sys.executable, "-m", "opmatsp_ros.nodes.demo", "my scenario.json", *options)
    assert demo.wait() == 0

    result = json.loads((tmp_path / "result.json").read_text())
    live, sta = result["allocator"], result["sta"]
    assert [trip["task"] for trip in live["log"]] == ["there", "back"] and live["unfinished"] == ["never"]
    assert (live["sum_of_cost"], sta["sum_of_cost"], sta["makespan"]) == (14, 14, 26)
    # The fleet waits for its plans and its messages, and STA's replay does not.
    assert live["log"][0]["start"] > 0 and live["makespan"] > 26
    assert result["speedup"] == 20 and result["plans"]
    for text in "allocator", "STA", "Each of 2 tasks was done exactly once", "20 times real time", "'never'":
        assert text in demo.log
    assert Image.open(tmp_path / "demo-output/routes.png").format == "PNG"
    assert "the page is at http://127.0.0.1:" in demo.log
    assert '"id":"there"' in (tmp_path / "demo-output/replay.html").read_text()
    assert not list(tmp_path.rglob("*.sqlite3"))


def test_the_demo_refuses_a_missing_scenario_in_one_line(ros):
    demo = ros.run(sys.executable, "-m", "opmatsp_ros.nodes.demo", "absent.json")
    assert demo.wait() == 2
    assert demo.log.count("\n") == 1 and "absent.json" in demo.log


def test_the_mock_fleet_sends_nothing_to_an_allocator_with_a_real_journal(ros):
    zone = Zone(ros)
    zone.start()
    fleet = ros.start("mock_fleet", load=0)
    assert fleet.wait() == 2
    assert "journal.sqlite3" in fleet.log and "journal:=memory" in fleet.log
    assert zone.get() == [] and zone.health()["robots"] == "0"


def test_the_mock_fleet_refuses_another_floor_or_clock_and_a_real_journal_that_comes_in_mid_run(ros):
    zone = Zone(ros)
    zone.start("-p", "journal:=memory")
    playing = ros.start("mock_fleet", "-r", "__node:=a", robot_count=20, task_count=1000, load=5)
    fleets = (
        ros.start("mock_fleet", metric="euclidean"),
        ros.start("mock_fleet", "-r", "__node:=b", speedup=5),
    )
    assert [fleet.wait() for fleet in fleets] == [2, 2]
    assert "on floor 'euclidean'" in fleets[0].log and "use_sim_time" in fleets[1].log

    ros.until(lambda: zone.events)
    assert zone.allocator.interrupt() == 0
    zone.start()
    assert playing.wait() == 2
    assert "journal.sqlite3" in playing.log and "journal:=memory" in playing.log
    # The first allocator's diagnostics may still be unread.
    assert zone.get() == [] and zone.health(lambda values: values["journal"] != "memory")["robots"] == "0"


def test_a_mock_fleet_that_is_interrupted_exits_130(ros):
    zone = Zone(ros)
    zone.start("-p", "journal:=memory")
    fleet = ros.start("mock_fleet", solver_wait=0, load=5)
    ros.until(lambda: zone.events)
    assert fleet.interrupt() == 130
    assert "Traceback" not in fleet.log and "exactly once" not in fleet.log


def two_tasks(**options):
    tasks = [Task(name, "move", (1, 0), target=(2, 0)) for name in "ab"]
    defaults = {"speedup": 1.0, "solver_wait": 0.0, "scratch_journal": None, "result": None, "plot": None}
    return MockScenario(Problem([Robot("r", (0, 0))], tasks, OpenFloor()), **defaults | options)


@pytest.mark.parametrize(("done", "fault"), [("aab", "more than once: 'a'"), ("a", "known already: 'b'")])
def test_a_run_that_repeats_or_misses_a_task_is_no_success(capsys, done, fault):
    assert not conclude(two_tasks(), Run(tuple(Done(task, "r", 0, 0, 1) for task in done)), Solves())
    printed = capsys.readouterr().out
    assert fault in printed and "exactly once" not in printed


@pytest.mark.parametrize("name", ["result", "plot"])
def test_an_output_that_cannot_be_written_is_refused_before_the_run(tmp_path, name):
    with pytest.raises(InputError, match="absent"):
        two_tasks(**{name: tmp_path / "absent" / "file.png"})
