import math
import pickle
import random
from itertools import pairwise

import numpy as np
import pytest
from support.graphs import RING, RING_EDGES, edges_of, lane_floor, random_graph, shortest

from opmatsp_ros.floor.base import points
from opmatsp_ros.floor.lanes import searches
from opmatsp_ros.floor.lanes.lanes import length_of


def distance(floor, a, b):
    return floor.distances(points([a]), points([b])).item()


@pytest.mark.parametrize("kept", [4096, 8, 2], ids=["all kept", "kept in turn", "none kept"])
def test_distances_are_the_shortest_directed_paths_whatever_is_kept(monkeypatch, kept):
    monkeypatch.setattr(searches, "KEPT_NODES", kept)
    for seed in range(25):
        nodes, edges = random_graph(seed, count=12)
        floor, rng = lane_floor(nodes, edges), random.Random(seed)
        for laden, ways in enumerate((floor, floor.laden)):
            true = shortest(nodes, edges, laden)
            for _ in range(4):
                starts, ends = (rng.choices(list(nodes), k=rng.randint(1, 5)) for _ in range(2))
                table = ways.table(points(map(nodes.get, starts)), points(map(nodes.get, ends)))
                assert table == pytest.approx(np.array([[true[a][b] for b in ends] for a in starts]))
                pairs = [(nodes[a], nodes[b]) for a in starts for b in ends]
                assert (ways.distances(*map(points, zip(*pairs, strict=True))) == table.ravel()).all()


def test_points_between_nodes_are_as_far_apart_as_nodes_put_there_would_be():
    for seed in range(30):
        nodes, edges = random_graph(seed, loads=False)
        floor, rng = lane_floor(nodes, edges), random.Random(seed)
        arcs = {(a, b) for a, b, *_ in edges_of(edges)}
        for a, b in rng.sample(sorted({tuple(sorted(arc)) for arc in arcs}), 2):
            stops = [a, f"{a}{b}near", f"{a}{b}far", b]
            for name, share in zip(stops[1:3], (0.31, 0.67), strict=True):
                nodes[name] = tuple(np.add(nodes[a], share * np.subtract(nodes[b], nodes[a])))
            arcs |= {
                arc for way in (stops, stops[::-1]) if (way[0], way[-1]) in arcs for arc in pairwise(way)
            }
        true = shortest(nodes, " ".join(f"{a}>{b}" for a, b in arcs), laden=False)
        table = floor.table(points(nodes.values()), points(nodes.values()))
        assert table == pytest.approx(np.array([list(row.values()) for row in true.values()]))
        for a, b in np.argwhere(np.isfinite(table))[::-7]:
            start, end = list(nodes.values())[a], list(nodes.values())[b]
            path = floor.path(start, end)
            assert (tuple(path[0]), tuple(path[-1])) == (start, end)
            assert length_of(path) == pytest.approx(table[a, b]) == distance(floor, start, end)


def test_a_robot_between_two_nodes_keeps_to_its_lanes_direction():
    floor = lane_floor(RING, RING_EDGES)
    assert distance(floor, (4, 0.1), RING["B"]) == 6
    assert distance(floor, (4, 0.1), RING["A"]) == 26
    assert distance(floor, (4, 0), (3, 0)) == 29
    assert floor.path((4, 0), (3, 0)).tolist() == [[4, 0], [10, 0], [10, 5], [0, 5], [0, 0], [3, 0]]


@pytest.mark.parametrize(
    ("point", "metres"), [((0.01, 0), 0), ((0.15, 0.05), 0), ((0.15, 0), 29.85), ((0.4, 0.05), 29.6)]
)
def test_rounded_coordinates_and_a_pose_beside_a_node_are_that_node(point, metres):
    assert distance(lane_floor(RING, RING_EDGES), point, RING["A"]) == pytest.approx(metres)


def test_a_point_far_from_any_lane_is_off_the_floor_and_is_told_the_distance():
    floor = lane_floor(RING, RING_EDGES)
    assert floor.regions(points([(5, -1.4), (5, -4)])).tolist() == [0, -1]
    assert distance(floor, (5, -4), (5, -4)) == math.inf
    assert floor.explain((5, -4)) == "is 4.00 m from the nearest lane, and the limit is 1.5 m"


def test_nodes_at_one_position_stay_apart_by_their_names():
    floor = lane_floor(RING | {"B2": RING["B"]}, f"{RING_EDGES} D=B2")
    at = floor.landmarks.positions
    assert at["B2"] == pytest.approx(at["B"], abs=1e-9)
    assert [distance(floor, at[name], at["D"]) for name in ("B", "B2")] == pytest.approx([15, 125**0.5])


def test_no_points_give_empty_answers():
    floor, none = lane_floor(RING, RING_EDGES), points([])
    assert floor.table(none, points([(0, 0)])).shape == (0, 1)
    assert floor.distances(none, none).shape == floor.regions(none).shape == (0,)


def test_the_id_changes_with_a_lanes_direction_or_load_and_survives_pickling():
    floors = [lane_floor(RING, f"{RING_EDGES} {more}") for more in ("", "A>C", "C>A", "A>C:l", "A>C:e")]
    assert len({floor.id for floor in floors}) == 5
    assert [pickle.loads(pickle.dumps(floor)).id for floor in floors] == [floor.id for floor in floors]
