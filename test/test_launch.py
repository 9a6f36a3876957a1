"""allocator.launch.py under the real `ros2 launch`."""

import json
import shutil

import pytest
from support import ROOT
from support.http_client import Http

pytest.importorskip("launch_ros", reason="launch_ros is not installed; the ROS wheels do not include it")
pytest.importorskip("opmatsp_ros.nodes")
if shutil.which("ros2") is None:
    pytest.skip("the ros2 command is not installed", allow_module_level=True)

from opmatsp_ros.msg import TaskEvent
from opmatsp_ros.srv import AssignTasks, GetTasks
from rcl_interfaces.srv import GetParameters
from rclpy.parameter import parameter_value_to_python


def launch(ros, *arguments):
    return ros.run("ros2", "launch", "opmatsp_ros", "allocator.launch.py", *arguments)


def parameters(ros, node, *names):
    reply = ros.call(GetParameters, f"{node}/get_parameters", names=names)
    return [parameter_value_to_python(value) for value in reply.values]


def test_it_starts_with_no_arguments_and_ends_cleanly_on_ctrl_c(ros):
    launched = launch(ros)
    assert ros.call(GetTasks, "get_tasks").events == []
    assert ros.call(AssignTasks, "assign_tasks").error_code == 0
    assert launched.interrupt() == 0
    assert launched.log.count("process has finished cleanly") == 2
    assert "Traceback" not in launched.log


def test_arguments_win_over_the_parameter_file_in_any_namespace(ros):
    launch(
        ros,
        "namespace:=site/east",
        "solver:=sta",
        "window:=7",
        "robots:=007,no,1e3,agv-2",
        "metric:=euclidean",
    )
    assert parameters(ros, "/site/east/allocator", "solver", "window", "robots", "metric") == [
        "sta",
        7.0,
        ["007", "no", "1e3", "agv-2"],
        "euclidean",
    ]
    assert parameters(ros, "/site/east/solver", "solver", "metric") == ["sta", "euclidean"]


def test_a_mock_run_uses_its_scenario_s_floor_writes_no_journal_and_ends_by_itself(ros, tmp_path):
    scenario, result = tmp_path / "a scenario.json", tmp_path / "result.json"
    robots = [{"id": "r", "position": [0, 0]}]
    tasks = [{"id": "t", "kind": "move", "pod": [3, 4], "target": [3, 5]}]
    scenario.write_text(json.dumps({"metric": "euclidean", "robots": robots, "tasks": tasks}))
    launched = launch(ros, "mock_fleet:=true", f"scenario:={scenario}", "speedup:=5", f"result:={result}")
    assert launched.wait() == 0
    assert json.loads(result.read_text())["allocator"]["travel"] == pytest.approx(5)
    assert not list(tmp_path.rglob("*.sqlite3"))


def test_a_mock_run_that_is_interrupted_fails_the_launch(ros):
    events = ros.listen(TaskEvent, "task_events")
    launched = launch(ros, "mock_fleet:=true", "speedup:=1")
    ros.until(lambda: events)
    assert launched.interrupt() == 1
    assert "stopped before every task was done" in launched.log


def test_vda5050_starts_the_master_on_the_same_floor_and_releases_lanes_whole(ros):
    hall = str(ROOT / "examples/maps/hall.lif.json")
    launch(ros, f"map:={hall}", "traffic:=true", "journal:=memory", "vda5050:=mqtt://127.0.0.1:1")
    assert parameters(ros, "vda5050", "broker", "map", "traffic") == ["mqtt://127.0.0.1:1", hall, True]
    assert parameters(ros, "allocator", "stop_at_nodes") == [True]


def test_web_serves_the_scenarios_site_while_the_mock_fleet_keeps_running(ros):
    scenario = f"scenario:={ROOT / 'examples/tutorial/site.yaml'}"
    launched = launch(
        ros, "web:=true", "port:=0", "mock_fleet:=true", scenario, "keep_running:=true", "namespace:=a"
    )
    http = Http.of(ros, launched)
    ros.until(lambda: "the fleet stays" in launched.log)
    http.submit({"id": "t", "kind": "move", "pod": "A-01", "target": "A-02"})
    ros.until(lambda: http.get("/api/tasks/t")["state"] == "DONE")
    assert http.get("/api/site")["image"] and http.get("/api/status")["attention"] == []
    assert launched.interrupt() == 0 and "Traceback" not in launched.log


def test_an_argument_that_is_misspelt_or_only_a_parameter_gets_a_warning(ros):
    launched = launch(ros, "mock_fleat:=true", "robot_timeout:=9", "for_an_outer_file:=1")
    ros.until(lambda: "process started" in launched.log)
    assert (
        "did you mean mock_fleet:=?" in launched.log and "set that parameter in params_file" in launched.log
    )
    assert "for_an_outer_file" not in launched.log


@pytest.mark.parametrize(
    ("argument", "cause"),
    [
        ("params_file:=missing.yaml", "missing.yaml does not exist"),
        ("window:=soon", "window:= must be a number"),
        ("speedup:=2", "add mock_fleet:=true"),
        ("vda5050:=mqtt://me:secret@127.0.0.1", "no user name or password"),
        ("vehicles:=a.yaml", "add vda5050:="),
        ("port:=80", "add web:=true"),
        ("web:=true host:=0.0.0.0", "set token_file"),
        ("solver:=magic", "'magic' is not one of"),
    ],
)
def test_a_bad_argument_fails_the_launch_with_its_cause(ros, argument, cause):
    launched = launch(ros, *argument.split())
    assert launched.wait() != 0
    assert cause in launched.log
