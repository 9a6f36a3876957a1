"""The launch file against stand-ins for ros_gz that only say how they were called."""

import os
import shutil

import pytest

pytest.importorskip("launch_ros", reason="launch_ros is not installed")

from support.ros_harness import Ros

GZ_SIM = """
from launch import LaunchDescription
from launch.actions import ExecuteProcess
from launch.substitutions import LaunchConfiguration

def generate_launch_description():
    command = ["pretend_gazebo", LaunchConfiguration("gz_args")]
    return LaunchDescription([ExecuteProcess(cmd=command, shell=True, output="screen")])
"""
PROGRAMS = {
    "bin/pretend_gazebo": 'echo "pid $$ flags $1 $2"; grep -m1 physics-system "$3"; exec sleep 600',
    "lib/ros_gz_bridge/parameter_bridge": "exec sleep 600",
}


@pytest.fixture
def launch(tmp_path):
    if not shutil.which("ros2"):
        pytest.skip("the ros2 command is not installed")
    prefix = tmp_path / "prefix"
    files = {f"share/ament_index/resource_index/packages/ros_gz_{name}": "" for name in ("sim", "bridge")}
    files |= {"share/ros_gz_sim/launch/gz_sim.launch.py": GZ_SIM, "share/ros_gz_bridge/package.xml": ""}
    for name, text in (files | {name: f"#!/bin/sh\n{line}\n" for name, line in PROGRAMS.items()}).items():
        (prefix / name).parent.mkdir(parents=True, exist_ok=True)
        (prefix / name).write_text(text)
        (prefix / name).chmod(0o755)
    (tmp_path / "with space").mkdir()
    env = {
        "AMENT_PREFIX_PATH": f"{prefix}:{os.environ['AMENT_PREFIX_PATH']}",
        "PATH": f"{prefix / 'bin'}:{os.environ['PATH']}",
        "TMPDIR": str(tmp_path / "with space"),
        "ROS_DISTRO": "humble",
    }
    with Ros(tmp_path) as ros:
        yield ros, lambda *words: ros.run("ros2", "launch", "opmatsp_ros", "gazebo.launch.py", *words, **env)


def test_a_run_keeps_to_its_own_zone_and_ends_whole_when_one_process_fails(launch, tmp_path):
    ros, start = launch
    (tmp_path / "odd.yaml").write_text('{robots: [{id: "1e3", position: [0, 0]}], tasks: []}')
    run = start("headless:=true", "policy:=sta", f"scenario:={tmp_path / 'odd.yaml'}")
    ros.until(lambda: "ready: 0 open tasks" in run.log and "physics-system" in run.log)
    ros.until(lambda: ros.node.count_publishers("/gazebo/robot_1e3/cmd_vel"))
    assert "flags -r -s" in run.log and "ignition-gazebo-physics-system" in run.log
    assert not ros.node.count_subscribers("/task_reports")

    bridge = run.log.split("[parameter_bridge-2]: process started with pid [")[1].split("]")[0]
    os.kill(int(bridge), 9)
    assert run.wait() == 1
    with pytest.raises(ProcessLookupError):
        os.kill(int(run.log.split("] pid ")[1].split()[0]), 0)
    assert not (tmp_path / "ros_home" / "opmatsp_ros").exists()
    assert not list((tmp_path / "with space").glob("opmatsp_gazebo_*"))


def test_a_bad_scenario_starts_nothing(launch, tmp_path):
    (tmp_path / "bad.yaml").write_text("{robots: [{id: a, position: [0, 0], speed: 0}], tasks: []}")
    run = launch[1](f"scenario:={tmp_path / 'bad.yaml'}")
    assert run.wait() == 1
    assert "speed must be greater than 0" in run.log and "process started" not in run.log
