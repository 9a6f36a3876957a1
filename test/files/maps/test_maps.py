import math
import re
import shutil
import warnings
from array import array

import numpy as np
import pytest
from PIL import Image
from support import FIXTURES

from opmatsp_ros.errors import InputError
from opmatsp_ros.files import floor_from_grid, load, open_floor
from opmatsp_ros.files.maps.nav2 import read_nav2
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.model import Costs

KEYS = {"resolution": 0.05, "origin": [0, 0, 0], "negate": 0, "occupied_thresh": 0.65, "free_thresh": 0.196}


@pytest.fixture
def nav2(tmp_path):
    def write(pixels, name="floor.png", **keys):
        if isinstance(pixels, bytes):
            (tmp_path / name).write_bytes(pixels)
        else:
            image = pixels if isinstance(pixels, Image.Image) else Image.fromarray(np.array(pixels, np.uint8))
            image.save(tmp_path / name)
        path = tmp_path / f"{name}.yaml"
        keys = {"image": name} | KEYS | keys
        path.write_text("".join(f"{key}: {value}\n" for key, value in keys.items() if value is not None))
        return path

    return write


@pytest.mark.parametrize(
    ("keys", "expected"),
    [
        # Shades 0, 89, 90, 150, 205 and 206 are occupied with chances 1, .651, .647, .412, .1961 and .192.
        ({}, [100, 100, -1, -1, -1, 0]),
        ({"mode": "Scale"}, [100, 100, 99, 48, 0, 0]),
        ({"mode": "raw"}, [0, 89, 90, -1, -1, -1]),
        ({"mode": "raw", "negate": 1}, [0, 89, 90, -1, -1, -1]),
        ({"negate": 1}, [0, -1, -1, -1, 100, 100]),
        ({"negate": "true"}, [0, -1, -1, -1, 100, 100]),
        ({"free_thresh": 0.25}, [100, 100, -1, -1, 0, 0]),
        ({"occupied_thresh": 1}, [100, -1, -1, -1, -1, 0]),
    ],
)
@pytest.mark.parametrize("name", ["floor.pgm", "floor.png"])
def test_shades_become_occupancy_as_in_nav2(nav2, name, keys, expected):
    assert read_nav2(nav2([[0, 89, 90, 150, 205, 206]], name, **keys)).cells.tolist() == [expected]


def test_colour_counts_by_its_brightness_and_any_transparency_is_unknown(nav2):
    # Yellow, green and red have the lumas 226, 150 and 76.
    pixels = [[(255, 255, 0, 255), (0, 255, 0, 255), (255, 0, 0, 255), (255, 255, 255, 254), (0, 0, 0, 0)]]
    assert read_nav2(nav2(pixels)).cells.tolist() == [[0, -1, 100, -1, -1]]
    assert read_nav2(nav2(pixels, mode="raw")).cells.tolist() == [[-1, -1, 76, -1, 0]]


def test_every_kind_of_image_gives_the_same_cells(nav2):
    grey = Image.fromarray(np.array([[0, 128, 255]], np.uint8))
    keyed = grey.copy()
    keyed.info["transparency"] = 128
    images = [
        (grey.convert("P"), "palette.png"),
        (grey.convert("LA"), "alpha.png"),
        (grey.convert("RGB"), "colour.bmp"),
        (keyed, "keyed.png"),
        (Image.fromarray(np.array([[200, 32768, 65535]], np.uint16)), "deep.png"),
        (b"P2\n# plain\n3 1\n15\n0 8 15\n", "plain.pgm"),
        (b"P5 3 1 65535\n\x00\xc8\x80\x00\xff\xff", "deep.pgm"),
    ]
    for image, name in images:
        assert read_nav2(nav2(image, name)).cells.tolist() == [[100, -1, 0]], name


def test_the_image_is_read_top_down_and_turned_about_its_lower_left_corner(nav2):
    floor = open_floor(map=nav2([[255, 0, 0], [0, 0, 0]], resolution=2, origin=[10, 20, math.pi / 2]))
    # The free pixel is 1 m along the map and 3 m up it; a quarter turn makes that 3 m west and 1 m north.
    np.testing.assert_allclose(floor.snapped(np.array([[7.4, 21.4]])), [[7, 21]], atol=1e-6)


