import math
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from benchmarks.grid_reference import cell_distances, cell_graph, free_cells
from opmatsp_ros.errors import InputError
from opmatsp_ros.files import open_floor
from opmatsp_ros.floor.grid import corners, floods
from opmatsp_ros.floor.grid.floor import MapFloor
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.model import Costs, Problem, Robot, Task

METRICS = ("manhattan", "euclidean")


def drawn(*rows, resolution=1.0):
    """Cell (column, row) has its centre at (column, row) x resolution."""
    blocked = np.array([[cell == "#" for cell in row] for row in rows])
    return Grid(blocked, resolution, (-resolution / 2, -resolution / 2, 0))


def centres(grid, cells):
    return grid.to_world(np.asarray(cells)[:, ::-1] + 0.5)


def random_grid(seed):
    """From a few specks to a near maze, some with shelves, at any angle."""
    random = np.random.default_rng(seed)
    blocked = random.random(random.integers(1, 26, size=2)) < random.choice([0, 0.01, 0.05, 0.2, 0.35])
    for row, column, height, width in random.integers(0, [20, 20, 9, 9], size=(random.integers(4), 4)):
        blocked[row : row + height, column : column + width] = True
    blocked[0, 0] = False
    return Grid(blocked, 0.25, tuple(random.uniform(-3, 3, 3)))


@pytest.mark.parametrize("metric", METRICS)
def test_distances_equal_those_of_a_search_over_every_cell(metric):
    for seed in range(120):
        grid, radius = random_grid(seed), (0, 0, 1, 2.3)[seed % 4]
        floor, free = MapFloor(grid, metric, radius * 0.25), free_cells(grid.blocked, radius)
        assert (floor.free == free).all()
        if free.any():
            cells = np.argwhere(free)
            expected = cell_distances(cell_graph(free, metric), free.shape, cells, cells) * 0.25
            points = centres(grid, cells)
            np.testing.assert_allclose(floor.table(points, points), expected, rtol=1e-9)
            regions = floor.regions(points)
            assert (np.isfinite(expected) == (regions[:, None] == regions)).all()


@pytest.mark.parametrize("metric", METRICS)
def test_a_path_is_as_long_as_the_distance_and_touches_no_wall(metric):
    for seed in range(60):
        grid = random_grid(seed)
        floor = MapFloor(grid, metric)
        points = centres(grid, np.argwhere(floor.largest_region()))
        for start, end in np.random.default_rng(seed).choice(points, (5, 2)):
            path = floor.path(tuple(start), tuple(end))
            assert (path[0] == start).all() and (path[-1] == end).all()
            length = np.hypot(*np.diff(path, axis=0).T).sum()
            assert length == pytest.approx(floor.distances(start[None], end[None])[0])
            along = grid.to_cells(np.linspace(path[:-1], path[1:], 201).reshape(-1, 2))
            for nudge in ((0.1, 0.1), (0.1, -0.1), (-0.1, 0.1), (-0.1, -0.1)):
                columns, rows = (along + nudge).astype(int).T
                assert not grid.blocked[rows, columns].any()


