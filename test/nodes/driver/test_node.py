import json
import math
from importlib.util import find_spec

import pytest
from action_msgs.srv import CancelGoal
from geometry_msgs.msg import PoseStamped, Twist, TwistStamped
from sensor_msgs.msg import BatteryState
from std_srvs.srv import SetBool
from support import ROOT
from support.kinematics import moved, visits
from support.live_zone import Zone, move

from opmatsp_ros import msg
from opmatsp_ros.dispatch import TaskList
from opmatsp_ros.model import Task
from opmatsp_ros.nodes.common import poses, qos
from opmatsp_ros.nodes.protocol import list_to_message
from opmatsp_ros.robot.steering import Pose

NEAR = Task("near", "move", (0.5, 0), target=(0.5, 0.5))
FAR = Task("far", "move", (500, 0), target=(500, 5))
DONE, FAILED, DROPPED = msg.TaskReport.DONE, msg.TaskReport.FAILED, msg.TaskReport.DROPPED


class KinematicRobot:
    """Robot `agv-3`. It moves one step for each command, so a slow machine changes nothing."""

    def __init__(self, ros, source="pose", twist=Twist, nav2=False):
        self.ros, self.source, self.trail = ros, source, [Pose(0.0, 0.0, 0.0)]
        self.commands, self.goals, self.cancels = [], [], []
        self.goal, self.frame, self.publishing, self._revision = None, "map", True, 0
        self.reports = ros.listen(msg.TaskReport, "task_reports")
        self.poses = ros.publisher(
            poses.SOURCES[source], f"agv_3/{source}", qos.LATCHED if source == "amcl_pose" else qos.POSES
        )
        self._lists = None
        ros.node.create_subscription(twist, "agv_3/cmd_vel", self._on_command, 100)
        ros.node.create_subscription(PoseStamped, "agv_3/goal_pose", self._on_goal, 10)
        if nav2:
            ros.node.create_service(CancelGoal, "agv_3/navigate_to_pose/_action/cancel_goal", self._on_cancel)
        ros.node.create_timer(0.03, self._tick)
        self._publish()

    def start_driver(self, **parameters):
        patient = {"pose_timeout": 60, "timeout_grace": 600}
        return self.ros.start("driver", robot="agv-3", pose_source=self.source, **patient | parameters)

    def give(self, *tasks, tickets, recalled=()):
        self._revision += 1
        self._lists = self._lists or self.ros.publisher(msg.TaskList, "agv_3/task_list", qos.LATCHED)
        self._lists.publish(list_to_message(TaskList("agv-3", "e", self._revision, tasks, tickets, recalled)))

    def heard(self, ticket, state, times=1):
        self.ros.until(lambda: sum((r.ticket, r.state) == (ticket, state) for r in self.reports) >= times)

    def wait_until(self, moving):
        self.ros.until(lambda: self.commands and (self.commands[-1] != (0, 0)) == moving)

    def _on_command(self, message):
        twist = getattr(message, "twist", message)
        self.commands.append((twist.linear.x, twist.angular.z))
        self.trail.append(moved(self.trail[-1], *self.commands[-1]))
        self._publish()

    def _on_goal(self, message):
        assert message.header.frame_id == "map"
        self.goal = (message.pose.position.x, message.pose.position.y)
        self.goals.append(self.goal)

    def _on_cancel(self, request, response):
        assert request == CancelGoal.Request()
        self.goal = None
        self.cancels.append(request)
        return response

    def _tick(self):
        here = self.trail[-1]
        # Like Nav2, it stops a little short of a goal. Like AMCL, it may be silent while it stands.
        if self.goal and math.dist(here.position, self.goal) > 0.25:
            heading = math.atan2(self.goal[1] - here.y, self.goal[0] - here.x)
            self.trail.append(moved(here._replace(yaw=heading), 2, 0))
            self._publish()
        elif self.source != "amcl_pose":
            self._publish()

    def _publish(self):
        message = poses.SOURCES[self.source]()
        message.header.frame_id = self.frame
        pose, (x, y, yaw) = poses.pose_in(message), self.trail[-1]
        pose.position.x, pose.position.y = x, y
        pose.orientation.z, pose.orientation.w = math.sin(yaw / 2), math.cos(yaw / 2)
        if self.publishing:
            self.poses.publish(message)


