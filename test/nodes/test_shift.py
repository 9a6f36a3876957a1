"""Deadlines and batteries, through the real nodes."""

import json
import sys
import time
from datetime import datetime, timezone

import pytest
from builtin_interfaces.msg import Time
from geometry_msgs.msg import PoseStamped
from rclpy.qos import qos_profile_sensor_data
from sensor_msgs.msg import BatteryState
from support import ROOT
from support.live_zone import Event, Zone, move

from opmatsp_ros import msg, srv
from opmatsp_ros.files.instance import format_instance
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.sim.shifts import with_batteries

CHARGERS = ROOT / "examples/chargers.csv"


def test_the_service_keeps_to_times_names_the_late_and_puts_in_a_stop_to_charge(ros):
    ros.start("solver", workers=1, locations=CHARGERS, preload=["deadlines", "batteries"])
    robot = msg.Robot(id="r", position_name="C1", battery=0.1, range=100.0, charge_time=100.0)
    task = move("t", (3, 0), (3, 8), not_before=Time(sec=30), deadline=Time(sec=35, nanosec=500_000_000))
    plan = ros.call(srv.AssignTasks, "assign_tasks", robots=[robot], tasks=[task], time_limit=2.0).plan
    assert (plan.makespan, plan.lateness, plan.late, list(plan.late_by)) == (38, 2.5, ["t"], [2.5])
    assert [(c.charger, c.start, c.finish) for c in plan.charges] == [("C1", 0, pytest.approx(20))]
    refusal = ros.call(srv.AssignTasks, "assign_tasks", tasks=[task], robots=[robot], solver="ilp")
    assert "cannot honour deadline or not_before" in refusal.error_msg


def test_a_table_with_times_is_safe_to_submit_twice_and_a_late_task_says_so(ros, tmp_path):
    zone = Zone(ros)
    zone.start()
    zone.add_robot("r")
    tomorrow = datetime.fromtimestamp(int(time.time()) + 86_400, timezone.utc)
    (tmp_path / "tasks.csv").write_text(
        "id,kind,pod_x,pod_y,target_x,target_y,not_before,deadline\n"
        f"late,move,1,0,1000,0,,600\nlater,move,2,0,3,0,{tomorrow.isoformat()},\n"
    )
    for _ in range(2):
        submit = ros.run(
            sys.executable, "-m", "opmatsp_ros", "submit", tmp_path / "tasks.csv", "--timeout", 100
        )
        assert ros.until(lambda submit=submit: submit.returncode is not None) and submit.returncode == 0
    held = zone.list_of("r", lambda held: len(held.tasks) == 2)
    assert (held.committed, held.tasks[1].not_before.sec) == (1, tomorrow.timestamp())
    assert 0 < held.tasks[0].deadline.sec - time.time() <= 600
    assert 399 < ros.until(lambda: zone.get("late")[0].late) < 600
    assert "1 tasks will be late" in zone.health(lambda values: "late" in values)["message"]
    assert "with deadline_is_relative" in zone.submit(move("old", deadline=Time(sec=300)))[0].detail


def test_a_flat_robot_gets_no_task_though_its_position_comes_before_its_charge(ros):
    zone = Zone(ros)
    zone.start(robots=["r"], range=1000)
    batteries = ros.publisher(BatteryState, "r/battery_state", qos_profile_sensor_data, subscribers=1)
    zone.submit(move("t"))
    poses = ros.publisher(PoseStamped, "r/pose", qos_profile_sensor_data)
    ros.node.create_timer(0.05, lambda: poses.publish(PoseStamped()))
    ros.until(lambda: zone.plans)
    ros.node.create_timer(0.05, lambda: batteries.publish(BatteryState(percentage=0.05)))
    assert "too low" in zone.health(lambda values: "task t" in values)["task t"]
    assert zone.list_of("r").committed == 0


def test_readings_in_per_cent_or_nan_get_one_warning_and_no_data_means_no_limit(ros):
    zone = Zone(ros)
    readings = {"cent": BatteryState(percentage=80.0), "blank": BatteryState(percentage=float("nan"))}
    readings["amps"] = BatteryState(percentage=float("nan"), charge=10.0, capacity=40.0)
    zone.start(robots=[*readings], range=1000, capabilities={"blank": ["blank"]})
    for name, reading in readings.items():
        for topic, message in ("pose", PoseStamped()), ("battery_state", reading):
            publisher = ros.publisher(type(message), f"{name}/{topic}", qos_profile_sensor_data)
            ros.node.create_timer(
                0.05, lambda publisher=publisher, message=message: publisher.publish(message)
            )
    zone.until_logged("is NaN")
    health = zone.health(lambda values: values["robots"] == "3" and values.get("mean_charge") == "0.525")
    assert (health["battery cent"][:3], health["lowest_charge"], "battery blank" in health) == (
        "80%",
        "0.250",
        False,
    )
    zone.submit(move("far", target=(5000, 0), needs=["blank"]))
    assert zone.until_state("far", Event.ASSIGNED).robot == "blank"
    assert [zone.allocator.log.count(text) for text in ("is NaN", "per cent")] == [1, 1]


@pytest.mark.parametrize(("example", "listed"), [("robot.py", ["amr1"]), ("fleet_manager.py", [""])])
def test_an_example_goes_to_charge_and_is_called_off_for_a_task(ros, tmp_path, example, listed):
    zone = Zone(ros)
    zone.start(robots=listed, locations=CHARGERS, range=500, charge_time=60)
    zone.health()  # The trip's event would be missed before the allocator has found its listener.
    arguments = "-p", "speed:=50.0", "-p", f"memory:={tmp_path / 'memory'}", "-p", "battery:=0.14"
    ros.run(sys.executable, ROOT / "examples" / example, "--ros-args", *arguments)
    trip = ros.until(lambda: next((e.task for e in zone.events if e.task.startswith("charge-")), None))
    zone.health(lambda values: values.get("charging") and float(values["mean_charge"]) > 0.15)
    zone.submit(move("t", (3, 0), (3, 28)))
    zone.until_state("t", Event.DONE)
    assert zone.until_state(trip, Event.DONE).detail in (
        "called off for task 't'",
        "made room for robot 'agv-2'",
    )


def test_the_mock_fleet_charges_and_stays_above_its_reserve(ros, tmp_path):
    problem = with_batteries(generate(3, 14, size=(20, 12), load=1.0), 200, chargers=1)
    (tmp_path / "shift.json").write_text(format_instance(problem, {}, tmp_path))
    demo = ros.run(
        sys.executable, "-m", "opmatsp_ros.nodes.demo", "shift.json", "--speedup", 30, "--result", "out.json"
    )
    assert demo.wait() == 0
    live = json.loads((tmp_path / "out.json").read_text())["allocator"]
    assert (len(live["log"]), live["lowest_charge"] >= 0.1) == (14, True)
    assert live["charges"]