@pytest.mark.parametrize("metric", METRICS)
def test_a_distance_has_the_same_bits_however_it_is_asked_and_whatever_is_cached(metric):
    random = np.random.default_rng(0)
    grid = Grid(random.random((60, 70)) < 0.3, 0.05)
    starts, ends = random.uniform(-2, 5, (2, 90, 2))
    roomy, cramped = MapFloor(grid, metric), MapFloor(grid, metric)
    limit = 3 * 8 * roomy.graph.corners
    cramped.graph = corners.CornerGraph(np.pad(cramped.free, 1), metric == "euclidean", cache_bytes=limit)
    table = roomy.table(starts, ends)
    assert 1000 < np.isfinite(table).sum() < table.size
    for floor in (roomy, cramped, pickle.loads(pickle.dumps(roomy))):
        assert (table == floor.table(ends, starts).T).all()
        assert (floor.table(starts, ends[:5]) == table[:, :5]).all()
        assert (floor.distances(starts, ends) == table.diagonal()).all()
        assert (floor.distances(starts, np.repeat(ends[1:2], 90, axis=0)) == table[:, 1]).all()
    with ThreadPoolExecutor(4) as pool:
        assert all((result == table).all() for result in pool.map(cramped.table, [starts] * 8, [ends] * 8))
    assert limit < cramped.graph.cached_bytes <= limit + table.nbytes


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize("most_sweeps", [floods.MOST_SWEEPS, 2])
def test_floods_and_kept_tables_equal_single_searches(metric, most_sweeps, monkeypatch):
    """Pairs on the two sides of the wall are much further apart than they look."""
    monkeypatch.setattr(floods, "MOST_SWEEPS", most_sweeps)
    random = np.random.default_rng(0)
    blocked = random.random((150, 60)) < 0.1
    blocked[:140, 30] = True
    starts, ends = random.uniform(0, (60, 150), (2, 150, 2))
    alone = MapFloor(Grid(blocked), metric)
    expected = np.vstack([alone.table(start[None], ends) for start in starts])
    floor = MapFloor(Grid(blocked), metric)
    assert (floor.distances(starts, ends) == expected.diagonal()).all()
    for rows, columns in np.s_[:100, :100], np.s_[20:120, 5:105], np.s_[21:, 40:], np.s_[:, :]:
        assert (floor.table(starts[rows], ends[columns]) == expected[rows, columns]).all()


def test_what_the_last_window_measured_is_not_flooded_again(monkeypatch):
    random = np.random.default_rng(0)
    floor = MapFloor(Grid(random.random((60, 60)) < 0.1))
    starts, ends = random.uniform(0, 60, (2, 100, 2))
    table, pairs = floor.table(starts[5:], ends[5:]), floor.distances(starts, ends)
    monkeypatch.delattr(floods.kernels, "flood")
    assert (floor.table(starts, ends)[5:, 5:] == table).all()
    assert (floor.distances(ends, starts) == pairs).all()


def test_a_known_place_is_not_searched_again(monkeypatch):
    floor = MapFloor(drawn(".....", ".###.", "....."))
    start, end = np.array([[2.0, 0]]), np.array([[2.0, 2]])
    floor.table(start, end)
    monkeypatch.delattr(corners.kernels, "spread")
    assert floor.distances(start, end) == 6


def test_no_points_give_empty_results():
    floor, none, one = MapFloor(drawn("..", ".#")), np.empty((0, 2)), np.zeros((1, 2))
    assert floor.table(none, one).shape == (0, 1)
    assert floor.table(one, none).shape == (1, 0)
    assert floor.distances(none, none).shape == floor.regions(none).shape == (0,)


def test_a_diagonal_wall_one_cell_thick_stays_shut():
    floor = MapFloor(Grid(np.eye(200, dtype=bool), 0.05), "euclidean")
    assert floor.distances(np.array([[5.2, 5.0]]), np.array([[5.0, 5.2]])) == math.inf


@pytest.mark.parametrize(("radius", "expected"), [(0.29, 8.0), (0.3, math.inf)])
def test_a_door_is_open_exactly_while_the_robot_fits(radius, expected):
    blocked = np.zeros((200, 200), dtype=bool)
    blocked[:, 100] = True
    blocked[95:106, 100] = False  # The middle cell is 6 cells, 0.3 m, from both posts.
    floor = MapFloor(Grid(blocked, 0.05), robot_radius=radius)
    assert floor.distances(np.array([[1.0, 5.0]]), np.array([[9.0, 5.0]])) == pytest.approx(expected)


def test_a_point_snaps_to_the_nearest_free_cell_within_the_stated_distance():
    random = np.random.default_rng(1)
    blocked = np.ones((40, 50), dtype=bool)
    blocked[5:9], blocked[:, 44:46] = False, False
    grid = Grid(blocked, 0.25, (3, -2, 0.7))
    points, free = grid.to_world(random.uniform(-10, 60, (500, 2))), centres(grid, np.argwhere(~blocked))
    gaps = np.linalg.norm(points[:, None] - free, axis=2)
    expected = np.where(gaps.min(axis=1, keepdims=True) <= 1.5, free[gaps.argmin(axis=1)], np.nan)
    np.testing.assert_allclose(MapFloor(grid).snapped(points), expected)


