"""Writes to a JSON file the parameters, topics and services that each node really has."""

import json
import sys
from importlib import import_module
from pathlib import Path

import rclpy
from geometry_msgs.msg import PoseStamped
from opmatsp_ros.msg import PathProgress
from rclpy.node import Node
from rclpy.qos import DurabilityPolicy, ReliabilityPolicy

SCENARIO = Path(__file__).parents[2] / "examples" / "gazebo.yaml"

# The arguments of each start. The first gives a node's defaults, and the others bring out optional topics.
STARTS = {
    "allocator": [
        [],
        *(["robots:=[r0]", f"pose_source:={name}"] for name in ("pose", "odom", "amcl_pose")),
        ["traffic:=true", "journal:=memory"],
        ["robots:=[r0]", "range:=100"],
    ],
    "solver": [["workers:=1", "solver:=sta", "preload:=sta"], ["map_topic:=map"]],
    "mock_fleet": [["robot_count:=1", "task_count:=1"], ["robot_count:=1", "traffic:=true"]],
    "driver": [
        [],
        ["output:=goal_pose", "pose_source:=amcl_pose"],
        ["stamped:=true", "pose_source:=odom", "traffic:=true", "lift:=true", "dock:=true"],
    ],
    "vda5050": [["broker:=mqtt://127.0.0.1:1", "traffic:=true"]],
    "web": [["port:=0"]],
    "scenario": [[f"scenario:={SCENARIO}"]],
}
BUILT_IN = ("use_sim_time", "start_type_description_service")


def describe(name):
    module = import_module(f"opmatsp_ros.nodes.{name}.node")
    (kind,) = (
        v for v in vars(module).values() if isinstance(v, type) and v is not Node and issubclass(v, Node)
    )
    parameters, endpoints = {}, set()

    class Recording(kind):
        def declare_parameter(self, name, value=None, descriptor=None, **options):
            if name not in BUILT_IN:
                parameters[name.replace(".r0", ".<robot>")] = {
                    "default": value,
                    "description": descriptor.description,
                    "changeable": not descriptor.read_only,
                }
            return super().declare_parameter(name, value, descriptor, **options)

    for overrides in STARTS[name]:
        rclpy.init(args=["--ros-args", *(word for each in overrides for word in ("-p", each))])
        node = Recording()
        bring_out(node, overrides)
        endpoints |= endpoints_of(node)
        node.destroy_node()
        rclpy.shutdown()
    return {"parameters": parameters, "endpoints": sorted(endpoints)}


def bring_out(node, overrides):
    """A solver offers its service once it is warm, and a robot gets its topics once it has been seen."""
    if node.get_name() == "vda5050":
        join_vehicle(node)
    if "solver:=sta" in overrides:
        while not any(service.srv_name == "assign_tasks" for service in node.services):
            rclpy.spin_once(node, timeout_sec=0.1)
    if "pose_source:=pose" in overrides:
        robot = rclpy.create_node("robot")
        poses = robot.create_publisher(PoseStamped, "r0/pose", 1)
        while not any(publisher.topic == "r0/task_list" for publisher in node.publishers):
            poses.publish(PoseStamped())
            rclpy.spin_once(node, timeout_sec=0.1)
        robot.destroy_node()
    if "journal:=memory" in overrides:
        robot = rclpy.create_node("robot")
        reports = robot.create_publisher(PathProgress, "path_progress", 1)
        while not any(publisher.topic == "r0/path_release" for publisher in node.publishers):
            reports.publish(PathProgress(robot="r0", session=1))
            rclpy.spin_once(node, timeout_sec=0.1)
        robot.destroy_node()


def join_vehicle(node):
    state = b'{"version": "2.1.0", "operatingMode": "MANUAL"}'
    node._master.hear("uagv/v2/acme/r0/state", state, False, 0.0)
    while not any(subscription.topic == "r0/path_release" for subscription in node.subscriptions):
        rclpy.spin_once(node, timeout_sec=0.1)


def endpoints_of(node):
    """(way, name, type, QoS), without what every ROS node has."""
    rows = [("publishes", p.topic, p.msg_type, delivery(p.qos_profile)) for p in node.publishers]
    rows += [("subscribes", s.topic, s.msg_type, delivery(s.qos_profile)) for s in node.subscriptions]
    rows += [("serves", s.srv_name, s.srv_type, "") for s in node.services]
    rows += [("calls", c.srv_name, c.srv_type, "") for c in node.clients]
    return {
        (way, general(name), f"{package}/{kind.__name__}", qos)
        for way, name, kind, qos in rows
        if (package := kind.__module__.partition(".")[0])
        not in ("rcl_interfaces", "type_description_interfaces")
    }


def general(name):
    first, slash, rest = name.partition("/")
    return f"<robot>/{rest}" if first and slash else name


def delivery(profile):
    if profile.reliability == ReliabilityPolicy.BEST_EFFORT:
        return "best effort"
    return "latched" if profile.durability == DurabilityPolicy.TRANSIENT_LOCAL else "reliable"


if __name__ == "__main__":
    Path(sys.argv[1]).write_text(json.dumps({name: describe(name) for name in STARTS}))
