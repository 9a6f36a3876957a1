"""Starts the allocator and a solver; on request also a VDA 5050 master or a mock fleet, a page, and RViz."""

import difflib
import json
from pathlib import Path

import yaml
from ament_index_python.packages import PackageNotFoundError, get_package_share_directory
from launch import LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction, Shutdown
from launch.logging import get_logger, launch_config
from launch_ros.actions import Node

from opmatsp_ros.broker_url import BrokerUrl
from opmatsp_ros.errors import InputError

PACKAGE = "opmatsp_ros"
CONFIG = Path(get_package_share_directory(PACKAGE), "config")

SWITCHES = {
    "mock_fleet": "Add a simulated fleet, and end when it has finished. No journal is written.",
    "web": "Serve the web page and the HTTP interface.",
    "rviz": "Open RViz.",
    "use_sim_time": "Follow /clock. With mock_fleet this is always on.",
    "use_respawn": "Start the allocator, the solver, the vda5050 or the web node again if it dies.",
}

# Arguments that replace the parameter of the same name: its type, the nodes that get it, and what it is.
EVERY_NODE = ("allocator", "solver", "mock_fleet", "vda5050", "web")
OVERRIDES = {
    "map": (str, EVERY_NODE, "A Nav2 map's YAML file, a MovingAI .map file or a lane graph."),
    "vehicle_type": (str, EVERY_NODE, "Whose lanes to use, if a LIF file has several vehicle types."),
    "level": (str, EVERY_NODE, "The level to use, if a lane graph's file has several."),
    "graph": (str, EVERY_NODE, "The number of the graph to use, if an Open-RMF building has several."),
    "locations": (str, EVERY_NODE, "A table of named locations."),
    "keepout": (str, EVERY_NODE, "The YAML file of a keep-out mask."),
    "metric": (str, EVERY_NODE, "manhattan or euclidean."),
    "robot_radius": (float, EVERY_NODE, "Metres by which the map's obstacles are inflated."),
    "traffic": (bool, ("allocator", "mock_fleet", "vda5050"), "true also says where each robot may drive."),
    "clearance": (float, EVERY_NODE, "Metres between two robots' centres under traffic."),
    "allowance": (float, ("allocator",), "Metres that a robot may be off its released path."),
    "stop_at_nodes": (bool, ("allocator",), "true releases lanes whole, as vda5050:= does on a graph."),
    "reserve": (float, ("allocator",), "The charge, from 0 to 1, that no robot is planned to fall below."),
    "range": (float, ("allocator",), "Metres that a full battery lasts, until that is learnt."),
    "charge_time": (float, ("allocator",), "Seconds from empty to full, likewise."),
    "solver": (str, ("allocator", "solver"), "The solver to plan with, such as auto, ilp, ga or sta."),
    "time_limit": (float, ("allocator",), "Seconds for each solve."),
    "window": (float, ("allocator",), "Seconds for which new tasks are gathered."),
    "replan": (bool, ("allocator",), "false commits each window's plan whole, as in the paper."),
    "spread": (bool, ("allocator",), "true sends idle robots to where work is likely to come."),
    "robots": (list, ("allocator",), "Robots that publish their own pose, such as amr1,amr2."),
    "pose_source": (str, ("allocator",), "Their topic: pose, odom or amcl_pose."),
    "journal": (str, ("allocator",), "The journal's file."),
    "vehicles": (str, ("vda5050",), "A file of settings for each VDA 5050 vehicle."),
    "credentials": (str, ("vda5050",), "A file with the user name and the password for the broker."),
    "ca_file": (str, ("vda5050",), "The PEM file of the authority that signed the broker's certificate."),
    "host": (str, ("web",), "The address that the web node listens on. Any but loopback needs token_file."),
    "port": (int, ("web",), "Its port."),
    "token_file": (str, ("web",), "A file with the token that every request to it must bear."),
    "scenario": (str, ("mock_fleet",), "An instance file for the mock fleet. All nodes use its floor."),
    "speedup": (float, ("mock_fleet",), "How many times faster than real time the mock fleet runs."),
    "result": (str, ("mock_fleet",), "A JSON file for the mock fleet's comparison with STA."),
    "plot": (str, ("mock_fleet",), "A picture file for the mock fleet's routes, or an .html replay."),
    "keep_running": (bool, ("mock_fleet",), "true keeps the mock fleet at work after its scenario."),
}


