"""npm's virtual vehicles on a real broker, with a real allocator. The vehicles' own states are the judge."""

import json
import sys
from contextlib import ExitStack

import pytest
from support import ROOT
from support.live_zone import Event, Zone, move

from examples.vda5050.referee import Referee
from examples.vda5050.stand import Broker, Vehicles
from opmatsp_ros import Task

pytestmark = pytest.mark.usefixtures("library")

HALL = ROOT / "examples" / "maps" / "hall.lif.json"
FAST = {"map": "hall", "speedup": 10}


def submit(zone, *carries):
    zone.submit(*(move(f"t{i}", pod, target) for i, (pod, target) in enumerate(carries)))
    return [Task(f"t{i}", "move", pod, target=target) for i, (pod, target) in enumerate(carries)]


def settings(folder, **defaults):
    (path := folder / "vehicles.json").write_text(
        json.dumps({"defaults": {"speed": 10, "lookahead": 1} | defaults})
    )
    return path


def test_each_pod_is_carried_once_though_the_node_the_allocator_the_broker_and_a_vehicle_are_killed(
    ros, tmp_path
):
    zone, referee = Zone(ros), Referee(tmp_path)
    allocator = {"map": HALL, "traffic": True, "stop_at_nodes": True, "journal": tmp_path / "journal"}
    with ExitStack() as stack:
        broker = stack.enter_context(Broker(tmp_path))
        own = {"map": HALL, "broker": broker.url, "vehicles": settings(tmp_path, charge_time=5)}
        zone.start(**allocator)
        node, vehicles = ros.start("vda5050", **own), {}
        for name, x, battery in ("a", 5, 0.9), ("b", 9, 0.9), ("c", 13, 0.12):
            traits = {
                "serial": name,
                "x": x,
                "y": 0,
                "battery": battery,
                "range": 1000,
                "charge_time": 50,
                "loss": 0.05,
            }
            traits |= FAST | {"body": str(tmp_path / f"{name}.body")}
            vehicles[name] = stack.enter_context(Vehicles(tmp_path, broker.url, [traits]))
        tasks = submit(
            zone, *(((x, y), (x, y + 4)) for x, y in ((7, 4), (15, 6), (15, 4), (7, 6))), ((19, 10), (19, 4))
        )
        for picks in range(1, 5):
            ros.until(lambda picks=picks: len(referee.carries()) >= picks)
            victim = node, zone.allocator, broker, vehicles[referee.carries()[-1][0]]
            victim[picks - 1].kill()
            if picks == 1:
                ros.start("vda5050", **own)
            elif picks == 2:
                zone.start(**allocator)
            else:
                victim[picks - 1].start()
        for task in tasks:
            zone.until_state(task.id, Event.DONE)
    assert referee.faults(tasks) == [] and referee.closest() >= 0.7
    assert ("c", "startCharging") in {deed[1:3] for deed in referee.deeds}


def test_the_library_as_published_works_by_settings_and_an_operator_sees_a_manual_vehicle(ros, tmp_path):
    zone, referee = Zone(ros), Referee(tmp_path)
    fleet = [
        FAST | {"serial": name, "x": x, "y": 0, "as_published": True} for name, x in (("1", 5), ("2", 9))
    ]
    with Broker(tmp_path) as broker, Vehicles(tmp_path, broker.url, fleet) as vehicles:
        zone.start(map=HALL, journal="memory", robot_timeout=5.0)
        path = settings(tmp_path, old_instant_actions=True, repeats_actions=False)
        node = ros.start("vda5050", map=HALL, broker=broker.url, vehicles=path)
        vehicles.report("2", operatingMode="MANUAL")
        zone.health(lambda values: values.get("robot 2") == "is paused: it is in operating mode MANUAL")
        status = ros.run(sys.executable, "-m", "opmatsp_ros", "status")
        broker.kill()
        broker.start()
        tasks = submit(zone, ((7, 4), (7, 8)))
        zone.until_state("t0", Event.DONE)
        assert status.wait() == 0 and broker.url in status.log
    assert referee.faults(tasks) == [] and "nothing keeps them apart" in node.log


def test_the_referee_finds_a_pod_that_is_picked_twice_or_never_and_vehicles_that_meet(tmp_path):
    referee, task = Referee(tmp_path), Task("t", "move", (0, 0), target=(4, 0))

    def hear(vehicle, time, x, kind=None):
        actions = (
            [{"actionId": f"{vehicle}{time}", "actionType": kind, "actionStatus": "FINISHED"}] if kind else []
        )
        referee.hear(vehicle, {"time": time, "agvPosition": {"x": x, "y": 0}, "actionStates": actions})

    assert referee.faults([task]) == ["the pod of task t was not carried"]
    for state in ("a", 0, 0, "pick"), ("a", 4, 4, "drop"), ("b", 0, 4):
        hear(*state)
    assert referee.faults([task]) == []
    hear("b", 4, 0, "pick")
    assert referee.faults([task]) == ["b carried a pod from (0, 0) to None for no task"]
    assert referee.closest() == pytest.approx(0)
