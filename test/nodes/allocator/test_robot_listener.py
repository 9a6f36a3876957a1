"""Robots that publish their own poses, and the clocks that they and the allocator run on."""

from diagnostic_msgs.msg import DiagnosticStatus
from geometry_msgs.msg import PoseStamped, PoseWithCovarianceStamped
from nav_msgs.msg import Odometry
from rclpy.qos import qos_profile_sensor_data
from rclpy.time import Time
from rosgraph_msgs.msg import Clock
from support.live_zone import Event, Zone, ids, move

from opmatsp_ros.nodes.common import qos


def pose(kind, x, frame="map"):
    """Stamped in 1970, as by a robot on simulated time."""
    message = kind()
    message.header.frame_id = frame
    (message.pose if kind is PoseStamped else message.pose.pose).position.x = float(x)
    return message


def keep_publishing(ros, topic, message):
    publisher = ros.publisher(type(message), topic, qos_profile_sensor_data)
    return ros.node.create_timer(0.05, lambda: publisher.publish(message))


def test_robots_with_best_effort_poses_join_fall_silent_return_and_leave(ros):
    zone = Zone(ros)
    zone.start(robots=["agv-1"], speeds={"agv_1": 2, "robot_7": "fast"}, capabilities={"agv_1": ["lift"]})
    heartbeat = keep_publishing(ros, "agv_1/pose", pose(PoseStamped, 10, frame=""))
    keep_publishing(ros, "robot_7/pose", pose(PoseStamped, 500))
    zone.list_of("agv_1")
    zone.submit(move("first", pod=(30, 0), target=(230, 0), needs=["lift"]))
    assert ros.until(lambda: zone.plans)[0].makespan == (20 + 200) / 2
    zone.submit(move("second", pod=(230, 0), target=(240, 0)))
    zone.list_of("agv_1", lambda held: ids(held) == ["first", "second"])

    assert "'speeds.robot_7' fits none of `robots`" in zone.allocator.log
    assert not any(zone.set("robots", ["agv-1", "7"]).successful for _ in range(2))
    assert zone.set("speeds.robot_7", 1).successful and zone.set("robots", ["agv-1", "7"]).successful
    assert not zone.set("speeds.robot_7", 0).successful
    zone.list_of("robot_7")
    heartbeat.cancel()
    assert zone.set("robot_timeout", 1).successful
    assert zone.until_state("first", Event.STRANDED).robot == "agv-1"
    assert ids(zone.list_of("robot_7", lambda held: held.committed)) == ["second"]
    health = zone.health(lambda values: values["lost"] == "agv-1")
    assert (health["level"], health["stranded"]) == (DiagnosticStatus.WARN, "1")

    assert zone.set("robot_timeout", 600).successful
    heartbeat.reset()
    zone.until_state("first", Event.ASSIGNED)
    assert zone.set("robots", ["agv-1"]).successful
    assert zone.until_state("second", Event.STRANDED).robot == "7"


def test_odometry_is_used_only_in_the_planning_frame_and_that_is_said_once(ros):
    zone = Zone(ros)
    zone.start(robots=["near", "far"], pose_source="odom", frame="world")
    keep_publishing(ros, "near/odom", pose(Odometry, 0, frame="odom"))
    keep_publishing(ros, "far/odom", pose(Odometry, 50, frame="world"))
    zone.until_logged("ignoring near/odom: its frame is 'odom', not 'world'")
    zone.submit(move("t"))
    assert zone.until_state("t", Event.ASSIGNED).robot == "far"
    assert zone.health()["robots"] == "1"
    assert zone.allocator.log.count("ignoring near/odom") == 1


def test_a_robot_that_latched_one_amcl_pose_is_alive_until_its_publisher_goes(ros):
    zone = Zone(ros)
    publisher = ros.publisher(PoseWithCovarianceStamped, "r/amcl_pose", qos.LATCHED)
    publisher.publish(pose(PoseWithCovarianceStamped, 4))
    zone.start(robots=["r"], pose_source="amcl_pose", robot_timeout=0.8)
    zone.submit(move("t"), move("u"))
    assert zone.health(lambda values: values["committed"] == "1" and float(values["oldest_wait"]) > 1.6)
    assert "is lost" not in zone.allocator.log
    ros.node.destroy_publisher(publisher)
    zone.health(lambda values: values["lost"] == "r")

    # One that paused before it fell silent has left, and its topic goes with it.
    zone.add_robot("retiring", paused=True)
    zone.list_of("retiring")
    del zone.robots["retiring"]
    ros.until(lambda: not ros.node.count_publishers("/retiring/task_list"))
    assert zone.health(lambda values: values["robots"] == "1")["lost"] == "r"


def test_simulated_time_may_stand_still_and_jump_back_without_losing_a_robot(ros):
    def set_clock(seconds):
        """Returns once the allocator has seen it."""
        message = Clock(clock=Time(seconds=seconds).to_msg())
        ros.until(lambda: clock.publish(message) or zone.get("t")[0].header.stamp == message.clock)

    zone = Zone(ros)
    clock = ros.publisher(Clock, "/clock")
    zone.start(use_sim_time=True, robot_timeout=5, window=4, close_early=False)
    zone.add_robot("r")
    zone.list_of("r")
    zone.submit(move("t"))
    assert zone.health(lambda values: values["queued"] == "1")["oldest_wait"] == "0.0"
    for seconds in 2, 1, 0, 1:
        set_clock(seconds)
    assert zone.get("t")[0].state == Event.QUEUED
    zone.health()
    set_clock(3)
    zone.until_state("t", Event.ASSIGNED)
    assert "is lost" not in zone.allocator.log
