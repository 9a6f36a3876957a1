"""Whoever is killed when, and whatever is lost, no pod is picked twice and no two vehicles meet."""

import random
from collections import Counter

import pytest
from support import FIXTURES
from support.rig import move, pick
from support.vda_rig import VdaRig, ladder

from opmatsp_ros.dispatch import PodState, ReportState, TaskState
from opmatsp_ros.errors import InputError
from opmatsp_ros.robot.vda5050 import stage_file


def storm(folder, seed):
    """Vehicles that sense their loads, so that no doubt need go to an operator."""
    rng, traffic = random.Random(seed), seed % 3 > 0
    floor = ladder(6, charger="A0 B0")
    rig = VdaRig(
        folder, floor, traffic, 0.15, seed, whole_lanes=seed % 2, horizon=rng.choice([0, 3]), charge_time=100
    )
    for i, version in enumerate(("2.0.0", "2.1.0", "3.0.0")):
        rig.add(f"v{i}", (4 * i, 0), version=version, battery=rng.uniform(15, 40))
    places = rng.sample([(4 * i, y) for i in range(1, 6) for y in (0, 4)], 10)
    tasks = [move(f"m{i}", places[i], places[i + 4]) for i in range(4)]
    tasks += [pick(f"p{i}", places[i], places[0], handling_time=i - 8) for i in (8, 9)]
    rig.submit(*tasks)
    for _ in range(20):
        rig.wait(rng.uniform(0.1, 8))
        victim, pause = (
            rng.choice(["master", "master", "allocator", "broker", *rig.vehicles]),
            rng.uniform(0, 7),
        )
        if victim == "broker":
            rig.is_broker_up = False
            rig.wait(pause)
            rig.is_broker_up = True
        elif vehicle := rig.vehicles.get(victim):
            rig.kill(vehicle)
            rig.wait(pause)
            rig.revive(vehicle)
        else:
            getattr(rig, f"restart_{victim}")()
    rig.finish(900)
    assert [rig.event(task.id).state for task in tasks] == [TaskState.DONE] * 6, rig.warnings
    deeds = Counter(
        deed for vehicle in rig.vehicles.values() for deed in vehicle.deeds if deed[0] != "startCharging"
    )
    assert deeds == Counter([("pick", task.pod) for task in tasks] + [("drop", task.end) for task in tasks])
    assert not traffic or rig.closest >= 0.7
    return rig


@pytest.mark.parametrize("seed", range(6))
def test_each_pod_is_picked_and_dropped_once_through_kills_and_lost_messages(seed, tmp_path):
    storm(tmp_path, seed)


def at_work(folder, kind, senses, has_happened):
    """A vehicle whose pick or drop is in the base, and of which the master hears no more."""
    rig = VdaRig(folder)
    vehicle = rig.add("v", (0, 0), senses=senses)
    rig.submit(move("t", (8, 0), (16, 0)))
    rig.until(lambda: rig.has_released(kind))
    rig.wait(0.3)
    rig.is_broker_up = False
    if has_happened:
        rig.until(lambda: vehicle.is_laden == (kind == "pick"))
    return rig, vehicle


@pytest.mark.parametrize("kind", ["pick", "drop"])
@pytest.mark.parametrize(("senses", "has_happened"), [(True, True), (True, False), (False, False)])
def test_what_a_restarted_vehicle_has_done_is_read_from_its_loads_or_its_place(
    kind, senses, has_happened, tmp_path
):
    rig, vehicle = at_work(tmp_path, kind, senses, has_happened)
    rig.is_broker_up = True
    rig.revive(vehicle)
    rig.restart_master()
    rig.finish()
    assert vehicle.deeds == [("pick", (8, 0)), ("drop", (16, 0))] and rig.event("t").state is TaskState.DONE


@pytest.mark.parametrize("kind", ["pick", "drop"])
def test_a_vehicle_that_senses_no_load_and_restarts_at_its_action_waits_for_an_operator(kind, tmp_path):
    rig, vehicle = at_work(tmp_path, kind, senses=False, has_happened=True)
    rig.is_broker_up, deeds = True, vehicle.deeds[:]
    rig.revive(vehicle)
    rig.add("other", (0, 4))
    rig.wait(60)
    assert (
        rig.event("t").state is TaskState.STRANDED
        and "nobody knows whether it has the pod" in rig.event("t").detail
    )
    assert vehicle.deeds == deeds and not rig.vehicles["other"].deeds


