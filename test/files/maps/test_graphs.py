import json
import math
import warnings

import numpy as np
import pytest
import yaml
from support.graphs import FORMATS, RING, RING_EDGES, geojson, lif, rmf_building, rmf_nav, save

from opmatsp_ros import InputError
from opmatsp_ros.files import open_floor
from opmatsp_ros.files.budget import Budget
from opmatsp_ros.files.document import parse_yaml
from opmatsp_ros.files.maps.graphs import yaml_rows
from opmatsp_ros.floor.base import points
from opmatsp_ros.floor.lanes import graph
from opmatsp_ros.floor.lanes.graph import Action
from opmatsp_ros.floor.lanes.lanes import length_of

pytestmark = pytest.mark.filterwarnings("error")


def metres(floor, a, b):
    at = floor.landmarks.positions
    return floor.distances(points([at[a]]), points([at[b]])).item()


@pytest.fixture
def opened(tmp_path):
    return lambda document, name="site.json", **choices: open_floor(
        map=save(tmp_path / name, document), **choices
    )


@pytest.mark.parametrize("name", FORMATS)
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
def test_each_format_is_known_by_its_content_and_gives_the_same_ring(tmp_path, name, encoding):
    text = save(tmp_path / name, FORMATS[name](RING, RING_EDGES)).read_text()
    (tmp_path / "export.txt").write_bytes(text.replace("\n", "\r\n").encode(encoding))
    floor = open_floor("euclidean", tmp_path / "export.txt")
    assert floor.landmarks.positions["C"] == (10, 5)
    assert (metres(floor, "A", "B"), metres(floor, "B", "A")) == (10, 20)


def test_a_lif_file_keeps_what_orders_and_traffic_need(opened):
    document = lif(
        RING, RING_EDGES, stations=[{"stationId": "S", "stationName": "Pack", "interactionNodeIds": ["C"]}]
    )
    nodes, edges = (document["layouts"][0][key] for key in ("nodes", "edges"))
    charge = {
        "actionType": "startCharging",
        "blockingType": "SOFT",
        "actionParameters": [{"key": "v", "value": "48"}],
    }
    nodes[1]["vehicleTypeNodeProperties"][0] |= {"theta": 1.5, "actions": [charge | {"required": "True"}]}
    nodes[2]["vehicleTypeNodeProperties"][0]["theta"] = "None"
    edges[0]["vehicleTypeEdgeProperties"][0]["maxSpeed"] = 0.4
    floor = opened(document)
    read = floor.graph
    assert (read.node_ids, read.edge_ids[0], set(read.map_ids)) == (list(RING), "A-B", {"hall"})
    assert read.speed_limits.tolist() == [0.4, math.inf, math.inf, math.inf]
    assert read.node_details == {
        1: graph.Details((Action("startCharging", "SOFT", True, (("v", "48"),)),), heading=1.5)
    }
    assert floor.landmarks.roles == {"charger": ("B",), "station": ("S",)}
    assert floor.landmarks.positions["Pack"] == RING["C"]


def test_a_trajectory_gives_its_edge_its_length_and_its_course(opened):
    document = lif({"A": (2, 0), "B": (0, 2)}, "A=B")
    controls = [{"x": 2, "y": 0}, {"x": 2, "y": 2, "weight": 0.5**0.5}, {"x": 0, "y": 2}]
    curve = {"degree": 2, "knotVector": [0, 0, 0, 1, 1, 1], "controlPoints": controls}
    document["layouts"][0]["edges"][0]["vehicleTypeEdgeProperties"][0]["trajectory"] = curve
    floor = opened(document)
    assert (metres(floor, "A", "B"), metres(floor, "B", "A")) == pytest.approx((math.pi, 8**0.5), rel=1e-3)
    path = floor.path((2**0.5, 2**0.5), (0, 2))
    assert np.hypot(*path.T) == pytest.approx(2, abs=0.01)
    assert length_of(path) == pytest.approx(math.pi / 2, rel=1e-3)
    for fault, cause in (
        ({"knotVector": [0, 1]}, "is no valid NURBS"),
        ({"controlPoints": controls[:1] * 3}, "does not join"),
    ):
        document["layouts"][0]["edges"][0]["vehicleTypeEdgeProperties"][0]["trajectory"] = curve | fault
        with pytest.warns(UserWarning, match=f"'A-B' {cause}.*straight line"):
            assert metres(opened(document), "A", "B") == pytest.approx(8**0.5)


def two_levels_and_types():
    document = lif(RING, f"{RING_EDGES} B>A")
    ground = document["layouts"][0]
    for item in ground["nodes"] + ground["edges"]:
        (properties,) = (value for key, value in item.items() if key.endswith("Properties"))
        properties.append({"vehicleTypeId": "tug"})
    del ground["edges"][-1]["vehicleTypeEdgeProperties"][0]
    document["layouts"] += lif({"E": (0, 0), "F": (3, 0)}, "E=F", layoutId="upper")["layouts"]
    return document


