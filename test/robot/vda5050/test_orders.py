"""What is sent: the official schemas, and what a LIF file and a factsheet put into an order."""

import json
import math

import pytest
from support.graphs import lif, save
from support.rig import move
from support.vda_rig import VdaRig

from opmatsp_ros.files import open_floor

NODES = {"A": (0, 0), "B": (4, 0), "C": (8, 4), "D": (8, 8)}
CURVE = {
    "degree": "2",
    "knotVector": [0, 0, 0, 2, 2, 2],
    "controlPoints": [{"x": 8, "y": 4}, {"x": 8, "y": 0, "weight": math.sqrt(0.5)}, {"x": 4, "y": 0}],
}


def action(kind, requirement, **parameters):
    given = [{"key": key, "value": value} for key, value in parameters.items()]
    return {
        "actionType": kind,
        "blockingType": "HARD",
        "requirementType": requirement,
        "actionParameters": given,
    }


def drive(folder, version="2.1.0", factsheet=None, traffic=False, **settings):
    """From A to D on a site that uses all that LIF offers. The trajectory is written backwards."""
    site = lif(NODES, "A=B B=C C=D")
    nodes = {n["nodeId"]: n["vehicleTypeNodeProperties"][0] for n in site["layouts"][0]["nodes"]}
    edges = {e["edgeId"]: e["vehicleTypeEdgeProperties"][0] for e in site["layouts"][0]["edges"]}
    nodes["B"]["actions"] = [action("beep", "REQUIRED"), action("wave", "OPTIONAL")]
    nodes["D"] |= {"theta": 4.0, "actions": [action("drop", "CONDITIONAL", stationType="rack", height="1.5")]}
    nodes["C"]["actions"] = [action("startCharging", "REQUIRED")]
    edges["A-B"] |= {
        "maxSpeed": 0.5,
        "vehicleOrientation": math.pi,
        "orientationType": "TANGENTIAL",
        "maxHeight": "2",
    }
    edges["B-C"]["trajectory"] = edges["C-B"]["trajectory"] = CURVE
    rig = VdaRig(folder, open_floor(map=str(save(folder / "site.json", site))), traffic, **settings)
    vehicle = rig.add("v", (0, 0), version=version, map_id="hall")
    if factsheet:
        rig.tell(vehicle, "factsheet", {"version": version} | factsheet)
    rig.submit(move("t", NODES["A"], NODES["D"]))
    rig.finish()
    assert not vehicle.rejections and rig.pods == [NODES["D"]]
    return rig


def last(rig, kind):
    """Each node or edge by its id, as it was last released."""
    listed = (each for order in rig.orders() for each in order[f"{kind}s"] if each["released"])
    return {each[f"{kind}Id"]: each for each in listed}


def parameters(node):
    return {each["key"]: each["value"] for each in node["actions"][-1]["actionParameters"]}


@pytest.mark.parametrize(("version", "folder"), [("2.0.0", "2.1.0"), ("2.1.0", "2.1.0"), ("3.0.0", "3.0.0")])
def test_all_that_is_sent_and_the_test_vehicles_states_fit_the_official_schemas(
    version, folder, data, tmp_path
):
    jsonschema = pytest.importorskip("jsonschema")
    schemas = {
        name: json.loads((data / "vda5050" / folder / f"{name}.schema").read_text())
        for name in ("order", "instantActions", "state")
    }
    rig = drive(tmp_path, version, horizon=2, lookahead=1)
    vehicle = rig.vehicles["v"]
    rig.submit(move("back", (8, 6), (0, 0)))
    rig.wait(1)
    rig.dispatcher.cancel(["back"], rig.now)
    rig.finish()
    vehicle.is_charging = True
    rig.submit(move("again", (8, 6), (0, 0)))
    vehicle.report()
    rig.finish()
    assert {"cancelOrder", "stopCharging", "stateRequest", "factsheetRequest"} <= set(rig.instant_actions())
    vehicle.report()
    for topic, message in (*rig.sent, ("state", vehicle.advance(0))):
        schema = schemas[topic.rpartition("/")[2]]
        jsonschema.Draft202012Validator(schema).validate(message)
        assert set(keys_in(message)) <= set(keys_in(schema))
    for kind in "order", "instantActions":
        ids = [message["headerId"] for topic, message in rig.sent if topic.endswith(kind)]
        assert ids == list(range(len(ids)))