def generate_launch_description():
    def declare(name, default, description):
        return DeclareLaunchArgument(name, default_value=str(default), description=description)

    return LaunchDescription(
        [
            declare("namespace", "", "Each namespace is an independent zone."),
            declare("params_file", CONFIG / "opmatsp.yaml", "The parameters of all nodes."),
            *(declare(name, "false", description) for name, description in SWITCHES.items()),
            *(
                declare(name, "", f"{description} If empty, params_file decides.")
                for name, (_, _, description) in OVERRIDES.items()
            ),
            declare("vda5050", "", "An MQTT broker's URL, to drive the VDA 5050 vehicles on it."),
            declare("rviz_config", CONFIG / "opmatsp.rviz", "RViz's configuration."),
            declare("log_level", "info", "debug, info, warn, error or fatal."),
            OpaqueFunction(function=_nodes),
        ]
    )


def _nodes(context):
    given = context.launch_configurations
    on = {name: _parse(name, given[name], bool) for name in SWITCHES}
    values = {name: _parse(name, given[name], kind) for name, (kind, *_) in OVERRIDES.items() if given[name]}
    namespace = "/" + given["namespace"].strip("/")
    clock = {"use_sim_time": True} if on["use_sim_time"] or on["mock_fleet"] else {}
    params_file = Path(given["params_file"]).expanduser()
    # launch_ros would only warn, and start a fleet on default parameters.
    if not params_file.is_file():
        raise InputError(f"params_file {params_file} does not exist")
    _warn_of_near_misses(context.argv)
    values = _for_mock_fleet(values) if on["mock_fleet"] else _for_real_fleet(values)
    values = _for_vehicles(values, given["vda5050"], on["mock_fleet"])
    for name in (name for name in values if OVERRIDES[name][1] == ("web",) and not on["web"]):
        raise InputError(f"{name}:= is for the web node; add web:=true")

    def node(name, **options):
        own = {key: value for key, value in values.items() if name in OVERRIDES[key][1]}
        own |= {"broker": given["vda5050"]} if name == "vda5050" else {}
        # These keep real time, and a racing /clock would only cost them CPU.
        own |= {} if name in ("solver", "web") else clock
        return Node(
            package=PACKAGE,
            executable=name,
            name=name,
            namespace=namespace,
            parameters=[params_file, *_as_files(f"{namespace.rstrip('/')}/{name}", own)],
            ros_arguments=[
                "--log-level",
                f"{namespace}/{name}".strip("/").replace("/", ".") + ":=" + given["log_level"],
            ],
            output="screen",
            emulate_tty=True,
            **options,
        )

    respawn = {"respawn": True, "respawn_delay": 2.0} if on["use_respawn"] else {}
    # The allocator can do without its solver, but nothing is of use without the allocator.
    nodes = [node("solver", **respawn), node("allocator", **(respawn or {"on_exit": _end}))]
    if given["vda5050"]:
        nodes.append(node("vda5050", **(respawn or {"on_exit": _end})))
    if on["web"]:  # The fleet works on without its page.
        nodes.append(node("web", **(respawn or {"on_exit": _end_if_refused})))
    if on["mock_fleet"]:
        nodes.append(node("mock_fleet", on_exit=None if on["rviz"] else _end))
    if on["rviz"]:
        nodes.insert(0, _rviz(namespace, given["rviz_config"], clock))
    return nodes


def _end(event, context):
    if context.is_shutdown:
        # `ros2 launch` takes Ctrl-C for success, whatever its processes say.
        if event.returncode and event.process_name.startswith("mock_fleet-"):
            raise RuntimeError("the mock fleet was stopped before every task was done")
        return None
    if event.returncode:
        raise RuntimeError(f"{event.process_name} failed with exit code {event.returncode}")
    return Shutdown(reason=f"{event.process_name} has ended")


def _end_if_refused(event, context):
    """A node exits with 2 for a bad parameter."""
    return _end(event, context) if event.returncode == 2 else None