@pytest.mark.parametrize("kind", ["pick", "drop"])
def test_a_restarted_master_reads_the_result_of_an_action_that_it_missed(kind, tmp_path):
    rig, vehicle = at_work(tmp_path, kind, senses=False, has_happened=True)
    rig.is_broker_up = True
    rig.restart_master()
    rig.finish()
    assert vehicle.deeds == [("pick", (8, 0)), ("drop", (16, 0))]


def test_an_order_whose_answer_was_lost_is_not_sent_again_to_a_vehicle_that_has_forgotten_it(tmp_path):
    rig = VdaRig(tmp_path)
    vehicle = rig.add("v", (0, 0), senses=False)
    rig.submit(move("t", (0, 0), (16, 0)))
    rig.until(lambda: rig.has_released("pick"))
    rig.loss = 1.0
    rig.until(lambda: vehicle.is_laden)
    rig.loss = 0.0
    vehicle.restart()
    rig.wait(30)
    assert vehicle.deeds == [("pick", (0, 0))] and rig.event("t").state is TaskState.STRANDED


def test_a_lost_first_order_is_sent_again_unchanged(tmp_path):
    rig = VdaRig(tmp_path)
    vehicle = rig.add("v", (0, 0), senses=False)
    rig.submit(move("t", (0, 0), (4, 0)))
    rig.until(rig.orders)
    rig.mail.clear()
    rig.finish()
    first, second = rig.orders()[:2]
    assert (second["headerId"], second["nodes"]) == (first["headerId"] + 1, first["nodes"])
    assert vehicle.deeds == [("pick", (0, 0)), ("drop", (4, 0))]


def test_a_restarted_master_does_not_go_to_the_station_again(tmp_path):
    rig = VdaRig(tmp_path)
    vehicle = rig.add("v", (0, 0))
    rig.submit(pick("t", (0, 0), (16, 0)))
    rig.until(lambda: vehicle.position[0] == 16)
    rig.until(lambda: vehicle.position[0] < 13)
    rig.restart_master()
    while rig.dispatcher.get():
        rig.step()
        assert vehicle.position[0] < 13
    assert vehicle.deeds == [("pick", (0, 0)), ("drop", (0, 0))]


def test_a_restarted_master_goes_on_taking_back_a_pod_whose_task_failed(tmp_path):
    rig = VdaRig(tmp_path, drive_timeout=2)
    vehicle = rig.add("v", (0, 0))
    rig.submit(move("t", (0, 0), (16, 0)))
    rig.until(lambda: vehicle.position[0] > 6)
    vehicle.hangs.add("drive")
    rig.until(lambda: stage_file.load(tmp_path / "v.stage.json").retreat)
    vehicle.hangs.clear()
    rig.restart_master()
    rig.until(lambda: rig.reports[-1].state is ReportState.FAILED)
    assert vehicle.deeds == [("pick", (0, 0)), ("drop", (0, 0))] and rig.reports[-1].pod is PodState.IN_PLACE


def test_a_pick_that_cannot_be_stored_is_not_sent(tmp_path):
    rig = VdaRig(tmp_path)
    vehicle = rig.add("v", (0, 0))
    (tmp_path / "v.stage.json.new").mkdir()
    rig.submit(move("t", (4, 0), (8, 0)))
    rig.until(lambda: "cannot be written" in rig.event("t").detail)
    assert not rig.has_released("pick")
    (tmp_path / "v.stage.json.new").rmdir()
    rig.finish()
    assert vehicle.deeds == [("pick", (4, 0)), ("drop", (8, 0))]


def test_a_stage_file_of_version_1_opens():
    ticket, stop, retreat, handling = stage_file.load(FIXTURES / "stage-1.json")
    assert (ticket, stop, retreat) == (7, "pod's place", (ReportState.DROPPED, "recalled"))
    assert (handling.id, handling.kind, handling.place, handling.before) == (
        "drop-1",
        "drop",
        (8, 0),
        ("order-1", 2),
    )


@pytest.mark.parametrize("text", ['{"version": 2}', "", '{"version": 1, "retreat": null}', "[]"])
def test_a_vehicle_whose_stage_file_is_unreadable_is_left_alone(text, tmp_path):
    (tmp_path / "v.stage.json").write_text(text)
    with pytest.raises(InputError, match="check that the vehicle carries no pod"):
        stage_file.load(tmp_path / "v.stage.json")
    rig = VdaRig(tmp_path)
    rig.add("v", (0, 0))
    rig.wait(40)
    assert "cannot be read" in rig.master.ignored["v"] and len(rig.warnings) == 1
