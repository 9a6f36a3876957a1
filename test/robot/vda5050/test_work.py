"""Tasks, charging, cancelling, modes and errors, as orders and as what the allocator hears."""

import math

import pytest
from support.rig import move, pick
from support.traffic_rig import drawn
from support.vda_rig import VdaRig, ladder

from opmatsp_ros.dispatch import PodState, ReportState, TaskState
from opmatsp_ros.floor.open import OpenFloor

CARRY = [("pick", (8, 0)), ("drop", (16, 0))]
FATAL = {"errorType": "laser", "errorLevel": "FATAL", "errorDescription": "no scan"}


@pytest.fixture
def busy(tmp_path):
    """Makes a rig whose vehicle `v` has set off for task `t`."""

    def make(version="2.1.0", senses=True, start=(0, 0), **settings):
        rig = VdaRig(tmp_path, **settings)
        vehicle = rig.add("v", start, version=version, senses=senses)
        rig.submit(move("t", (8, 0), (16, 0)))
        rig.until(lambda: vehicle.position != start)
        return rig, vehicle

    return make


def base_of(order):
    return [node for node in order["nodes"] if node["released"]]


@pytest.mark.parametrize("traffic", [False, True])
@pytest.mark.parametrize("version", ["2.0.0", "2.1.0", "3.0.0"])
def test_a_move_is_a_pick_and_a_drop_that_each_end_a_base(version, traffic, busy):
    rig, vehicle = busy(version, start=(0, 4), traffic=traffic, horizon=2)
    rig.finish()
    assert vehicle.deeds == CARRY and not vehicle.rejections and not rig.warnings
    assert not any(node["actions"] for order in rig.orders() for node in order["nodes"][:-1])
    assert {message["version"] for _, message in rig.sent} == {version}
    assert {node["nodeId"] for order in rig.orders() for node in order["nodes"]} <= {
        *rig.floor.graph.node_ids
    }
    assert any(len(base_of(order)) < len(order["nodes"]) for order in rig.orders())


@pytest.mark.parametrize("traffic", [False, True])
def test_a_pick_task_stands_at_its_station_and_takes_the_pod_back(traffic, tmp_path):
    rig = VdaRig(tmp_path, traffic=traffic)
    vehicle = rig.add("v", (0, 0))
    rig.submit(pick("t", (4, 0), (6, 4), handling_time=20))
    rig.until(lambda: math.dist(vehicle.position, (6, 4)) < 1e-6)
    arrived = rig.now
    rig.until(lambda: math.dist(vehicle.position, (6, 4)) > 1e-6)
    assert 20 <= rig.now - arrived < 21
    rig.finish()
    assert vehicle.deeds == [("pick", (4, 0)), ("drop", (4, 0))]


@pytest.mark.parametrize(
    "floor", [OpenFloor(), drawn(".........", ".###.###.", ".........")[0]], ids=["open", "map"]
)
@pytest.mark.parametrize("traffic", [False, True])
def test_a_floor_without_a_graph_is_driven_by_temporary_nodes(floor, traffic, tmp_path):
    rig = VdaRig(tmp_path, floor, traffic)
    vehicle = rig.add("v", (0.05, 0))
    rig.submit(move("t", (2, 2), (8, 0)))
    rig.finish()
    assert vehicle.deeds == [("pick", (2, 2)), ("drop", (8, 0))] and not vehicle.rejections


def test_a_pod_is_not_picked_before_its_time(tmp_path):
    rig = VdaRig(tmp_path, traffic=True)
    vehicle = rig.add("v", (0, 0))
    vehicle.speed = 4
    rig.submit(move("t", (8, 0), (16, 0), not_before=rig.now + 30))
    rig.wait(29)
    assert vehicle.position == (8, 0) and not vehicle.deeds
    rig.finish(30)
    assert vehicle.deeds == CARRY


