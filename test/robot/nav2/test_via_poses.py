import math
from itertools import pairwise

import pytest
from support.graphs import RING, RING_EDGES, lane_floor

from opmatsp_ros.robot.leg import Leg
from opmatsp_ros.robot.nav2.via_poses import ahead, along
from opmatsp_ros.robot.settings import DriveSettings
from opmatsp_ros.robot.steering import Pose


def test_poses_lie_a_metre_apart_on_the_lanes_and_face_the_way_of_arrival():
    poses = along(Leg(lane_floor(RING, RING_EDGES), (8, 0), (10, 2), False, DriveSettings()))
    expected = [(9, 0, 0), (10, 0, 0), (10, 1, math.pi / 2), (10, 2, math.pi / 2)]
    assert poses == [pytest.approx(pose) for pose in expected]


def test_a_laden_robot_gets_the_lanes_that_it_may_use():
    floor = lane_floor(RING, f"{RING_EDGES} A>D:e")
    counts = [len(along(Leg(floor, (0, 0), (0, 5), laden, DriveSettings()))) for laden in (False, True)]
    assert counts == [5, 25]


def test_a_finely_drawn_curve_is_thinned_out():
    nodes = {f"n{i}": (2 * math.cos(i / 40), 2 * math.sin(i / 40)) for i in range(61)}
    floor = lane_floor(nodes, " ".join(f"{a}={b}" for a, b in pairwise(nodes)))
    poses = along(Leg(floor, nodes["n0"], nodes["n60"], False, DriveSettings()))
    assert all(0.3 <= math.dist(a.position, b.position) <= 0.7 for a, b in pairwise(poses))
    assert poses[-1].position == pytest.approx(nodes["n60"])


@pytest.mark.parametrize(("robot", "first"), [((0, 0), 1), ((0.4, 0), 2), ((2.6, 1), 3), ((9, 0), 4)])
def test_poses_that_are_near_or_behind_are_left_out_but_never_the_last(robot, first):
    poses = [Pose(x, 0, 0) for x in (1, 2, 3, 4)]
    assert ahead(poses, Pose(*robot, 0)) == poses[first - 1 :]