def keys_in(value):
    """The schemas allow any further key, and so would pass a misspelt one."""
    if isinstance(value, dict):
        yield from value
    for inner in value.values() if isinstance(value, dict) else value if isinstance(value, list) else ():
        yield from keys_in(inner)


def test_an_order_has_the_sites_own_ids_limits_headings_and_curves(tmp_path):
    rig = drive(tmp_path)
    nodes, edges = last(rig, "node"), last(rig, "edge")
    assert (list(nodes), list(edges)) == (list("ABCD"), ["A-B", "B-C", "C-D"])
    assert nodes["D"]["nodePosition"] == {
        "x": 8,
        "y": 8,
        "mapId": "hall",
        "theta": pytest.approx(4 - math.tau),
    }
    wanted = {
        "maxSpeed": 0.5,
        "orientation": math.pi,
        "orientationType": "TANGENTIAL",
        "rotationAllowed": True,
        "maxHeight": 2,
    }
    assert wanted.items() <= edges["A-B"].items() and not wanted.keys() & edges["C-D"].keys()
    curve = edges["B-C"]["trajectory"]
    assert (curve["degree"], curve["knotVector"]) == (2, [0, 0, 0, 1, 1, 1])
    assert [(point["x"], point["y"]) for point in curve["controlPoints"]] == [(4, 0), (8, 0), (8, 4)]


def test_version_3_has_its_own_names(tmp_path):
    edge = last(drive(tmp_path, "3.0.0"), "edge")["A-B"]
    assert (
        edge["maximumSpeed"],
        edge["maximumMobileRobotHeight"],
        edge["reachOrientationBeforeEntering"],
    ) == (0.5, 2, False)


def test_action_parameters_come_from_the_node_or_else_from_the_settings(tmp_path):
    rig = drive(
        tmp_path, pick={"lhd": "fork", "loadType": None}, drop={"stationType": "floor", "loadType": "BOX"}
    )
    assert parameters(rig.orders()[0]["nodes"][0]) == {"stationType": "floor", "lhd": "fork"}
    assert parameters(last(rig, "node")["D"]) == {"stationType": "rack", "loadType": "BOX", "height": 1.5}


def test_a_required_action_is_done_once_in_passing_and_no_other(tmp_path):
    rig = drive(tmp_path, lookahead=0.1)
    assert [kind for kind, _ in rig.vehicles["v"].deeds] == ["pick", "beep", "drop"]


def test_a_vehicle_that_drives_straight_gets_a_curve_as_nodes_and_stays_on_its_released_path(tmp_path):
    rig = drive(tmp_path, traffic=True, follows_curves=False)
    bends = [node["nodePosition"] for name, node in last(rig, "node").items() if name not in NODES]
    assert len(bends) > 10 and all(math.dist((at["x"], at["y"]), (4, 4)) == pytest.approx(4) for at in bends)
    assert not rig.warnings and not any("trajectory" in edge for edge in last(rig, "edge").values())


def test_a_part_of_a_lane_keeps_the_lanes_speed_limit(tmp_path):
    edges = last(
        drive(tmp_path, traffic=True, whole_lanes=False, follows_curves=False, lookahead=0.5), "edge"
    )
    parts = [edge for name, edge in edges.items() if name.startswith("A-at_") or name.endswith("0.000-B")]
    assert [edge["maxSpeed"] for edge in parts] == [0.5, 0.5]


def test_a_factsheet_limits_the_fields_and_the_nodes_of_an_order(tmp_path):
    factsheet = {
        "physicalParameters": {"speedMax": 1.25},
        "protocolFeatures": {
            "optionalParameters": [{"parameter": "order.edges.maxSpeed", "support": "SUPPORTED"}]
        },
        "protocolLimits": {"maxArrayLens": {"order.nodes": 2}},
    }
    rig = drive(tmp_path, factsheet=factsheet, lookahead=60)
    sent = set(keys_in(rig.orders()))
    assert "maxSpeed" in sent and not sent & {"theta", "orientation", "trajectory"}
    assert (
        max(len(order["nodes"]) for order in rig.orders()) == 2 and rig.dispatcher.robots()[0].speed == 1.25
    )


def test_settings_leave_out_fields_and_add_the_old_key_for_instant_actions(tmp_path):
    rig = drive(tmp_path, omit=frozenset({"maxSpeed"}), old_instant_actions=True)
    assert "maxSpeed" not in set(keys_in(rig.orders()))
    assert all(
        m["instantActions"] == m["actions"] for topic, m in rig.sent if topic.endswith("instantActions")
    )
