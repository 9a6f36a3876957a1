"""Locations' names and lanes in a live fleet."""

import pytest
from support.graphs import RING, RING_EDGES, lane_floor
from support.rig import Rig

from opmatsp_ros import Robot, Task
from opmatsp_ros.dispatch import Dispatcher, Journal, TaskState
from opmatsp_ros.floor.open import OpenFloor

TASK = Task("t", "pick", "A-01", "PACK")


def test_names_outlast_a_restart_and_keep_their_meaning_when_the_locations_change(tmp_path):
    journal = Journal(tmp_path / "journal")
    (event,) = Dispatcher(OpenFloor(), journal, locations={"A-01": (4, 5), "PACK": (0, 0)}).submit([TASK], 0)
    journal.close()
    dispatcher = Dispatcher(
        OpenFloor(), Journal(tmp_path / "journal"), policy="sta", locations={"PACK": (9, 9)}
    )
    (again,) = dispatcher.submit([TASK], 0)
    assert again.state is event.state is TaskState.QUEUED
    assert again.names == event.names == {"pod": "A-01", "station": "PACK"}
    dispatcher.observe(Robot("r", "PACK"), 0)
    (listed,) = dispatcher.step(0).lists[0].tasks
    assert (listed.pod, listed.pod.name, listed.station) == ((4, 5), "A-01", (0, 0))


def test_an_unknown_name_rejects_its_task_alone():
    dispatcher = Dispatcher(OpenFloor(), locations={"A-01": (4, 5), "PACK": (0, 0)})
    bad, good = dispatcher.submit([Task("bad", "pick", "A-1", "PACK"), TASK], 0)
    assert (bad.state, good.state) == (TaskState.REJECTED, TaskState.QUEUED)
    assert bad.detail == "its pod 'A-1' is not a known location; did you mean 'A-01'?"


@pytest.mark.parametrize("policy", ["allocator", "sta"])
def test_no_robot_is_sent_into_a_one_way_dead_end(policy):
    floor = lane_floor(RING | {"X": (20, 0), "Y": (20, 5)}, f"{RING_EDGES} B>X X=Y")
    rig = Rig(Robot("r", RING["B"]), floor=floor, policy=policy).drive()
    tasks = [
        Task("into", "move", "A", target="X"),
        Task("within", "move", "X", target="Y"),
        Task("fine", "move", "A", target="B"),
    ]
    rig.dispatcher.submit(tasks, rig.now)
    rig.wait(100)
    into, within, fine = (next(e for e in reversed(rig.events) if e.task == task.id) for task in tasks)
    assert (into.state, within.state, fine.state) == (TaskState.REJECTED, TaskState.QUEUED, TaskState.DONE)
    assert "one-way dead end" in into.detail
    assert "no robot can reach its pod and return" in within.detail
