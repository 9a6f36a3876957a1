"""Traffic control over DDS, with real drivers, the mock fleet and the operator's commands."""

import json
import math
import sys

import numpy as np
from geometry_msgs.msg import PoseStamped, Twist
from std_srvs.srv import SetBool
from support import ROOT
from support.kinematics import moved
from support.live_zone import Event, Zone, move
from visualization_msgs.msg import MarkerArray

from opmatsp_ros import msg
from opmatsp_ros.nodes.common import qos
from opmatsp_ros.robot.steering import Pose
from opmatsp_ros.traffic.checker import closest_approach


class Base:
    """A robot with a lift, which moves one step for each command that is still the latest."""

    def __init__(self, ros, name, position, others):
        self.pose, self.lifts, self.closest, self._others = Pose(*position, 0.0), [], math.inf, others
        self._poses = ros.publisher(PoseStamped, f"{name}/pose", qos.POSES)
        ros.node.create_subscription(Twist, f"{name}/cmd_vel", self._on_command, 1)
        ros.node.create_service(SetBool, f"{name}/lift", self._on_lift)
        ros.node.create_timer(0.05, self._publish)

    def _on_command(self, twist):
        self.pose = moved(self.pose, twist.linear.x, twist.angular.z)
        gaps = [
            math.dist(self.pose.position, other.pose.position) for other in self._others if other is not self
        ]
        self.closest = min(self.closest, *gaps)
        self._publish()

    def _on_lift(self, request, response):
        self.lifts.append(request.data)
        response.success = True
        return response

    def _publish(self):
        message = PoseStamped()
        message.pose.position.x, message.pose.position.y = map(float, self.pose.position)
        message.pose.orientation.z, message.pose.orientation.w = (
            math.sin(self.pose.yaw / 2),
            math.cos(self.pose.yaw / 2),
        )
        self._poses.publish(message)


def test_two_drivers_swap_ends_though_the_allocator_and_a_driver_are_killed(ros, tmp_path):
    zone, bases = Zone(ros), []
    bases += [Base(ros, name, (x, 0), bases) for name, x in (("a", 0), ("b", 4))]
    settings = {"robots": ["a", "b"], "traffic": True, "journal": tmp_path / "journal", "divert": False}
    drivers = [ros.start("driver", robot=name, traffic=True, lift=True, pose_timeout=60) for name in "ab"]
    zone.start(**settings)
    zone.health(lambda values: values["robots"] == "2")
    zone.submit(move("east", (0.1, 0), (4, 0)), move("west", (4, 0), (0, 0)))
    ros.until(lambda: bases[0].pose.x > 0.7)
    zone.allocator.kill()
    drivers[0].kill()
    zone.start(**settings)
    ros.start("driver", robot="a", traffic=True, lift=True, pose_timeout=60)
    assert [zone.until_state(name, Event.DONE).robot for name in ("east", "west")] == ["a", "b"]
    assert min(base.closest for base in bases) >= 0.7
    assert bases[1].lifts == [False, True, False] and bases[0].lifts[-1] is False


def test_an_operator_closes_opens_and_removes_and_sees_who_waits_for_what(ros, tmp_path):
    zone = Zone(ros)
    zone.start(traffic=True, robots=["amr1"], journal="memory")
    markers = ros.listen(MarkerArray, "markers")
    options = "-p", "traffic:=true", "-p", "speed:=10.0", "-p", f"memory:={tmp_path / 'memory'}"
    ros.run(sys.executable, ROOT / "examples/robot.py", "--ros-args", *options)

    def opmatsp(*words):
        process = ros.run(sys.executable, "-m", "opmatsp_ros", *words, "--timeout", "60")
        ros.until(lambda: process.returncode is not None)
        return process.returncode, process.log

    zone.health(lambda values: values["robots"] == "1" and "robot amr1" not in values)
    assert "(4, -1) to (6, 1)" in opmatsp("close", "spill", "--area", "4,-1", "6,1")[1]
    zone.health(lambda values: "closure spill" in values)
    zone.submit(move("t", (5, 0), (9, 0)))
    ros.until(lambda: "cut off by closure 'spill'" in zone.get("t")[0].detail)
    ros.until(lambda: markers and {"releases", "closures"} <= {marker.ns for marker in markers[-1].markers})

    assert opmatsp("hold", "amr1") == (0, "Held: amr1.\n")
    zone.health(
        lambda values: (values.get("held"), values.get("robot amr1")) == ("amr1", "is held by an operator")
    )
    assert opmatsp("unhold", "amr1")[0] == 0

    zone.add_robot("old", (9, 0), paused=True)
    assert opmatsp("open", "spill") == (0, "Nothing is closed.\n")
    zone.until_logged("'old' follows no released path")
    del zone.robots["old"]
    code, said = opmatsp("remove", "old", "amr1")
    assert code == 2 and "'amr1' is not silent" in said and "done before that: removed robot 'old'" in said
    zone.until_state("t", Event.DONE)

    publisher = ros.publisher(msg.PathProgress, "path_progress", subscribers=1)
    publisher.publish(msg.PathProgress(robot="odd", speed=math.nan))
    zone.until_logged("ignoring the progress of robot 'odd': speed")


def test_the_fleet_manager_example_works_under_traffic_control(ros, tmp_path):
    zone = Zone(ros)
    zone.start(traffic=True, journal="memory")
    options = "-p", "traffic:=true", "-p", "speed:=50.0", "-p", f"memory:={tmp_path}"
    ros.run(sys.executable, ROOT / "examples/fleet_manager.py", "--ros-args", *options)
    zone.health(lambda values: values["robots"] == "2")
    zone.submit(move("west", (1, 0), (2, 0)), move("east", (19, 10), (18, 10)))
    assert {zone.until_state(name, Event.DONE).robot for name in ("west", "east")} == {"agv-1", "agv-2"}


def test_the_mock_fleet_is_kept_apart_and_compared_with_sta_under_the_same_control(ros, tmp_path):
    ros.start(
        "allocator", traffic=True, allowance=0, journal="memory", use_sim_time=True, solver_services=[""]
    )
    wave = {"robot_count": 5, "task_count": 6, "load": 0, "speedup": 20, "result": tmp_path / "result.json"}
    fleet = ros.start("mock_fleet", traffic=True, **wave)
    assert fleet.wait() == 0
    result = json.loads((tmp_path / "result.json").read_text())
    for policy in "allocator", "sta":
        assert closest_approach(list(map(np.array, result[policy]["paths"].values()))).distance >= 0.7 - 1e-6


def test_an_allocator_without_traffic_says_so_to_robots_and_operators(ros):
    zone = Zone(ros)
    zone.start(journal="memory")
    ros.publisher(msg.PathProgress, "path_progress")
    command = ros.run(sys.executable, "-m", "opmatsp_ros", "open", "x", "--timeout", "60")
    zone.until_logged("a robot waits for released paths")
    assert command.wait() == 2 and "runs without traffic control" in command.log


def test_goal_pose_is_refused(ros):
    driver = ros.start("driver", traffic=True, output="goal_pose")
    assert driver.wait() == 2 and "cannot keep to a released path" in driver.log