def test_a_pod_on_a_shelf_snaps_to_the_aisle_and_not_to_a_speck_inside_the_shelf():
    blocked = np.zeros((100, 100), dtype=bool)
    blocked[40:60] = True
    blocked[46, 50] = False
    floor = MapFloor(Grid(blocked, 0.05))
    np.testing.assert_allclose(floor.snapped(np.array([[2.525, 2.275]])), [[2.525, 1.975]])


def test_a_task_out_of_reach_is_unassigned_with_its_reason_and_the_rest_go_on():
    grid = drawn("....#####.", "....#####.", "....#####.", "....#####.")
    pods = {"near": (4, 1), "deep": (6, 1), "room": (9, 1), "away": (-7, 1), "far": (1e12, -1e12)}
    tasks = [Task(name, "pick", pod, station=(0, 0)) for name, pod in pods.items()]
    costs = Costs.of(Problem([Robot("r", (0, 0))], tasks, MapFloor(grid)))
    assert costs.own.tolist() == [2 * (3 + 1)]
    assert "in an obstacle or unknown space, with no free floor within 1.5 m" in costs.unassigned["deep"]
    assert "walled off" in costs.unassigned["room"]
    assert "outside the map" in costs.unassigned["away"] and "outside the map" in costs.unassigned["far"]


def test_a_mask_blocks_the_cells_under_it_wherever_it_is_placed():
    # A quarter turn lays the mask's 4 m row along the map's y axis, over x from 4 to 6.
    mask = Grid(np.ones((1, 2), dtype=bool), 2.0, (6, 0, math.pi / 2))
    floor = MapFloor(Grid(np.zeros((6, 10), dtype=bool)), mask=mask)
    assert np.argwhere(floor.keepout).tolist() == [[row, column] for row in range(4) for column in (4, 5)]
    assert floor.distances(np.array([[0.5, 0.5]]), np.array([[9.5, 0.5]])) == 9 + 2 * 4


def test_whatever_changes_a_distance_changes_the_id():
    grid = drawn("....", ".#..", "....")
    floors = [
        MapFloor(grid),
        MapFloor(grid, "euclidean"),
        MapFloor(grid, robot_radius=0.1),
        MapFloor(grid, mask=drawn("#")),
        MapFloor(drawn("....", "..#.", "....")),
        MapFloor(Grid(grid.blocked, 2.0, grid.origin)),
        MapFloor(Grid(grid.blocked, 1.0, (-0.5, -0.5, 0.1))),
    ]
    assert len({floor.id for floor in floors}) == len(floors)
    assert MapFloor(grid, robot_radius=0).id == floors[0].id


def test_a_map_of_noise_is_refused(monkeypatch):
    monkeypatch.setattr(corners, "MAX_CORNERS", 100)
    with pytest.raises(InputError, match="limit of 100 corners; remove the speckles"):
        MapFloor(Grid(np.random.default_rng(0).random((50, 50)) < 0.2))


def test_distances_equal_the_published_movingai_lengths(data):
    folder = data / "maps/movingai"
    rows = np.loadtxt(folder / "random-32-32-10-random-1.scen", skiprows=1, usecols=range(4, 9))
    floor = open_floor("euclidean", folder / "random-32-32-10.map")
    np.testing.assert_allclose(floor.distances(rows[:, :2], rows[:, 2:4]), rows[:, 4], rtol=0, atol=2e-8)


@pytest.mark.parametrize("metric", METRICS)
@pytest.mark.parametrize(("name", "radius"), [("nav2/warehouse", 0.3), ("nav2/depot", 0), ("aws/map", 0.25)])
def test_distances_on_real_maps_equal_those_at_full_resolution(data, name, radius, metric):
    floor = open_floor(metric, data / f"maps/{name}.yaml", radius)
    grid = floor.grid
    free = free_cells(grid.blocked, radius / grid.resolution)
    cells = np.random.default_rng(0).choice(np.argwhere(free), 2000)
    expected = cell_distances(cell_graph(free, metric), free.shape, cells[:2], cells) * grid.resolution
    points = centres(grid, cells)
    np.testing.assert_allclose(floor.table(points[:2], points), expected, rtol=1e-9)
