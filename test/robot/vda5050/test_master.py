"""Whose messages count, and what bad ones do."""

import json
from copy import deepcopy

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from support.graphs import RING, RING_EDGES, lif, save
from support.rig import move
from support.vda_rig import VdaRig, ladder
from support.vda_vehicle import StrictVehicle

from opmatsp_ros.files import open_floor
from opmatsp_ros.robot.vda5050.master import Master
from opmatsp_ros.robot.vda5050.settings import FleetSettings, VehicleSettings


def state_of(serial, version="2.1.0", **fields):
    return StrictVehicle(serial, (0, 4), [], version).advance(0) | fields


def as_bytes(message):
    return json.dumps(message).encode()


@pytest.mark.parametrize(
    ("topic", "payload", "cause"),
    [
        ("acme/x/state", b"{", "not valid JSON"),
        ("acme/v/state", b"\xff\xfe\x00", "not valid JSON"),
        ("acme/x/state", b"[" * 100_000, "not valid JSON"),
        ("acme/x/factsheet", b"[1]", "not a JSON object"),
        ("acme/v/state", b" " * 2**21, "larger than the limit of 1 MiB"),
        ("acme/v/state", b'{"version": "2.1.0"}', "it has no operatingMode"),
        ("acme/v/state", as_bytes(state_of("v", nodeStates=7)), "its nodeStates is no list"),
        ("acme/x/state", as_bytes(state_of("x", "1.1.0")), "2.0, 2.1 and 3.0 are supported"),
        ("acme/x/state", as_bytes(state_of("v")), "its serialNumber is 'v', unlike its topic's"),
        ("rival/v/state", as_bytes(state_of("v")), "its serial number is taken by 'uagv/v2/acme/v'"),
        ("acme/v/connection", b'{"version": "2.1.0", "connectionState": 3}', "its connectionState is '3'"),
        (f"acme/{'x' * 300}/state", as_bytes(state_of("")), "1 to 100 characters"),
        ("acme//state", as_bytes(state_of("")), "1 to 100 characters"),
    ],
    ids=lambda value: str(value)[:20],
)
def test_a_bad_message_gets_one_warning_and_harms_nobody(topic, payload, cause, tmp_path):
    rig = VdaRig(tmp_path)
    vehicle = rig.add("v", (0, 0))
    rig.submit(move("t", (4, 0), (8, 0)))
    for _ in range(12):
        rig.wait(1)
        rig.master.hear(f"uagv/v2/{topic}", payload, False, rig.now)
    assert not rig.dispatcher.get() and len(vehicle.deeds) == 2 and list(rig.master.vehicles) == ["v"]
    (warning,) = rig.warnings
    assert cause in warning


JUNK = st.recursive(
    st.none() | st.booleans() | st.integers() | st.floats() | st.text(st.characters(), max_size=5),
    lambda inner: (
        st.lists(inner, max_size=2)
        | st.dictionaries(
            st.sampled_from(["x", "actionId", "actionType", "errorReferences", "released"]), inner
        )
    ),
    max_leaves=5,
)


@settings(max_examples=150)
@given(data=st.data())
def test_no_value_in_a_state_or_a_factsheet_raises_an_error(data, tmp_path_factory):
    master = Master(ladder(), FleetSettings(), tmp_path_factory.getbasetemp(), lambda *_: None, str.encode)
    sheet = {
        "version": "2.1.0",
        "physicalParameters": {"speedMax": 1},
        "protocolFeatures": {"optionalParameters": []},
        "protocolLimits": {"timing": 1, "maxArrayLens": 1},
    }
    for now, (kind, whole) in enumerate(
        [("factsheet", sheet), *[("state", state_of("v", velocity={"vx": 0}))] * 2]
    ):
        holder = message = deepcopy(whole)
        key = data.draw(st.sampled_from(sorted(holder)))
        if isinstance(holder[key], dict) and data.draw(st.booleans()):
            holder, key = holder[key], data.draw(st.sampled_from(sorted(holder[key])))
        holder[key] = data.draw(JUNK)
        master.hear(f"uagv/v2/acme/v/{kind}", as_bytes(message), False, now)
        master.step(now)
        for vehicle in master.vehicles.values():
            seen = vehicle.sighting()
            assert seen is None or (seen.robot.speed > 0 and seen.cause.isprintable())


def test_numbers_as_text_and_missing_fields_are_read(tmp_path):
    rig = VdaRig(tmp_path)
    state = {
        "version": "2.0",
        "operatingMode": "automatic",
        "lastNodeId": "B1",
        "batteryState": {"batteryCharge": "55"},
    }
    rig.master.hear("uagv/v1/acme/12/state", as_bytes(state), False, rig.now)
    rig.master.step(rig.now)
    robot = rig.master.vehicles["12"].sighting().robot
    assert (robot.position, robot.battery) == ((4, 4), 0.55)
    assert {topic for topic, _ in rig.sent} == {"uagv/v1/acme/12/instantActions"}