def test_a_vehicle_that_reports_every_30_s_and_answers_no_request_is_never_lost(tmp_path):
    rig = VdaRig(tmp_path, traffic=True)
    rig.add("v", (0, 0)).ignores.add("stateRequest")
    rig.until(lambda: rig.dispatcher.status().robots)
    for _ in range(100):
        rig.wait(1)
        assert not rig.dispatcher.status().lost
    rig.submit(move("t", (8, 0), (16, 0)))
    rig.finish(30)


def test_a_vehicle_that_falls_silent_with_no_last_will_is_lost_after_its_time_out(busy):
    rig, vehicle = busy()
    vehicle.is_on = False
    rig.wait(38)
    assert not rig.dispatcher.status().lost
    rig.wait(8)
    assert rig.event("t").state is TaskState.STRANDED
    assert rig.warnings == ["vehicle 'v': it has sent no state for 40 s"]


def test_a_state_revives_a_vehicle_that_never_says_that_it_is_online_again(busy):
    rig, vehicle = busy()
    rig.connect(vehicle, "CONNECTIONBROKEN")
    rig.finish(30)
    assert vehicle.deeds == CARRY


def test_a_cancelled_task_stops_the_vehicle_between_nodes_and_the_next_order_starts_there(busy):
    rig, vehicle = busy()
    rig.dispatcher.cancel(["t"], rig.now)
    rig.finish(5)
    assert "cancelOrder" in rig.instant_actions() and 0 < vehicle.position[0] < 1
    rig.submit(move("u", (8, 0), (16, 0)))
    rig.finish()
    assert vehicle.deeds == CARRY and not vehicle.rejections


@pytest.mark.parametrize("traffic", [False, True])
@pytest.mark.parametrize("x", [5, 7.85, 8, 9, 14])
def test_a_cancel_at_any_point_leaves_the_pod_where_the_allocator_thinks(x, traffic, busy):
    rig, vehicle = busy(senses=False, traffic=traffic)
    rig.until(lambda: vehicle.position[0] >= x)
    rig.dispatcher.cancel(["t"], rig.now)
    rig.finish()
    assert rig.pods == [(16, 0) if rig.event("t").state is TaskState.DONE else (8, 0)]
    assert vehicle.deeds.count(("pick", (8, 0))) <= 1 and (x > 5 or not vehicle.deeds)


def test_the_pod_counts_as_lifted_once_its_pick_is_in_the_base_so_the_task_is_not_diverted(busy):
    rig, vehicle = busy(lookahead=1)
    rig.until(lambda: rig.has_released("pick"))
    assert rig.reports[-1].pod is PodState.CARRIED and vehicle.position[0] < 8


def test_after_a_failed_pick_the_vehicle_has_nowhere_to_drive_on_to(busy):
    rig, vehicle = busy()
    vehicle.fails.add("pick")
    rig.finish()
    assert rig.event("t").state is TaskState.FAILED and "its pick has failed" in rig.event("t").detail
    assert vehicle.position == (8, 0) and not rig.has_released("drop")


def test_after_a_failed_drop_the_vehicle_waits_until_it_is_unloaded_and_the_task_requeued(busy):
    rig, vehicle = busy()
    vehicle.fails.add("drop")
    rig.until(lambda: rig.event("t").state is TaskState.STRANDED)
    rig.dispatcher.requeue(["t"], rig.now)
    rig.wait(10)
    assert "a load that is no task's" in rig.cause("v") and len(vehicle.deeds) == 1
    vehicle.is_laden, vehicle.fails = False, set()
    rig.pods.append((8, 0))
    rig.finish()
    assert rig.event("t").state is TaskState.DONE


def test_a_load_that_goes_missing_strands_its_task(busy):
    rig, vehicle = busy()
    rig.until(lambda: vehicle.position[0] > 8.5)
    vehicle.is_laden = False
    rig.until(lambda: rig.event("t").state is TaskState.STRANDED)
    assert rig.reports[-1].pod is PodState.MISPLACED


