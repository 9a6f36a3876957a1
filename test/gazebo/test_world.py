import json
import math
import os
import shutil
import subprocess
from itertools import combinations
from xml.etree import ElementTree

import numpy as np
import pytest
import yaml
from hypothesis import given
from hypothesis.extra.numpy import array_shapes, arrays
from support import ROOT

from opmatsp_ros.cli.main import main
from opmatsp_ros.floor.grid.floor import MapFloor
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.gazebo.releases import RELEASES, release_for
from opmatsp_ros.gazebo.walls import MAX_BOXES, Walls
from opmatsp_ros.gazebo.world import world_sdf
from opmatsp_ros.model import Problem, Robot

EXAMPLES = ROOT / "examples"
ODD_IDS = ["12", "agv-3", 'a <b> & "c"', "größe", "building", "sun", "world", "__x__", "a::b", "bell\a"]


@pytest.fixture(scope="module")
def libsdformat(tmp_path_factory):
    """Returns what the library says of a file."""
    empty = tmp_path_factory.mktemp("sdf") / "empty.sdf"
    empty.write_text('<sdf version="1.8"><world name="empty"/></sdf>')
    for tool in filter(shutil.which, ("gz", "ign")):

        def check(path, tool=tool):
            result = subprocess.run([tool, "sdf", "-k", path], capture_output=True, text=True)
            return result.stdout + result.stderr

        if "Valid." in check(empty):
            return check
    reason = "libsdformat's checker is missing (Debian: libsdformat-dev and ignition-tools)"
    if os.environ.get("CI"):
        pytest.fail(reason)
    pytest.skip(reason)


def instance(folder, ids):
    robots = [{"id": name, "position": [index, 0]} for index, name in enumerate(ids)]
    (folder / "instance.json").write_text(json.dumps({"robots": robots, "tasks": []}))
    return folder / "instance.json"


def write(source, folder, *options):
    assert main(["world", str(source), "--out", str(folder), *options]) == 0
    world = ElementTree.parse(folder / "world.sdf").find("world")
    return world, yaml.safe_load((folder / "bridge.yaml").read_text())


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def covered(walls, points):
    """How many boxes hold each point."""
    turn = np.array([[math.cos(walls.yaw), -math.sin(walls.yaw)], [math.sin(walls.yaw), math.cos(walls.yaw)]])
    return (np.abs((points[:, None] - walls.centres) @ turn) < walls.sizes / 2).all(axis=2).sum(axis=1)


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("example", ["gazebo.yaml", "warehouse.yaml", None])
def test_libsdformat_accepts_the_world(libsdformat, tmp_path, release, example):
    source = EXAMPLES / example if example else instance(tmp_path, [*ODD_IDS, *map(str, range(20, 30))])
    write(source, tmp_path, "--gazebo", release)
    verdict = libsdformat(tmp_path / "world.sdf")
    assert "Valid." in verdict and "Warning" not in verdict, verdict


def test_libsdformat_refuses_a_broken_world(libsdformat, tmp_path):
    write(EXAMPLES / "gazebo.yaml", tmp_path)
    path = tmp_path / "world.sdf"
    path.write_text(path.read_text().replace("<child>left_wheel", "<child>no_wheel"))
    assert "Valid." not in libsdformat(path)


def test_robots_pods_and_stations_stand_where_the_instance_has_them(tmp_path):
    world, _ = write(EXAMPLES / "gazebo.yaml", tmp_path / "new" / "folder")
    given = yaml.safe_load((EXAMPLES / "gazebo.yaml").read_text())
    for robot in given["robots"]:
        assert numbers(world, f"model[@name='{robot['id']}']/pose")[:2] == robot["position"]
    for key in ("pod", "station", "target"):
        drawn = [numbers(visual, "pose")[:2] for visual in world.findall(f".//link[@name='{key}s']/visual")]
        assert sorted(map(tuple, drawn)) == sorted({tuple(t[key]) for t in given["tasks"] if key in t})
    assert world.find(".//uri") is None


@pytest.mark.parametrize(
    ("options", "library", "name", "message"),
    [
        ([], "gz-sim-diff-drive-system", "gz::sim::systems::DiffDrive", "gz.msgs.Twist"),
        (
            ["--gazebo", "fortress"],
            "ignition-gazebo-diff-drive-system",
            "ignition::gazebo::systems::DiffDrive",
            "ignition.msgs.Twist",
        ),
    ],
)
def test_the_bridge_joins_each_robots_plugins_to_its_topics(tmp_path, options, library, name, message):
    world, bridge = write(instance(tmp_path, ["12"]), tmp_path, *options)
    drive, truth = world.findall("model[@name='12']/plugin")
    entries = {entry.pop("ros_topic_name"): entry for entry in bridge}
    assert drive.attrib == {"filename": library, "name": name}
    assert entries.keys() == {"/clock", "robot_12/odom", "robot_12/cmd_vel"}
    assert entries["robot_12/cmd_vel"] == {
        "gz_topic_name": drive.findtext("topic"),
        "ros_type_name": "geometry_msgs/msg/Twist",
        "gz_type_name": message,
        "direction": "ROS_TO_GZ",
    }
    assert truth.get("name").endswith("::OdometryPublisher") and truth.findtext("odom_frame") == "map"
    assert entries["robot_12/odom"]["gz_topic_name"] == truth.findtext("odom_topic")
    assert truth.findtext("odom_topic") != drive.findtext("odom_topic")


