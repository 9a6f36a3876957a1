"""Lost, late and repeated messages, and restarts of either side."""

import random
import shutil
import sqlite3
from contextlib import closing

import pytest
from support import ROOT
from support.graphs import lane_floor
from support.rig import move
from support.traffic_rig import TrafficRig, drawn

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.open import OpenFloor
from opmatsp_ros.model import Robot
from opmatsp_ros.traffic.control import PathFollower, Stop
from opmatsp_ros.traffic.control.controller import TrafficControl
from opmatsp_ros.traffic.control.store import Store, StoreError
from opmatsp_ros.traffic.control.values import Closure, TrafficSettings

AISLES = ("a...b...c", ".###.###.", "d.......e", "####.####")


def site(seed):
    if seed % 2:
        floor, robots = drawn(*AISLES)
        return floor, robots, [(x, y) for y, row in enumerate(AISLES) for x, c in enumerate(row) if c != "#"]
    nodes = {"A": (0, 0), "B": (6, 0), "C": (6, 4), "D": (0, 4), "E": (9, 0)}
    floor, places = (
        lane_floor(nodes, "A>B B>C C>D D>A B=E B=D"),
        [*nodes.values(), (2.2, 0), (6, 1.7), (8, 0)],
    )
    return floor, [Robot(name, nodes[name]) for name in "ACE"], places


@pytest.mark.parametrize("seed", range(8))
def test_every_task_is_done_once_and_apart_through_bad_messages_and_restarts(seed, tmp_path):
    rng, (floor, robots, places) = random.Random(seed), site(seed)
    rig = TrafficRig(floor, robots, folder=tmp_path, faults=0.3, seed=seed, hold_ups=0.2)
    rig.submit(*(move(f"t{i}", rng.choice(places), rng.choice(places)) for i in range(12)))
    for _ in range(10):
        rig.wait(rng.uniform(0.5, 5))
        robot = rig.robots[rng.choice(robots).id]
        if rng.random() < 0.6:
            rig.restart()
        elif robot.next_event == float("inf"):
            robot.paths.stopped()
            robot.paths.observe(rig.at(robot.paths.robot))
    assert sorted(trip.task for trip in rig.finish(600).log) == sorted(f"t{i}" for i in range(12))


def corridor(tmp_path=None):
    rig = TrafficRig(*drawn("a.........b", "#########.#"), folder=tmp_path, settle=2.0)
    rig.submit(move("east", (0, 0), (10, 0)), move("west", (10, 0), (0, 0)))
    rig.until(lambda: rig.at("a")[0] > 2)
    return rig


def test_after_a_restart_nobody_is_released_onto_what_an_unheard_robot_may_still_use(tmp_path):
    rig = corridor(tmp_path)
    rig.silent.add("a")
    held = {waypoint.point for waypoint in rig.robots["a"].paths.release.waypoints}
    rig.restart()
    rig.releases.clear()
    rig.wait(30)
    assert not held & {w.point for release in rig.releases if release.robot == "b" for w in release.waypoints}
    rig.silent.clear()
    assert len(rig.finish().log) == 2


def test_a_restart_keeps_the_order_of_passing_and_the_closures(tmp_path):
    rig = corridor(tmp_path)
    sessions = {release.session for release in rig.releases}
    rig.restart()
    # Had b's wait in the bay been forgotten, one of them would have to back up the whole corridor.
    assert rig.finish().makespan < 30
    assert {release.session for release in rig.releases} == sessions
    rig.control.close(closure := Closure("middle", ((4, -1), (5, 1))))
    rig.restart()
    assert rig.control.closures == (closure,)


@pytest.mark.parametrize("seconds", [0.5, 2, 4])
def test_a_restart_keeps_paths_that_lead_to_places_between_the_roadmaps_nodes(seconds, tmp_path):
    robots = [Robot("a", (0.4, 0.3)), Robot("b", (4, 0))]
    rig = TrafficRig(OpenFloor(), robots, folder=tmp_path)
    rig.submit(move("east", (0.1, 0), (4.5, 0.5)), move("west", (4, 0), (0, 2.5)))
    rig.wait(seconds)
    rig.restart()
    assert len(rig.finish().log) == 2
    assert len({release.session for release in rig.releases}) == 2


@pytest.mark.parametrize("change", ["no file", "another clearance"])
def test_robots_stop_and_rejoin_if_their_paths_cannot_be_restored(change, tmp_path):
    rig = corridor(tmp_path)
    if change == "no file":
        rig.store.close()
        (tmp_path / "traffic").unlink()
    else:
        rig.settings = TrafficSettings(0.6, 0.25, settle=2.0)
    rig.restart()
    rig.until(lambda: any(release.stop for release in rig.releases))
    rig.until(lambda: len({release.session for release in rig.releases}) == 4)
    assert rig.closest() >= 0.7


def test_nothing_is_released_that_could_not_be_stored(tmp_path):
    rig = corridor(tmp_path)
    with closing(sqlite3.connect(tmp_path / "traffic", isolation_level=None)) as other:
        other.execute("BEGIN IMMEDIATE")
        rig.releases.clear()
        rig.wait(2)
        assert not rig.releases and "cannot be written" in rig.dispatcher.status().traffic_error
    assert len(rig.finish().log) == 2


def test_a_late_message_of_an_earlier_session_frees_nothing():
    control, old, new = TrafficControl(OpenFloor(), TrafficSettings()), PathFollower("a"), PathFollower("a")
    old.observe((0, 0))
    control.hear(late := old.report(0), 0)
    new.observe((0, 0))
    new.head_for([Stop(1, "pod", (9, 0))])
    for now in range(3):
        for release in control.step(now).releases:
            new.receive(release)
        control.hear(new.report(now), now)
    control.hear(late._replace(position=(5, 5), sequence=99), 3)
    assert {release.session for release in control.step(3).releases} <= {new.release.session}
    assert len(new.ahead) > 1


def test_a_traffic_file_of_version_1_opens_whole(tmp_path):
    """It was stored with a released from (1, 0) on, bound for (10, 0), and the closure `yard`."""
    shutil.copy(ROOT / "test/fixtures/traffic-1.sqlite3", tmp_path / "traffic")
    with closing(Store(tmp_path / "traffic")) as store:
        control = TrafficControl(drawn("a.........b", "#########.#")[0], TrafficSettings(), store=store)
        a, b = control.step(0).releases
    assert [closure.name for closure in control.closures] == ["yard"]
    assert not (a.stop or b.stop) and a.waypoints[0].point == (1, 0) and (10, 0) in a.horizon


@pytest.mark.parametrize(
    ("statement", "cause"),
    [
        ("PRAGMA user_version = 9", "version 9"),
        ("PRAGMA application_id = 7", "some other program"),
        ("UPDATE parts SET value = x'789c00'", "cannot be opened"),
    ],
)
def test_a_traffic_file_that_cannot_be_trusted_is_refused(tmp_path, statement, cause):
    Store(tmp_path / "traffic").close()
    with closing(sqlite3.connect(tmp_path / "traffic", isolation_level=None)) as db:
        db.execute(statement)
    with pytest.raises(StoreError, match=f"{cause}.*stop every robot"):
        Store(tmp_path / "traffic")


def test_a_follower_cannot_serve_a_stop_that_it_has_not_come_to():
    with pytest.raises(InputError, match="at no stop"):
        PathFollower("a").served()
