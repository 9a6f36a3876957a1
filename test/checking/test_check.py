import json

import pytest
from PIL import Image
from support import ROOT
from support.graphs import RING, RING_EDGES, lif, rmf_building, save

from opmatsp_ros.checking import check
from opmatsp_ros.cli.main import main


def found(report, problem=True):
    return [(each.kind, each.message) for each in report.findings if each.problem == problem]


@pytest.mark.parametrize("example", ["hall.yaml", "warehouse.yaml", "wave.json", "maps/hall.lif.json"])
def test_the_examples_have_no_problem(example, capsys):
    assert main(["check", str(ROOT / "examples" / example)]) == 0
    assert "No problems found" in capsys.readouterr().out


def test_traps_entries_and_parts_cut_off_are_named_with_the_edges_at_fault(tmp_path):
    nodes = RING | {name: (20 + 3 * i, 0) for i, name in enumerate("STUVWX")}
    report = check(map=save(tmp_path / "site.json", lif(nodes, f"{RING_EDGES} C>S S=T U>D V=W")))
    assert found(report) == [
        ("one-way trap", "a robot can drive to the nodes 'S', 'T' by the edge 'C-S', and never get back"),
        ("no way in", "no robot can drive to the node 'U'; the edge 'U-D' leads only away"),
        ("cut off", "no lane leads between the rest of the site and the nodes 'V', 'W'"),
    ]
    assert found(report, problem=False) == [("no lanes", "no lane touches the node 'X'")]


def test_every_bad_location_task_and_robot_is_listed_in_one_run(tmp_path, capsys):
    save(tmp_path / "site.json", lif(RING | {"X": (20, 0)}, f"{RING_EDGES} B>X"))
    (tmp_path / "site.yaml").write_text("""
        map: site.json
        locations: [{name: FAR, position: [5, -9]}, {name: END, position: X}, {name: TYPO, position: Q}]
        robots: [{id: r1, position: A}, {id: r2, position: FAR}]
        tasks:
        - {id: t1, kind: pick, pod: A, station: ENDE}
        - {id: t2, kind: move, pod: A, target: END}
        - {id: t3, kind: move, pod: A, target: B, needs: [lift]}
        - {id: t4, kind: move, pod: A, target: B}
    """)
    assert main(["check", str(tmp_path / "site.yaml"), "--json", "--plot", str(tmp_path / "site.png")]) == 1
    messages = [each["message"] for each in json.loads(capsys.readouterr().out)["findings"]]
    expected = [
        "location 'TYPO': 'Q' is not a known location",
        "task 't1': 'ENDE' is not a known location; did you mean 'END'?",
        "a robot can drive to the node 'X'",
        "'FAR' (5, -9) is 9.00 m from the nearest lane",
        "'END' (20, 0) is in a one-way trap",
        "'t2': its target is in a one-way dead end",
        "'t3': no robot has all that it needs: lift",
        "'r2': its position at 'FAR' (5, -9) is 9.00 m from",
    ]
    assert [message[: len(start)] for message, start in zip(messages, expected, strict=True)] == expected
    colors = {color for _, color in Image.open(tmp_path / "site.png").convert("RGB").getcolors(10**6)}
    assert (0xC6, 0x28, 0x28) in colors


def test_a_lane_that_passes_a_buildings_wall_too_closely_is_found(tmp_path):
    document = rmf_building(RING, RING_EDGES)
    document["levels"]["L1"]["walls"] = [[0, 1, {}]]
    path = save(tmp_path / "site.building.yaml", document)
    assert found(check(map=path, robot_radius=0.9)) == []
    ((kind, message),) = found(check(map=path, robot_radius=1.01))
    assert kind == "narrow aisle"
    assert message.startswith("the lane between 'A' and 'B' passes 1.00 m from a wall")


def nav2_map(folder, walls):
    """20 x 10 m at 0.1 m. Each wall is (x, y, to x, to y)."""
    image = Image.new("L", (200, 100), 254)
    for box in walls:
        image.paste(0, [round(10 * value) for value in box])
    image.transpose(Image.Transpose.FLIP_TOP_BOTTOM).save(folder / "map.png")
    keys = "resolution: 0.1\norigin: [0, 0, 0]\nnegate: 0\noccupied_thresh: 0.65\nfree_thresh: 0.196"
    (folder / "map.yaml").write_text(f"image: map.png\n{keys}")
    return folder / "map.yaml"


def test_an_aisle_narrower_than_the_robot_is_found_with_its_width(tmp_path):
    path = nav2_map(tmp_path, [(5, 2, 15, 4), (5, 4.8, 15, 7)])
    assert found(check(map=path, robot_radius=0.3)) == []
    (finding,) = check(map=path, robot_radius=0.5).findings
    assert "is about 0.8 m wide, too narrow for a robot_radius of 0.5 m" in finding.message
    assert finding.points[0] == pytest.approx((10, 4.4), abs=0.1)


def test_a_door_too_narrow_is_found_with_the_room_and_the_location_behind_it(tmp_path):
    path = nav2_map(tmp_path, [(15, 0, 15.1, 4), (15, 4.7, 15.1, 10)])
    (tmp_path / "places.csv").write_text("name,x,y\nHALL,2,2\nROOM,18,5\n")
    report = check(map=path, robot_radius=0.5, locations=tmp_path / "places.csv")
    assert [kind for kind, _ in found(report)] == ["cut off", "narrow aisle", "unreachable location"]
    assert report.findings[1].points[0] == pytest.approx((15, 4.35), abs=0.2)
    assert (
        "'ROOM' (18, 5) is walled off from the rest of the site by gaps too narrow"
        in report.findings[2].message
    )


def test_a_maps_warning_is_a_note(tmp_path):
    report = check(map=nav2_map(tmp_path, []), robot_radius=0.07)
    assert [kind for kind, _ in found(report, problem=False)] == ["warning"]


def test_the_door_of_a_room_that_is_hardly_larger_than_the_robot_is_found():
    report = check(map=ROOT / "examples/maps/warehouse.yaml", robot_radius=0.9)
    assert [kind for kind, _ in found(report)] == ["cut off", "narrow aisle"]


def test_a_name_that_a_location_moves_and_lanes_that_a_mask_closes_are_noted(tmp_path):
    (tmp_path / "places.csv").write_text("name,x,y\nA,10,5\nB,10,0\n")
    (tmp_path / "mask.map").write_text("type octile\nheight 1\nwidth 6\nmap\n.....@\n")
    path = save(tmp_path / "site.json", lif(RING, "A=B B=C C=D D=A"))
    report = check(map=path, locations=tmp_path / "places.csv", keepout=tmp_path / "mask.map")
    assert found(report, problem=False) == [
        ("keep-out", "the mask closes the edges 'A-B', 'B-A'"),
        ("moved name", "'A' (10, 5) is listed, and wins over the graph's place of that name at (0, 0)"),
    ]