def test_unknown_cells_block_in_a_map_but_not_in_a_mask(nav2):
    mask = nav2([[255, 205, 0, 255]], "mask.png")
    assert open_floor(map=nav2([[255, 255, 255, 205]]), keepout=mask).free.tolist() == [
        [True, True, False, False]
    ]


@pytest.mark.parametrize("yaw", [0, 0.3, math.pi, -math.pi, 4.0])
def test_a_map_is_the_same_floor_from_its_file_and_from_a_message(nav2, yaw):
    path = nav2([[255, 0, 255], [255, 205, 255], [255, 255, 255]], origin=[-15.1, -25, yaw])
    z, w = math.sin(yaw / 2), math.cos(yaw / 2)
    origin = (-15.1, -25.0, math.atan2(2 * w * z, 1 - 2 * z * z))
    grid = Grid.from_occupancy(
        array("b", [0, 0, 0, 0, -1, 0, 0, 100, 0]), 3, 3, float(np.float32(0.05)), origin
    )
    assert floor_from_grid(grid, "euclidean", 0.01).id == open_floor("euclidean", path, 0.01).id


def test_a_message_with_the_wrong_number_of_cells_is_refused():
    with pytest.raises(InputError, match="2 x 2 cells but holds 3 values"):
        Grid.from_occupancy([0, 0, 0], 2, 2, 0.05, (0, 0, 0))


@pytest.mark.parametrize(
    ("pixels", "keys", "message"),
    [
        ([[255]], {"resolution": None}, "resolution is missing"),
        ([[255]], {"resolution": 0}, "resolution must be metres per cell"),
        ([[255]], {"resolution": "0,05"}, "resolution must be a number"),
        ([[255]], {"origin": [0, 0]}, "origin must be [x, y, yaw]"),
        ([[255]], {"mode": "binary"}, "mode 'binary' is not one of"),
        ([[255]], {"occupied_thresh": 65}, "must be from 0 to 1"),
        ([[255]], {"image": "gone.pgm"}, "gone.pgm cannot be read"),
        ([[0]], {}, "no free cell"),
        (b"hello", {}, "is not a PGM, PNG"),
        (b"P5 10 10 255\nshort", {}, "cannot be read"),
        (b"P5 8000 8000 255\n", {}, "8000 x 8000 cells, past the limit"),
        (b"P5 90000 90000 255\n", {}, "past the limit"),
    ],
)
def test_a_broken_nav2_map_is_refused(nav2, pixels, keys, message):
    with pytest.raises(InputError, match=re.escape(message)):
        open_floor(map=nav2(pixels, **keys))


def test_on_a_movingai_map_x_is_the_column_and_y_the_row_from_the_top(tmp_path):
    (tmp_path / "a.map").write_text("type octile\r\nheight 2\r\nwidth 3\r\nmap\r\n.T.\r\nG.S\r\n")
    floor = open_floor(map=tmp_path / "a.map")
    assert floor.path((0, 0), (2, 0)).tolist() == [[0, 0], [0, 1], [2, 1], [2, 0]]


@pytest.mark.parametrize(
    ("body", "message"),
    [
        ("height 2\nwidth 2\nmap\n..\n.", "line 6: the row has 1 cells but the width is 2"),
        ("height 2\nwidth 2\nmap\n..", "1 rows but its height is 2"),
        ("height 1\nwidth 2\nmap\n.e", "line 5: 'e' is neither floor"),
        ("height 99999\nwidth 99999\nmap", "past the limit"),
        ("width 2\nmap\n..", "needs 'height N'"),
    ],
)
def test_a_broken_movingai_map_is_refused(tmp_path, body, message):
    (tmp_path / "a.map").write_text(f"type octile\n{body}")
    with pytest.raises(InputError, match=message):
        open_floor(map=tmp_path / "a.map")


SAVED = [[0, 205, 205, 254, 254, 254]]
INVERTED = [[255 - shade for shade in SAVED[0]]]


def said(function, *arguments, **keywords):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always", UserWarning)
        function(*arguments, **keywords)
    return [str(warning.message) for warning in caught if warning.category is UserWarning]