def test_loads_that_are_always_empty_can_be_ignored(busy):
    rig, vehicle = busy(ignore=frozenset({"loads"}))
    vehicle.report(loads=[])
    rig.finish()
    assert vehicle.deeds == CARRY and rig.event("t").state is TaskState.DONE


@pytest.mark.parametrize(
    ("state", "cause"),
    [
        ({"operatingMode": "MANUAL"}, "it is in operating mode MANUAL"),
        ({"errors": [FATAL]}, "it has the fatal error laser (no scan)"),
        ({"agvPosition": {"x": 0, "y": 0, "positionInitialized": False}}, "it is not localised"),
    ],
)
def test_a_disabled_vehicle_says_why_and_its_task_goes_to_another(state, cause, busy):
    rig, vehicle = busy(start=(0, 4))
    other = rig.add("other", (0, 0))
    vehicle.clear()
    vehicle.report(**state)
    rig.wait(0.2)
    rig.sent.clear()
    rig.finish()
    assert other.deeds == CARRY and rig.cause("v") == f"is paused: {cause}"
    assert not [
        topic for topic, _ in rig.sent if "/v/order" in topic or ("/v/" in topic and "MANUAL" in cause)
    ]


def test_a_laden_vehicle_goes_on_from_where_it_was_driven_by_hand(busy):
    rig, vehicle = busy(traffic=True)
    rig.until(lambda: vehicle.position[0] > 9)
    vehicle.clear()
    vehicle.position = 12, 4
    vehicle.report(operatingMode="MANUAL")
    rig.wait(100)
    assert "operating mode MANUAL" in rig.event("t").detail
    vehicle.report()
    rig.finish()
    assert vehicle.deeds == CARRY


def test_a_paused_vehicle_keeps_its_order_and_is_not_timed_out(busy):
    rig, vehicle = busy(drive_timeout=5)
    vehicle.report(paused=True)
    rig.wait(100)
    assert "it has been paused on the vehicle" in rig.event("t").detail
    vehicle.report()
    rig.finish()
    assert "cancelOrder" not in rig.instant_actions() and vehicle.deeds == CARRY


@pytest.mark.parametrize(
    ("version", "spoil", "cause"),
    [
        ("2.1.0", lambda v: v.refuses.add("pick"), "it has rejected its order: orderError"),
        ("3.0.0", lambda v: v.refuses.add("pick"), "it has rejected its order: INVALID_ORDER_ACTION"),
        ("2.1.0", lambda v: v.hangs.add("drive"), "it has come no nearer to node 'A2' in 6 s"),
        ("2.1.0", lambda v: v.hangs.add("pick"), "it has not finished its action in 7 s"),
        ("2.1.0", lambda v: v.ignores.add("order"), "it has not acknowledged its order in"),
        ("2.1.0", lambda v: v.clear(), "it has dropped its order before node"),
        (
            "3.0.0",
            lambda v: v.report(errors=[FATAL | {"errorLevel": "CRITICAL"}]),
            "the critical error laser",
        ),
    ],
)
def test_an_order_that_fails_fails_its_task_with_the_cause_and_leaves_the_pod(
    version, spoil, cause, tmp_path
):
    rig = VdaRig(tmp_path, drive_timeout=6, action_timeout=7)
    vehicle = rig.add("v", (0, 0), version=version)
    rig.submit(move("t", (8, 0), (16, 0)))
    rig.until(lambda: vehicle.position[0] > 0 or not ("dropped" in cause or "critical" in cause))
    spoil(vehicle)
    rig.until(lambda: rig.reports and rig.reports[-1].state is ReportState.FAILED, 30)
    assert cause in rig.reports[-1].detail and rig.reports[-1].pod is PodState.IN_PLACE