def test_the_speed_and_the_range_come_from_what_a_vehicle_reports(tmp_path):
    rig = VdaRig(tmp_path)
    vehicle = rig.add("v", (0, 0))
    for vx, speed in (0.01, 1.0), (0.3, 0.5), (0.0, 0.5):
        vehicle.report(velocity={"vx": vx, "vy": vx * 4 / 3})
        rig.wait(0.2)
        assert (rig.dispatcher.robots()[0].speed, rig.dispatcher.robots()[0].range) == (speed, 1000)


def test_a_retained_state_is_not_believed(tmp_path):
    rig = VdaRig(tmp_path)
    rig.master.hear("uagv/v2/acme/v/state", as_bytes(state_of("v")), True, rig.now)
    assert not rig.master.vehicles


@pytest.mark.parametrize(("map_id", "tasks"), [("", 1), ("upstairs", 0)])
def test_a_vehicle_on_another_map_is_left_alone_unless_that_is_its_name_for_ours(map_id, tasks, tmp_path):
    floor = open_floor(map=str(save(tmp_path / "site.json", lif(RING, RING_EDGES))))
    rig = VdaRig(tmp_path, floor, map_id=map_id)
    rig.add("v", (0, 0), map_id="upstairs")
    rig.submit(move("t", (10, 0), (10, 5)))
    rig.wait(40)
    assert len(rig.dispatcher.get()) == tasks
    assert {node["nodePosition"]["mapId"] for order in rig.orders() for node in order["nodes"]} <= {
        "upstairs"
    }
    assert ["on map 'upstairs', not 'hall'" in warning for warning in rig.warnings] == [True] * tasks


def test_a_vehicle_that_is_not_managed_is_sent_nothing(tmp_path):
    rig = VdaRig(tmp_path, managed=False)
    rig.add("v", (0, 0))
    rig.wait(5)
    assert not rig.sent and not rig.master.vehicles


@pytest.mark.parametrize(("count", "traffic", "warnings"), [(1, False, 0), (2, False, 1), (2, True, 0)])
def test_several_vehicles_without_traffic_control_get_one_warning(count, traffic, warnings, tmp_path):
    rig = VdaRig(tmp_path, traffic=traffic)
    for i in range(count):
        rig.add(f"v{i}", (4 * i, 0))
    rig.wait(5)
    assert ["nothing keeps them apart" in each for each in rig.warnings] == [True] * warnings


def test_at_the_first_start_nobody_drives_until_each_vehicle_that_is_online_has_said_where_it_is(tmp_path):
    rig = VdaRig(tmp_path, traffic=True)
    rig.add("v", (0, 0))
    late = rig.add("late", (4, 0))
    late.ignores.add("stateRequest")
    late.advance(0)
    rig.submit(move("t", (0, 0), (8, 0)))
    rig.wait(25)
    assert not rig.orders() and "it waits to hear from 'late'" in rig.cause("v")
    rig.finish()
    assert rig.closest >= 0.7


def test_two_vehicles_with_one_serial_number_are_sent_no_orders(tmp_path):
    rig = VdaRig(tmp_path)
    vehicle = rig.add("v", (0, 0))
    for count in range(10):
        rig.tell(vehicle, "state", state_of("v", headerId=1000 + count))
        vehicle.report()
        rig.wait(0.2)
    rig.submit(move("t", (4, 0), (8, 0)))
    rig.wait(2)
    assert not rig.orders() and "two vehicles seem to send under its serial number" in rig.cause("v")


def test_a_vehicle_that_comes_back_with_another_version_and_prefix_is_answered_there(tmp_path):
    rig = VdaRig(tmp_path)
    old = rig.add("v", (0, 0))
    rig.wait(5)
    rig.kill(old)
    new = rig.add("v", (0, 0), version="3.0.0")
    rig.submit(move("t", (4, 0), (8, 0)))
    rig.finish()
    assert len(new.deeds) == 2 and rig.sent[-1][0].startswith("vda5050/v3/")


def test_settings_for_a_serial_number_that_is_only_spelt_otherwise_are_pointed_out(tmp_path):
    entries = dict.fromkeys(["AGV-04", "agv5", "agv-6", "agv6"], VehicleSettings())
    master = Master(ladder(), FleetSettings(vehicles=entries), tmp_path, lambda *_: None, lambda _: None)
    for serial in "agv4", "agv6", "agv7":
        master.hear(
            f"uagv/v2/acme/{serial}/state", b'{"version": "2.1.0", "operatingMode": "MANUAL"}', False, 0.0
        )
    assert master.misspelt() == [
        "the settings name 'AGV-04', which is not heard, and not 'agv4'; is that meant?"
    ]


def test_a_sender_of_junk_is_listed_only_while_it_sends(tmp_path):
    master = Master(ladder(), FleetSettings(), tmp_path, lambda *_: None, lambda _: None)
    master.hear("uagv/v2/acme/junk/state", b"x", False, 0.0)
    assert [master.step(now) or list(master.ignored) for now in (39.0, 41.0)] == [["junk"], []]
