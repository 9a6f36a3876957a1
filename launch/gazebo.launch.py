"""Play a scenario in Gazebo, then report the distance and time that it really took."""

import atexit
import json
import os
import shlex
import shutil
import subprocess
import tempfile
from pathlib import Path

from ament_index_python.packages import PackageNotFoundError, get_package_share_path
from launch import LaunchDescription
from launch.actions import (
    DeclareLaunchArgument,
    GroupAction,
    IncludeLaunchDescription,
    OpaqueFunction,
    RegisterEventHandler,
    Shutdown,
)
from launch.event_handlers import OnProcessExit
from launch.launch_description_sources import PythonLaunchDescriptionSource
from launch_ros.actions import Node

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.instance import read_instance
from opmatsp_ros.files.problems import floor_of
from opmatsp_ros.gazebo.releases import release_for
from opmatsp_ros.names import topic_name

PACKAGE = "opmatsp_ros"
# A zone of its own, so that no task or command of a run can reach a real fleet on the same domain.
NAMESPACE = "gazebo"


def generate_launch_description():
    example = get_package_share_path(PACKAGE) / "examples" / "gazebo.yaml"
    return LaunchDescription(
        [
            DeclareLaunchArgument("scenario", default_value=str(example), description="An instance file."),
            DeclareLaunchArgument(
                "policy",
                default_value="allocator",
                choices=["allocator", "sta"],
                description="Who assigns the tasks: the allocator, or the nearest-task baseline.",
            ),
            DeclareLaunchArgument(
                "headless",
                default_value="false",
                choices=["true", "false", "True", "False"],
                description="Run Gazebo without its window.",
            ),
            DeclareLaunchArgument(
                "traffic",
                default_value="false",
                choices=["true", "false", "True", "False"],
                description="Make the robots solid to each other, and put them under traffic control.",
            ),
            DeclareLaunchArgument(
                "report", default_value="", description="A JSON file for the outcome. Empty for none."
            ),
            RegisterEventHandler(OnProcessExit(on_exit=_end_the_run)),
            OpaqueFunction(function=_start),
        ]
    )


def _start(context):
    given = context.launch_configurations
    scenario = Path(given["scenario"]).expanduser().absolute()
    instance = read_instance(scenario)
    floor = floor_of(instance)
    folder = Path(tempfile.mkdtemp(prefix="opmatsp_gazebo_"))
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    gazebo = _gazebo(folder / "world.sdf", headless=given["headless"].lower() == "true")
    traffic = {"traffic": True} if given["traffic"].lower() == "true" else {}
    _write_world(scenario, folder, bool(traffic))
    site = floor | traffic
    if traffic:
        site |= {"clearance": float(instance.get("clearance") or 0)}
        site |= {"locations": scenario} if "locations" in instance else {}

    def node(executable, name, package=PACKAGE, **parameters):
        # JSON is YAML with every string quoted, so that ROS cannot read an id such as 1e3 as a number.
        path, values = folder / f"{name}.parameters.yaml", {"/**": {"ros__parameters": parameters}}
        path.write_text(json.dumps(values, default=os.fspath, ensure_ascii=False), encoding="utf-8")
        return Node(
            package=package,
            executable=executable,
            name=name,
            namespace=NAMESPACE,
            parameters=[str(path)],
            output="screen",
            additional_env={"PYTHONUNBUFFERED": "1"},
        )

    policy, timed = given["policy"], {"use_sim_time": True}
    actions = [
        gazebo,
        node("parameter_bridge", "bridge", "ros_gz_bridge", config_file=folder / "bridge.yaml"),
        node("allocator", "allocator", policy=policy, journal="memory", **site, **timed),
        node("scenario", "scenario", scenario=scenario, policy=policy, report=given["report"], **timed),
    ]
    if policy == "allocator":
        # One thread leaves the other cores to the physics.
        actions.append(node("solver", "solver", threads=1, preload=[""], **floor))
    for robot in instance["robots"]:
        name = f"driver_{topic_name(robot.id)}"
        traits = {"robot": robot.id, "speed": robot.speed, "memory": folder / f"{name}.tickets.json"}
        actions.append(node("driver", name, pose_source="odom", **traits, **traffic, **floor, **timed))
    return actions


def _write_world(scenario, folder, traffic):
    """By the nodes' Python: `ros2 launch` runs on the system's, which may lack what a map needs."""
    release = release_for(os.environ.get("ROS_DISTRO", ""))
    command = ["python3", "-m", PACKAGE, "world", scenario, "--out", folder, "--gazebo", release]
    command += ["--traffic"] * traffic
    if subprocess.run(command, stdout=subprocess.DEVNULL).returncode:
        raise InputError(f"no world could be made of {scenario}; the cause is printed above")


def _gazebo(world, headless):
    try:
        get_package_share_path("ros_gz_bridge")
        source = get_package_share_path("ros_gz_sim") / "launch" / "gz_sim.launch.py"
    except PackageNotFoundError:
        distro = os.environ.get("ROS_DISTRO", "jazzy")
        raise InputError(f"this needs Gazebo and ros_gz: sudo apt install ros-{distro}-ros-gz") from None
    arguments = {
        "gz_args": shlex.join(["-r", *(["-s"] if headless else []), str(world)]),
        # ros_gz starts Gazebo from a shell that passes no signal on, so it would outlive the run.
        "launch-prefix": "exec",
    }
    include = IncludeLaunchDescription(
        PythonLaunchDescriptionSource(str(source)), launch_arguments=arguments.items()
    )
    return GroupAction([include])


def _end_the_run(event, context):
    """The run cannot go on without any one of its processes. Raising makes `ros2 launch` exit 1."""
    if context.is_shutdown:
        # `ros2 launch` takes Ctrl-C for success, whatever its processes say.
        if event.returncode and event.process_name.startswith("scenario-"):
            raise RuntimeError("the run was stopped before every task was done")
        return None
    if event.returncode:
        raise RuntimeError(f"{event.process_name} exited with code {event.returncode}")
    return Shutdown(reason=f"{event.process_name} has finished")