def test_a_vehicle_that_ignores_a_cancel_says_so_and_is_asked_again(busy):
    rig, vehicle = busy(drive_timeout=2)
    vehicle.hangs.add("drive")
    vehicle.ignores.add("cancelOrder")
    rig.wait(20)
    assert "it has not carried out cancelOrder" in rig.cause("v")
    vehicle.hangs, vehicle.ignores = set(), set()
    rig.finish()
    assert vehicle.deeds == CARRY


def test_a_vehicle_that_always_stops_short_of_its_nodes_names_the_allowance(tmp_path):
    rig = VdaRig(tmp_path, traffic=True)
    rig.add("v", (0, 0)).tolerance = 0.3
    rig.submit(pick("t", (4, 0), (8, 0), handling_time=1))
    rig.until(lambda: any("short of its node, and the allowance is 0.15" in each for each in rig.warnings))
    assert len(rig.orders()) < 10


def test_a_vehicle_that_forgets_each_finished_order_works_all_the_same(busy):
    rig, vehicle = busy(senses=False, traffic=True)
    while rig.dispatcher.get():
        rig.step()
        vehicle.forget_if_idle()
    assert vehicle.deeds == CARRY and not rig.warnings


@pytest.mark.parametrize("traffic", [False, True])
@pytest.mark.parametrize("version", ["2.1.0", "3.0.0"])
def test_a_low_vehicle_charges_and_is_told_to_stop_before_its_next_order(version, traffic, tmp_path):
    rig = VdaRig(tmp_path, ladder(charger="B0"), traffic)
    vehicle = rig.add("v", (0, 0), version=version, battery=11.5)
    rig.submit(move("t", (8, 0), (16, 0)))
    rig.until(lambda: vehicle.is_charging)
    rig.restart_master()
    rig.finish()
    assert vehicle.deeds == [("startCharging", (0, 4)), *CARRY] and not vehicle.rejections
    assert rig.instant_actions().count("stopCharging") == 1


def test_a_vehicle_can_be_told_to_stop_charging_by_its_next_order(tmp_path):
    rig = VdaRig(tmp_path, ladder(charger="B0"), charging="order")
    vehicle = rig.add("v", (0, 0), battery=11.5)
    rig.submit(move("t", (8, 0), (16, 0)))
    rig.until(lambda: rig.has_released("stopCharging"))
    assert vehicle.is_charging and "stopCharging" not in rig.instant_actions()
    assert [action["actionType"] for action in rig.orders()[-1]["nodes"][0]["actions"]] == ["stopCharging"]


@pytest.mark.parametrize(("charging", "place"), [("contact", (0, 4)), ("never", (0, 0))])
def test_a_vehicle_may_charge_with_no_action_or_not_at_all(charging, place, tmp_path):
    rig = VdaRig(tmp_path, ladder(charger="B0"), charging=charging)
    vehicle = rig.add("v", (0, 0), battery=11.5)
    rig.wait(20)
    assert vehicle.position == place and not vehicle.deeds


def test_a_vehicle_that_does_not_stop_charging_says_so(tmp_path):
    rig = VdaRig(tmp_path, action_timeout=5)
    vehicle = rig.add("v", (0, 0))
    vehicle.is_charging, vehicle.ignores = True, {"stopCharging"}
    rig.submit(move("t", (8, 0), (16, 0)))
    rig.until(lambda: "it has not stopped charging in 5 s" in rig.event("t").detail, 10)
    assert not rig.orders()


@pytest.mark.parametrize("version", ["2.0.0", "3.0.0"])
def test_a_held_vehicle_stands_with_its_pod_and_then_finishes(version, busy):
    rig, vehicle = busy(version, traffic=True)
    rig.until(lambda: vehicle.position[0] > 8.5)
    rig.control.hold("v")
    rig.wait(200)
    assert vehicle.position[0] <= 12 and vehicle.deeds == CARRY[:1]
    assert rig.event("t").state is TaskState.STARTED and "is held by an operator" in rig.event("t").detail
    rig.control.hold("v", False)
    rig.finish()
    assert vehicle.deeds == CARRY and not vehicle.rejections