def test_one_error_lists_every_choice_that_was_not_made(opened):
    with pytest.raises(
        InputError, match=r"--level.*'ground', 'upper'.*--vehicle-type.*'amr', 'tug'.*not supported"
    ):
        opened(two_levels_and_types())
    with pytest.raises(InputError, match="level 'roof' is not in the file, which has 'ground', 'upper'"):
        opened(two_levels_and_types(), level="roof")


def test_a_vehicle_type_has_only_its_own_edges_and_a_choice_with_one_option_is_made(opened):
    assert metres(opened(two_levels_and_types(), level="ground", vehicle_type="amr"), "B", "A") == 20
    assert metres(opened(two_levels_and_types(), vehicle_type="tug"), "B", "A") == 10
    assert metres(opened(two_levels_and_types(), level="upper"), "E", "F") == 3


def test_a_choice_that_the_format_does_not_have_gets_a_warning(opened):
    with pytest.warns(UserWarning, match="level has no effect on a Nav2 route graph"):
        opened(geojson(RING, RING_EDGES), level="L1")


def test_a_nav2_edge_runs_between_its_nodes_wherever_it_is_drawn_and_whatever_it_costs(opened):
    document = geojson(RING, f"{RING_EDGES} A>A A>B")
    edge = document["features"][4]
    edge["geometry"] = {"type": "MultiLineString", "coordinates": [[[50, 50], [90, 90]]]}
    edge["properties"] |= {
        "cost": 99,
        "overridable": False,
        "metadata": {"speed_limit": 40, "abs_speed_limit": 0.7},
    }
    floor = opened(document)
    assert metres(floor, "0", "1") == 10
    assert (floor.graph.speed_shares[0], floor.graph.speed_limits[0]) == (0.4, 0.7)


def test_an_rmf_graph_keeps_roles_limits_and_mutex_groups_and_drops_a_name_used_twice(opened):
    document = rmf_nav(RING, RING_EDGES)
    level = document["levels"]["L1"]
    level["vertices"][0][2] |= {"is_charger": True, "is_parking_spot": False, "mutex": "dock"}
    level["vertices"][1][2] |= {"is_parking_spot": True, "is_charger": ""}
    level["vertices"][3][2]["name"] = "C"
    level["lanes"][1][2] = {"speed_limit": 0.5, "mutex": "dock"}
    with pytest.warns(UserWarning, match="'C' each stand for several places"):
        floor = opened(document, "0.yaml")
    assert floor.landmarks.roles == {"charger": ("A",), "parking": ("B",)}
    assert list(floor.landmarks.positions) == ["A", "B", "v2", "v3"]
    read = floor.graph
    assert (read.node_details[0].mutex, read.edge_details[1].mutex, read.speed_limits[1]) == (
        "dock",
        "dock",
        0.5,
    )


def test_another_level_of_a_building_is_fitted_onto_the_reference_by_its_fiducials(opened):
    document = rmf_building(RING, RING_EDGES)
    levels = document["levels"]
    levels["L1"]["fiducials"] = [[0, 0, "west"], [200, 0, "east"]]

    def turned(row):
        return [7 - 2 * row[1], 9 + 2 * row[0], *row[2:]]

    upper = {key: [turned(row) for row in levels["L1"][key]] for key in ("vertices", "fiducials")}
    levels["L2"] = upper | {"lanes": [[2, 4, {"bidirectional": [4, True], "graph_idx": [2, 3]}]]}
    floor = opened(document, "site.building.yaml", graph=3)
    assert floor.lanes.positions == pytest.approx(np.array([RING["A"], RING["C"]]))
    assert metres(floor, "C", "A") == pytest.approx(125**0.5)


def changed(document, path, value):
    *keys, last = path
    inner = document
    for key in keys:
        inner = inner[key]
    if value is KeyError:
        del inner[last]
    else:
        inner[last] = value
    return document


@pytest.mark.parametrize(
    ("make", "path", "value", "message"),
    [
        (lif, ["layouts", 0, "nodes", 1, "nodePosition"], KeyError, "node 'B': nodePosition is missing"),
        (lif, ["layouts", 0, "nodes", 1, "nodePosition", "x"], "1,5", "node 'B': x must be a number"),
        (lif, ["layouts", 0, "nodes", 1, "nodePosition", "y"], math.nan, "node 'B': y nan is not a finite"),
        (lif, ["layouts", 0, "nodes", 1, "nodeId"], "A", "the id 'A' is used twice"),
        (lif, ["layouts", 0, "edges", 0, "endNodeId"], "Z", "edge 'A-B': endNodeId 'Z' is no node"),
        (lif, ["layouts", 0, "edges", 0], 7, "edge number 0: it is not laid out as the format says: 7"),
        (lif, ["layouts"], [], "it has no edges"),
        (geojson, ["features", 4, "properties", "endid"], 77, "edge 4: endid '77' is no node"),
        (geojson, ["features", 0, "properties", "frame"], "odom", "frames 'map', 'odom'"),
        (rmf_nav, ["levels", "L1", "lanes", 2, 1], -1, "lane number 2: its end -1 is not the index"),
        (rmf_nav, ["levels", "L1", "lanes", 0, 2], {"speed_limit": -2}, "speed_limit must be 0 or more"),
        (rmf_building, ["levels", "L1", "measurements"], KeyError, "no measurement"),
        (rmf_building, ["coordinate_system"], "wgs84", "use the nav graph"),
    ],
)
def test_a_fault_is_named_with_its_place(opened, make, path, value, message):
    with pytest.raises(InputError, match=message):
        opened(
            changed(make(RING, RING_EDGES), path, value), "0.yaml" if "rmf" in make.__name__ else "site.json"
        )