def test_cmd_vel_does_a_committed_task_once_across_a_restart_and_stops_at_shutdown(ros):
    robot = KinematicRobot(ros)
    robot.give(NEAR, FAR, tickets=(7,))
    driver = robot.start_driver()
    robot.heard(7, DONE, times=2)
    assert visits(robot.trail, [(0.5, 0), (0.5, 0.5)], within=0.1)
    assert {report.task for report in robot.reports} == {"near"}

    assert driver.interrupt() == 0
    ros.until(lambda: ros.node.count_publishers("task_reports") == 0)
    robot.reports.clear()
    driver = robot.start_driver()
    robot.heard(7, DONE)
    assert {report.state for report in robot.reports} == {DONE}

    robot.give(FAR, tickets=(8,))
    robot.wait_until(moving=True)
    assert driver.interrupt() == 0
    robot.wait_until(moving=False)
    assert "Traceback" not in driver.log


def test_stamped_cmd_vel_stops_for_stale_poses_a_wrong_frame_and_a_recall(ros):
    robot = KinematicRobot(ros, "odom", TwistStamped)
    robot.give(FAR, tickets=(1,))
    driver = robot.start_driver(stamped=True, pose_timeout=0.3)
    for name, bad, good in (("publishing", False, True), ("frame", "odom", "map")):
        robot.wait_until(moving=True)
        setattr(robot, name, bad)
        robot.wait_until(moving=False)
        ros.until(lambda name=name: name != "frame" or "its frame is 'odom'" in driver.log)
        setattr(robot, name, good)
    robot.wait_until(moving=True)
    robot.give(FAR, tickets=(1,), recalled=(1,))
    robot.heard(1, DROPPED)
    robot.wait_until(moving=False)


def test_goal_pose_follows_amcl_and_cancels_the_goal_when_amcl_or_the_driver_ends(ros):
    robot = KinematicRobot(ros, "amcl_pose", nav2=True)
    robot.give(Task("t", "pick", (1, 0), station=(1, 1.5), handling_time=0.6), FAR, tickets=(1, 2))
    driver = robot.start_driver(output="goal_pose", pose_timeout=0.3)
    robot.heard(1, DONE)
    ros.until(lambda: robot.goal == (500, 0))
    assert visits(robot.trail, [(1, 0), (1, 1.5), (1, 0)], within=0.5)
    assert set(robot.goals) == {(1, 0), (1, 1.5), (500, 0)} and not robot.commands

    robot.publishing = False
    ros.node.destroy_publisher(robot.poses)
    ros.until(lambda: robot.goal is None)
    robot.poses, robot.publishing = (
        ros.publisher(poses.SOURCES["amcl_pose"], "agv_3/amcl_pose", qos.LATCHED),
        True,
    )
    robot._publish()
    ros.until(lambda: robot.goal == (500, 0))
    assert driver.interrupt() == 0
    ros.until(lambda: robot.goal is None)


def test_goal_pose_fails_at_its_time_out_and_without_a_cancel_service_stops_by_a_goal(ros):
    robot = KinematicRobot(ros)
    robot.start_driver(output="goal_pose", speed=1000, timeout_factor=1, timeout_grace=0.5)
    ros.until(lambda: ros.node.count_publishers("agv_3/goal_pose"))
    robot.give(FAR, tickets=(1,))
    robot.heard(1, FAILED)
    assert "did not arrive in 1 s" in robot.reports[-1].detail
    ros.until(lambda: robot.goal and robot.goal[0] < 100)


def test_cmd_vel_changes_to_the_type_that_the_robot_takes_and_says_so(ros):
    robot = KinematicRobot(ros, "odom", TwistStamped)
    robot.give(NEAR, tickets=(1,))
    driver = robot.start_driver()
    robot.heard(1, DONE)
    assert "a subscriber takes geometry_msgs/msg/TwistStamped" in driver.log and "stamped:=true" in driver.log


def test_a_driver_that_cannot_move_its_robot_says_why(ros):
    driver = ros.start("driver", robot="lone", pose_timeout=60)
    ros.until(lambda: "nobody publishes /lone/pose" in driver.log)
    publisher, pose = ros.publisher(PoseStamped, "lone/pose", qos.POSES), PoseStamped()
    pose.header.frame_id = "map"
    ros.until(lambda: publisher.publish(pose) or "nobody subscribes to /lone/cmd_vel" in driver.log)


def test_settings_that_would_fail_under_nav2_are_warned_of(ros):
    warehouse = ROOT / "examples/maps/warehouse.yaml"
    options = {"output": "goal_pose", "pose_source": "amcl_pose", "goal_tolerance": 0.5, "turn_rate": 3.0}
    driver = ros.start("driver", map=warehouse, **options)
    for text in "can seem 0.60 m away", "robot_radius is 0", "'turn_rate' has no effect":
        ros.until(lambda text=text: text in driver.log)