def _warn_of_near_misses(arguments):
    """`ros2 launch` accepts any name. One unlike ours may be for a launch file that includes this one."""
    ours = [*SWITCHES, *OVERRIDES, "namespace", "params_file", "vda5050", "rviz_config", "log_level"]
    sections = yaml.safe_load((CONFIG / "opmatsp.yaml").read_text()).values()
    parameters = {name for section in sections for name in section["ros__parameters"]}
    typed = [argument.partition(":=")[0] for argument in arguments]
    for name in [name for name in typed if name not in ours]:
        if name in parameters:
            remedy = "set that parameter in params_file"
        elif close := difflib.get_close_matches(name, ours, n=1, cutoff=0.8):
            remedy = f"did you mean {close[0]}:=?"
        else:
            continue
        get_logger(PACKAGE).warning(f"{name}:= is no argument of allocator.launch.py; {remedy}")


def _for_mock_fleet(values):
    if values.get("journal", "memory").strip(":") != "memory":
        raise InputError("mock_fleet:=true keeps its tasks out of every journal; leave out journal:=")
    floor = {}
    if "scenario" in values:
        from opmatsp_ros.files.instance import read_instance

        instance = read_instance(Path(values["scenario"]).expanduser())
        open_floor = {"metric": "manhattan", "map": "", "keepout": "", "robot_radius": 0.0}
        open_floor |= {"vehicle_type": "", "level": "", "graph": ""}
        floor = {name: type(default)(instance.get(name, default)) for name, default in open_floor.items()}
        floor |= {name: float(instance[name]) for name in ("clearance", "reserve") if name in instance}
        if "locations" in instance:
            floor["locations"] = values["scenario"]
    exact = {"allowance": 0.0} if values.get("traffic") else {}
    return floor | exact | values | {"journal": "memory"}


def _for_real_fleet(values):
    for name in values:
        if OVERRIDES[name][1] == ("mock_fleet",):
            raise InputError(f"{name}:= is for the mock fleet; add mock_fleet:=true")
    return values


def _for_vehicles(values, broker, has_mock_fleet):
    if not broker:
        for name in values:
            if OVERRIDES[name][1] == ("vda5050",):
                raise InputError(f"{name}:= is for VDA 5050 vehicles; add vda5050:=mqtt://HOST:PORT")
        return values
    BrokerUrl.parse(broker)  # A password in it must not get into the node's file of parameters.
    if has_mock_fleet:
        raise InputError("vda5050:= would give the mock fleet's tasks to real vehicles; leave one out")
    from opmatsp_ros.files.maps.graphs.formats import is_graph

    is_on_lanes = values.get("traffic") and is_graph(Path(values.get("map", "")).expanduser())
    return ({"stop_at_nodes": True} if is_on_lanes else {}) | values


def _rviz(namespace, config, clock):
    try:
        get_package_share_directory("rviz2")
    except PackageNotFoundError:
        raise InputError("rviz:=true needs RViz: apt install ros-$ROS_DISTRO-rviz2") from None
    return Node(
        package="rviz2", executable="rviz2", namespace=namespace, arguments=["-d", config], parameters=[clock]
    )


def _parse(name, text, kind):
    try:
        if kind is bool:
            return {"true": True, "1": True, "false": False, "0": False}[text.lower()]
        if kind is list:
            return yaml.load(text if text.startswith("[") else f"[{text}]", yaml.BaseLoader) or [""]
        return kind(text)
    except (KeyError, ValueError, yaml.YAMLError):
        wanted = {
            bool: "true or false",
            int: "a whole number",
            float: "a number",
            list: "names with commas between them",
        }[kind]
        raise InputError(f"{name}:= must be {wanted}, not {text!r}") from None


def _as_files(node, values):
    """launch_ros leaves text such as the robot `1e3` unquoted, and ROS reads it as a number. JSON quotes it.

    Only under the node's full name do the values win over its section of params_file.
    """
    if not values:
        return []
    path = Path(launch_config.log_dir, f"{node.strip('/').replace('/', '.')}.yaml")
    path.write_text(json.dumps({node: {"ros__parameters": values}}, ensure_ascii=False), encoding="utf-8")
    return [path]