def paths_in(value, path=()):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield (*path, key)
        yield from paths_in(value[key], (*path, key))


@pytest.mark.parametrize("name", FORMATS)
def test_no_wrong_value_anywhere_gives_a_traceback(opened, name):
    text = json.dumps(FORMATS[name]({"A": (0, 0), "B": (4, 0)}, "A=B:e"))
    refused = 0
    for path in paths_in(json.loads(text)):
        for value in KeyError, None, "x", -1.5, [], [[1]], {"a": 1}:
            try:
                with warnings.catch_warnings():
                    warnings.simplefilter("ignore", UserWarning)
                    opened(changed(json.loads(text), path, value), name)
            except InputError:
                refused += 1
    assert refused > 50


@pytest.mark.parametrize("name", FORMATS)
def test_too_many_nodes_are_refused_before_anything_is_parsed(tmp_path, monkeypatch, name):
    monkeypatch.setattr(graph, "MAX_NODES", 3)
    path = save(tmp_path / name, FORMATS[name](RING, RING_EDGES))
    path.write_text(path.read_text() + "\n]]")
    with pytest.raises(InputError, match="nodes are more than the limit of 3"):
        open_floor(map=path)


@pytest.mark.parametrize("style", [None, False, True])
@pytest.mark.parametrize("make", [rmf_nav, rmf_building])
def test_cutting_the_rows_out_gives_what_the_yaml_parser_does(tmp_path, make, style):
    document = make(RING | {"a: long, name " * 9: (-1e-7, 3)}, RING_EDGES)
    shared = {"mutex": "x"}
    for lane in document["levels"]["L1"]["lanes"][:2]:
        lane[2] = shared
    plain = yaml.safe_dump(document, default_flow_style=style)
    for text in (
        plain,
        plain.replace("\n    - ", "\n    # a comment\n    - "),
        plain.replace("\n", " # c\n", 6),
    ):
        assert yaml_rows.parse_rows(tmp_path, text, 1000) == parse_yaml(tmp_path, text, Budget({}))


def test_the_yaml_parser_never_sees_the_numbers_of_a_generated_graph(tmp_path):
    nodes = {f"n{i}": (i, 0) for i in range(300)}
    document = rmf_nav(nodes, " ".join(f"n{i}=n{i + 1}" for i in range(299)))
    text = yaml.safe_dump(document, default_flow_style=None)
    assert len(yaml_rows.parse_rows(tmp_path, text, most_values=1500)["levels"]["L1"]["lanes"]) == 598


def test_a_keep_out_mask_closes_the_lanes_that_a_robot_would_overlap(tmp_path):
    (tmp_path / "mask.map").write_text("type octile\nheight 2\nwidth 6\nmap\n......\n.....@\n")
    path = save(tmp_path / "site.json", lif(RING, "A=B B=C C=D D=A"))
    with pytest.warns(UserWarning, match="touches no lane"):
        open_floor(map=path, keepout=tmp_path / "mask.map")
    assert metres(open_floor(map=path, keepout=tmp_path / "mask.map", robot_radius=1), "A", "B") == 20


def test_every_public_sample_loads_or_says_why_not(data):
    refusals = {}
    for path in [*data.glob("graphs/lif/*.json"), *data.glob("graphs/nav2/*"), *data.glob("graphs/rmf/*")]:
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore", UserWarning)
                assert open_floor(map=path).id.startswith("lanes-")
        except InputError as error:
            refusals[path.name] = "leaves a choice" in str(error)
    assert [name for name, is_choice in refusals.items() if not is_choice] == ["campus.building.yaml"]
    assert len(refusals) == 8


@pytest.mark.parametrize(
    ("name", "number", "level"),
    [("airport_terminal", 2, ""), ("office", 0, ""), ("warehouse_a", 0, ""), ("warehouse_b", 0, "")]
    + [("hotel", 0, level) for level in ("L1", "L2", "L3")],
)
def test_a_building_gives_the_metres_of_the_nav_graph_that_rmf_made_of_it(data, name, number, level):
    ours = open_floor(map=data / f"graphs/rmf/{name}.building.yaml", graph=number, level=level).graph
    theirs = open_floor(map=data / f"graphs/rmf/{name}.{number}.nav.yaml", level=level).graph
    assert ours.positions == pytest.approx(theirs.positions, abs=1e-9)
    assert (ours.node_ids, ours.edge_ids, ours.roles) == (theirs.node_ids, theirs.edge_ids, theirs.roles)