def test_humble_gets_fortress_and_later_distributions_harmonic():
    assert [release_for(name) for name in ("humble", "jazzy", "kilted", "")] == [
        "fortress",
        *["harmonic"] * 3,
    ]


def test_ids_name_their_models_unless_sdformat_forbids_them(tmp_path, capsys):
    world, _ = write(instance(tmp_path, ODD_IDS), tmp_path)
    names = [model.get("name") for model in world.findall("model[plugin]")]
    assert names[:6] == ODD_IDS[:6]
    assert names[6:] == ["robot_world", "robot_robot___x__", "robot_a__b", "robot_bell_"]
    assert capsys.readouterr().err.count("SDFormat forbids") == 4


def test_however_many_robots_there_are_each_has_a_floor_and_touches_no_other(tmp_path):
    world, _ = write(instance(tmp_path, [f"r{i}" for i in range(40)]), tmp_path)
    mask = "surface/contact/collide_bitmask"
    decks = {
        round(numbers(deck, "pose")[2] + numbers(deck, "geometry/box/size")[2] / 2, 6): int(
            deck.findtext(mask)
        )
        for deck in world.findall(".//link[@name='floor']/collision")
    }
    robots = []
    for model in world.findall("model[plugin]"):
        wheel = model.find("link[@name='left_wheel']")
        level = round(numbers(wheel, "pose")[2] - numbers(wheel, "collision/geometry/sphere/radius")[0], 6)
        (bits,) = {int(part.findtext(mask)) for part in model.iter("collision")}
        assert bits & decks[level] & 0xFFFF
        robots.append((level, bits))
    assert len(robots) == 40
    assert not any(a[0] == b[0] and a[1] & b[1] for a, b in combinations(robots, 2))


@given(arrays(bool, array_shapes(min_dims=2, max_dims=2, max_side=9)))
def test_each_blocked_cell_is_in_one_box_and_no_free_cell_in_any(blocked):
    rows, columns = np.indices(blocked.shape).reshape(2, -1) + 0.5
    # With a quarter turn, columns run along y and rows against x.
    centres = np.stack([3 - 0.5 * rows, -2 + 0.5 * columns], axis=1)
    walls = Walls.of(Grid(blocked, 0.5, (3, -2, math.pi / 2)))
    assert covered(walls, centres).tolist() == blocked.ravel().tolist()


def test_a_speckled_map_gets_fewer_and_larger_boxes_that_still_cover_it():
    blocked = np.random.default_rng(1).random((301, 299)) < 0.02
    walls = Walls.of(Grid(blocked, 0.1))
    assert len(walls.sizes) <= MAX_BOXES < blocked.sum() and walls.overhang > 0
    assert covered(walls, (np.argwhere(blocked)[:, ::-1] + 0.5) * 0.1).all()


@pytest.mark.parametrize(
    ("radius", "position", "cause"),
    [(0.3, (0.5, 0.5), None), (0.0, (0.5, 0.5), "raise robot_radius"), (0.3, (1.02, 1), "'r' starts in")],
)
def test_walls_are_solid_unless_they_would_trap_a_robot(radius, position, cause, recwarn):
    blocked = np.zeros((40, 40), dtype=bool)
    blocked[10:, 20:22] = True
    problem = Problem([Robot("r", position)], [], MapFloor(Grid(blocked, 0.05), robot_radius=radius))
    walls = ElementTree.fromstring(world_sdf(problem, RELEASES["harmonic"])).find(".//link[@name='walls']")
    assert numbers(walls, "visual/pose")[:2] == pytest.approx([1.05, 1.25])
    assert numbers(walls, "visual/geometry/box/size")[:2] == pytest.approx([0.1, 1.5])
    assert len(walls.findall("collision")) == (cause is None)
    assert cause is None or cause in str(recwarn.pop(UserWarning).message)


@pytest.mark.parametrize(
    ("ids", "out", "cause"),
    [
        ([], "w", "at least one robot"),
        (["a-1", "a_1"], "w", "share the topics"),
        (["a"], "instance.json", "folder"),
    ],
)
def test_bad_input_exits_2_and_writes_nothing(tmp_path, capsys, ids, out, cause):
    source = instance(tmp_path, ids)
    assert main(["world", str(source), "--out", str(tmp_path / out)]) == 2
    assert cause in capsys.readouterr().err
    assert list(tmp_path.iterdir()) == [source]


def test_under_traffic_control_bodies_touch_each_other_on_one_deck_and_nothing_else():
    problem = Problem([Robot(f"r{i}", (i, 0)) for i in range(20)], [])
    world = ElementTree.fromstring(world_sdf(problem, RELEASES["harmonic"], traffic=True))
    masks = [(each.get("name"), int(each.findtext(".//collide_bitmask"))) for each in world.iter("collision")]
    hulls, others = ([mask for name, mask in masks if (name == "hull") == wanted] for wanted in (True, False))
    assert len(hulls) == 20 and len(set(hulls)) == len(set(others)) == 1 and not hulls[0] & others[0]
    assert [name for name, _ in masks if name.startswith("deck")] == ["deck_0"]