def test_a_task_that_is_requeued_under_way_has_its_pod_brought_back_before_anything_else(ros):
    robot, zone = KinematicRobot(ros, "odom"), Zone(ros)
    zone.start(policy="sta", journal="memory", robots=["agv-3"], pose_source="odom")
    robot.start_driver()
    zone.submit(move("long", pod=(0.5, 0), target=(500, 0)))
    ros.until(lambda: robot.trail[-1].x > 1)
    first = robot.reports[-1].ticket
    zone.submit(move("other", pod=(1, 1), target=(1, 1.5)))
    zone.requeue("long")
    robot.heard(first, DROPPED)
    ros.until(lambda: any(report.ticket != first for report in robot.reports))
    pods = [report.pod for report in robot.reports if report.ticket == first and report.pod]
    assert pods[-1] == msg.TaskReport.POD_IN_PLACE
    assert msg.TaskReport.POD_CARRIED in pods
    assert visits(robot.trail, [(0.5, 0), (1, 0), (0.5, 0)], within=0.1)
    assert msg.TaskEvent.STRANDED not in {event.state for event in zone.events}


def test_a_low_robot_is_sent_to_its_charger_docks_and_undocks_for_a_task_once_it_has_enough(ros, tmp_path):
    (tmp_path / "site.csv").write_text("name,x,y,role\nC,1.5,0,charger\n")
    robot, zone, docked, battery = KinematicRobot(ros, "odom"), Zone(ros), [], BatteryState(percentage=0.08)

    def dock(request, response):
        docked.append((request.data, robot.trail[-1].x))
        battery.percentage, response.success = 0.9 if request.data else battery.percentage, True
        return response

    ros.node.create_service(SetBool, "agv_3/dock", dock)
    batteries = ros.publisher(BatteryState, "agv_3/battery_state")
    ros.node.create_timer(0.1, lambda: batteries.publish(battery))
    zone.start(robots=["agv-3"], pose_source="odom", locations=tmp_path / "site.csv")
    robot.start_driver(dock=True)
    zone.submit(move("t", pod=(2, 0), target=(2.5, 0)))
    zone.until_state("t", msg.TaskEvent.DONE)
    at_the_charger = pytest.approx(1.5, abs=0.15)
    assert docked == [(False, 0), (True, at_the_charger), (False, at_the_charger)]


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [({"output": "wheels"}, "not one of cmd_vel, goal_pose"), ({"pose_source": "amcl_pose"}, "too seldom")],
)
def test_a_bad_parameter_exits_2_with_its_cause(ros, parameters, cause):
    driver = ros.start("driver", **parameters)
    assert driver.wait() == 2
    assert cause in driver.log


@pytest.mark.skipif(find_spec("nav2_msgs") is not None, reason="nav2_msgs is installed")
def test_nav2_without_its_messages_exits_2_with_one_line_that_names_the_remedy(ros):
    driver = ros.start("driver", output="nav2")
    assert driver.wait() == 2
    (line,) = driver.log.splitlines()
    assert "apt install ros-$ROS_DISTRO-nav2-msgs" in line


def test_a_scenario_is_played_through_the_allocator_and_reported(ros, tmp_path):
    tasks = [
        {"id": "a", "kind": "move", "pod": [0.5, 0], "target": [1, 0]},
        {"id": "b", "kind": "move", "pod": [1.5, 0], "target": [2, 0], "release": 1},
    ]
    scenario, report = tmp_path / "scenario.json", tmp_path / "report.json"
    scenario.write_text(json.dumps({"robots": [{"id": "agv-3", "position": [0, 0]}], "tasks": tasks}))
    robot = KinematicRobot(ros, "odom")
    robot.start_driver()
    ros.start("allocator", policy="sta", journal="memory", robot_timeout=60)
    player = ros.start("scenario", scenario=scenario, policy="sta", report=report)
    ros.until(lambda: player.returncode is not None)
    assert player.returncode == 0 and "All 2 tasks were done, each once" in player.log
    outcome = json.loads(report.read_text())
    assert outcome["routes"] == {"agv-3": ["a", "b"]}
    assert (outcome["fleet"]["planned_distance"], outcome["fleet"]["planned_time"]) == (2, 2)
    assert outcome["fleet"]["real_distance"] == pytest.approx(robot.trail[-1].x, abs=0.06)


def test_a_scenario_that_is_interrupted_exits_130_and_names_what_is_undone(ros, tmp_path):
    tasks = [{"id": "far", "kind": "move", "pod": [500, 0], "target": [501, 0]}]
    scenario = tmp_path / "scenario.json"
    scenario.write_text(json.dumps({"robots": [{"id": "agv-3", "position": [0, 0]}], "tasks": tasks}))
    robot = KinematicRobot(ros, "odom")
    robot.start_driver()
    ros.start("allocator", policy="sta", journal="memory", robot_timeout=60)
    player = ros.start("scenario", scenario=scenario, policy="sta")
    robot.wait_until(moving=True)
    assert player.interrupt() == 130
    assert "task 'far' was not done" in player.log and "Traceback" not in player.log