@pytest.mark.parametrize(
    ("pixels", "keys", "warning"),
    [
        (SAVED, {"free_thresh": 0.25}, "free_thresh: 0.25 makes unknown space .* set free_thresh: 0.196"),
        ([[0, 203, 254]], {"free_thresh": 0.25}, "free_thresh: 0.25 makes unknown space"),
        (INVERTED, {"free_thresh": 0.2, "negate": 1}, "free_thresh: 0.2 makes unknown space"),
        (SAVED, {"mode": "scale"}, "mode: scale makes unknown space .* set mode: trinary"),
        (SAVED, {"mode": "raw"}, "mode: raw makes black walls free"),
        (SAVED, {"negate": 1}, "set negate: 0"),
        ([[0, 100]], {"mode": "raw", "negate": 1}, "negate has no effect"),
        (SAVED, {"origin": [0, 0, 0.5]}, "floor.png.yaml: its origin has a yaw of 0.5 rad.*AMCL"),
    ],
)
def test_a_key_that_misreads_a_map_is_named_with_its_remedy(nav2, pixels, keys, warning):
    (message,) = said(open_floor, map=nav2(pixels, **keys))
    assert re.search(warning, message)


@pytest.mark.parametrize(
    ("pixels", "keys"),
    [
        (SAVED, {}),
        (SAVED, {"origin": [0, 0, 1e-6]}),
        (SAVED, {"origin": [0, 0, 6.2832]}),
        (INVERTED, {"negate": 1}),
        ([[0, 254]], {"free_thresh": 0.25}),
        ([[0, 205]], {"free_thresh": 0.25}),
        ([list(range(256))], {"mode": "scale"}),
        ([[(205, 0), (254, 255), (204, 255)]], {"mode": "scale"}),
        ([[0, 100, 255]], {"mode": "raw"}),
    ],
)
def test_a_sound_map_gets_no_warning(nav2, pixels, keys):
    assert said(open_floor, map=nav2(pixels, **keys)) == []


@pytest.mark.parametrize("name", ["aws/map.yaml", "nav2/warehouse.yaml", "movingai/random-32-32-10.map"])
def test_a_sound_public_map_gets_no_warning(data, name):
    assert said(open_floor, map=data / "maps" / name, robot_radius=0.3) == []


def test_the_remedy_for_a_saved_map_frees_its_pods(tmp_path):
    folder = shutil.copytree(FIXTURES / "saved-map", tmp_path / "map")
    (message,) = said(load, folder / "wave.yaml")
    keys = folder / "hall.yaml"
    keys.write_text(keys.read_text().replace("free_thresh: 0.25", message.split("; set ")[1]))
    assert said(load, folder / "wave.yaml") == []
    assert Costs.of(load(folder / "wave.yaml")).n == 3


def test_a_yaw_from_a_topic_gets_the_warning_too():
    (message,) = said(floor_from_grid, Grid(np.zeros((9, 9), bool), origin=(0, 0, -0.5)))
    assert "yaw of -0.5 rad" in message


@pytest.mark.parametrize(
    ("pixels", "keys", "warning"),
    [
        (SAVED, {"free_thresh": 0.25}, ""),
        (SAVED, {"origin": [0, 0, 0.2]}, "mask.png.yaml: its origin has a yaw"),
        (SAVED, {"origin": [50, 0, 0]}, "forbids none of the map's floor; check its origin"),
        ([[254, 205]], {}, "forbids none of the map's floor; check its negate"),
        ([[0, 128, 254]], {"mode": "scale"}, "grey 128 are short of occupied_thresh and forbid nothing"),
    ],
)
def test_a_mask_that_does_not_forbid_what_it_shows_gets_a_warning(nav2, pixels, keys, warning):
    messages = said(open_floor, map=nav2([[254] * 6]), keepout=nav2(pixels, "mask.png", **keys))
    assert len(messages) == bool(warning) and warning in "".join(messages)


def test_a_radius_that_blocks_nothing_gets_a_warning(nav2):
    assert "no effect without a map" in said(open_floor, robot_radius=0.3)[0]
    assert "0.04 m blocks no cell" in said(open_floor, map=nav2(SAVED), robot_radius=0.04)[0]
    assert said(open_floor, map=nav2(SAVED), robot_radius=0.05) == []


def test_a_point_that_is_snapped_a_long_way_is_named(nav2, tmp_path):
    (tmp_path / "wave.yaml").write_text(
        "robots: [{id: out, position: [-0.45, 0.05]}]\n"
        "tasks: [{id: t, kind: pick, pod: [1.35, 0.05], station: [0.55, 0.05]}]"
    )
    (message,) = said(load, tmp_path / "wave.yaml", map=nav2([[254] + [0] * 20], resolution=0.1))
    assert ": robot 'out' by 0.50 m, pod of task 't' by 1.30 m;" in message
