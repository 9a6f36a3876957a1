"""Batteries in a live fleet. A robot here lasts 1,000 m, and fills in 200 s."""

import pytest
from support.rig import Rig, move

from opmatsp_ros import Location, Robot
from opmatsp_ros.model import Trip

C1, C2 = Location("C1", (0, 0), "charger"), Location("C2", (60, 0), "charger")
both_policies = pytest.mark.parametrize("policy", ["allocator", "sta"])


def robot(name, x, battery, **more):
    return Robot(name, (x, 0), battery=battery, **{"range": 1000, "charge_time": 200} | more)


def shuttles(count, length=30):
    return [move(f"t{i}", (10 + length * (i % 2), 3), (10 + length * (1 - i % 2), 3)) for i in range(count)]


def test_a_robot_that_drains_twice_as_fast_as_stated_keeps_its_reserve_and_its_range_is_learnt():
    rig = Rig(robot("a", 10, 0.9), locations=[C1]).drive(true_range=500)
    rig.submit(*shuttles(40))
    run = rig.finish(within=4000)
    assert len(run.log) == 40
    assert run.lowest_charge >= 0.1
    assert 450 <= int(rig.dispatcher.status().batteries["a"].split()[-2]) <= 520


def test_a_drain_at_rest_is_learnt_and_counts_against_a_long_handling_time():
    def is_given_the_task(per_second):
        rig = Rig(robot("a", 10, 0.9))
        for _ in range(300):
            rig.wait(2, tick=2)
            rig.charge("a", rig.robots["a"].battery - 2 * per_second)
        rig.charge("a", 0.5)
        rig.submit(move("t", 10, handling_time=2000))
        return rig.state("t") == "ASSIGNED"

    assert is_given_the_task(0.0)
    assert not is_given_the_task(0.0004)


def test_a_commitment_is_checked_against_the_charge_that_is_measured_by_then():
    rig = Rig(robot("a", 10, 0.9), locations=[C1])
    rig.submit(move("first", 10, 20), move("second", 20, 120))
    assert rig.listed("a") == ["first", "second"]
    rig.put("a", (20, 0))
    rig.charge("a", 0.25)
    rig.say("DONE", "first")
    rig.wait(2)
    assert rig.state("second") == "QUEUED"
    assert rig.trip("a").pod == (0, 0)


@both_policies
def test_a_robot_below_its_reserve_goes_to_charge_and_then_works(policy):
    rig = Rig(robot("a", 30, 0.05), locations=[C1], policy=policy).drive()
    rig.submit(move("t", 10))
    assert (rig.trip("a").purpose, rig.state("t")) == ("charge", "QUEUED")
    run = rig.finish()
    assert run.charges[0].start == pytest.approx(30)
    assert run.log[0].start >= run.charges[0].finish


def test_the_baseline_goes_on_until_a_fifth_is_left_and_then_fills_up():
    rig = Rig(robot("a", 10, 0.27), locations=[C1], policy="sta", charge_to=1.0).drive()
    rig.submit(*shuttles(5))
    run = rig.finish()
    # Three tasks and their legs take 93 m, and the charger is 43 m from there.
    assert [charge[2:] for charge in run.charges] == [pytest.approx((136, 136 + 200 * (1 - 0.134)), abs=4)]


@both_policies
def test_a_task_that_every_robot_is_too_low_for_waits_with_the_figures_and_one_charges_for_it(policy):
    rig = Rig(robot("a", 5, 0.5), robot("b", 8, 0.4), locations=[C1], policy=policy).drive()
    rig.submit(move("long", 0, 300))  # 605 m with the way to it and back, 15 % more, and 1 % of the battery.
    assert (
        "waiting for a robot to charge; every robot that could do it is too low: a has 50%, and needs 81%"
        in rig.event("long").detail
    )
    assert "long" in rig.dispatcher.status().task_causes
    run = rig.finish()
    assert len(run.log) == 1
    assert run.lowest_charge >= 0.1


def test_a_task_that_no_full_battery_would_do_is_refused_with_the_figures():
    (answer,) = Rig(robot("a", 5, 0.5), locations=[C1]).submit(move("far", 0, 450))
    assert answer.state.name == "REJECTED"
    assert "its 900 m from a charger and back to one take 104% with the margin, and 85% lie" in answer.detail


def test_it_is_not_refused_if_a_robot_without_battery_data_could_do_it():
    rig = Rig(robot("a", 5, 0.5), Robot("b", (500, 0)), locations=[C1])
    rig.submit(move("far", 0, 450))
    assert rig.committed("b") == ["far"]


def test_an_idle_robot_that_stood_on_the_charger_from_the_start_makes_room():
    rig = Rig(robot("full", 0, 1.0), robot("low", 20, 0.12), locations=[C1]).drive()
    assert (rig.trip("full").purpose, rig.trip("low")) == ("park", None)
    rig.wait(40)
    assert rig.robots["low"].position == (0, 0)
    assert abs(complex(*rig.robots["full"].position)) >= 1.5


def test_a_robot_that_cannot_make_room_keeps_its_charger_and_the_other_is_used():
    rig = Rig(Robot("old", (0, 0)), robot("low", 20, 1.0), locations=[C1, C2])
    rig.features["old"] = ()
    rig.charge("low", 0.17)
    assert (rig.trip("old"), rig.trip("low").pod.name) == (None, "C2")


def test_a_robot_that_is_heard_on_a_charger_only_after_another_was_sent_there_makes_room():
    rig = Rig(robot("low", 40, 0.16), locations=[C1])
    assert rig.trip("low").pod.name == "C1"
    rig.robots["full"] = robot("full", 0, 1.0)
    rig.wait(1)
    assert (rig.trip("full").purpose, rig.lists["low"].recalled) == ("park", ())


def test_a_robot_that_is_lost_on_its_charger_keeps_it():
    rig = Rig(robot("a", 0, 0.12), robot("b", 30, 0.15), locations=[C1])
    rig.silent.add("a")
    rig.wait(10)
    assert rig.trip("b") is None


def test_a_charger_that_does_not_charge_is_named_and_avoided():
    rig = Rig(robot("a", 0, 0.2), locations=[C1, C2])
    first = rig.trip("a")
    rig.wait(122, tick=2)
    assert rig.warnings == [
        "charger 'C1' is avoided for 600 s: robot 'a' has gained nothing on it for 122 s; check both"
    ]
    assert list(rig.dispatcher.status().charger_faults) == ["C1"]
    rig.say("DROPPED", first.id, pod="IN_PLACE")
    assert (rig.state(first.id), rig.trip("a").pod.name) == ("FAILED", "C2")


def test_a_charger_that_a_robot_fails_to_dock_at_is_avoided_too():
    rig = Rig(robot("a", 0, 0.2), locations=[C1, C2])
    rig.say("FAILED", rig.trip("a").id, detail="no contact")
    assert "could not get onto it (no contact)" in rig.warnings[0]
    rig.wait(62, tick=2)
    assert rig.trip("a").pod.name == "C2"


def test_a_battery_that_never_gets_full_is_taken_off_with_one_warning():
    rig = Rig(robot("a", 0, 0.6), locations=[C1])
    trip = rig.trip("a")
    rig.charge("a", 0.85)
    rig.wait(130, tick=2)
    rig.say("DROPPED", trip.id)
    rig.wait(300, tick=2)
    assert (rig.state(trip.id), rig.trip("a")) == ("DONE", None)
    assert len(rig.warnings) == 1
    assert "no further than 85%" in rig.warnings[0]


def test_the_level_that_counts_as_full_can_be_set():
    rig = Rig(robot("a", 0, 0.5), locations=[C1], charge_to=0.7).drive()
    rig.wait(60)
    assert rig.robots["a"].battery == pytest.approx(0.7, abs=0.01)


def test_a_fleet_that_starts_equally_charged_does_not_all_stop_at_once():
    chargers = [Location(f"C{i}", (10 * i, -2), "charger") for i in range(6)]
    rig = Rig(*(robot(f"r{i}", 10 + i, 0.95) for i in range(6)), locations=chargers).drive()
    rig.submit(*shuttles(260))
    run = rig.finish(within=3000)
    busy = [charge for charge in run.charges if charge.finish < run.log[-1].start]
    assert len({charge.robot for charge in busy}) == 6
    assert max(sum(other.start <= one.start < other.finish for other in busy) for one in busy) <= 3
    assert run.lowest_charge >= 0.1


def test_a_robot_that_charges_in_a_lull_is_called_off_for_a_task():
    rig = Rig(robot("a", 0, 0.5), locations=[C1]).drive()
    trip = rig.trip("a")
    rig.wait(10)
    rig.submit(move("t", 5))
    rig.wait(1)
    assert (rig.state(trip.id), rig.state("t")) == ("DONE", "STARTED")
    assert rig.event(trip.id).detail == "called off for task 't'"


def test_a_robot_that_has_not_said_that_it_can_charge_is_never_sent_and_says_why_it_stands():
    rig = Rig(robot("a", 5, 1.0), locations=[C1])
    rig.features["a"] = ()
    rig.charge("a", 0.11)
    rig.submit(move("t", 5))
    rig.wait(10)
    status = rig.dispatcher.status()
    assert (rig.listed("a"), status.troubled) == ([], ("a",))
    assert "has not said that it can charge" in status.robot_causes["a"]


def test_a_trip_outlasts_a_restart_and_keeps_its_charger(tmp_path):
    rig = Rig(robot("a", 20, 0.12), robot("b", 30, 0.13), locations=[C1], path=tmp_path / "journal")
    trip, tickets = rig.trip("a"), rig.lists["a"].tickets
    rig.restart()
    rig.submit(move("t", 20, 21))
    assert (rig.trip("a"), rig.lists["a"].tickets, rig.trip("b")) == (trip, tickets, None)
    assert isinstance(rig.trip("a"), Trip)


@pytest.mark.parametrize("operation", ["cancel", "requeue"])
def test_an_operator_can_end_a_trip_and_it_is_not_given_out_again_at_once(operation):
    rig = Rig(robot("a", 20, 0.5), locations=[C1]).drive()
    trip = rig.trip("a")
    getattr(rig, operation)(trip.id)
    rig.wait(30)
    assert (rig.state(trip.id), rig.trip("a"), rig.dispatcher.get()) == ("CANCELLED", None, [])


def test_a_robot_that_is_lost_on_its_way_does_not_keep_the_charger():
    rig = Rig(robot("a", 20, 0.12), robot("b", 30, 0.13), locations=[C1])
    rig.silent.add("a")
    rig.wait(7)
    assert rig.trip("b").pod.name == "C1"
    assert rig.lists["a"].recalled == rig.lists["a"].tickets


def test_without_replanning_only_as_much_of_a_plan_is_committed_as_the_charge_allows():
    rig = Rig(robot("a", 10, 1.0, range=300), locations=[C1], replan=False).drive()
    rig.submit(*shuttles(20))
    run = rig.finish()
    assert len(run.log) == 20
    assert run.lowest_charge >= 0.1


def test_a_trip_cannot_be_submitted():
    (answer,) = Rig(robot("a", 0, 1.0)).submit(Trip.to("mine", (1, 1), "park"))
    assert answer.state.name == "REJECTED"


def test_a_low_robot_puts_off_its_charge_for_a_deadline_that_only_it_can_keep():
    rig = Rig(robot("a", 30, 1.0, range=100, charge_time=100), locations=[C1])
    rig.submit(move("due", 30, 5, not_before=86, deadline=125))
    rig.charge("a", 0.64)
    run = rig.drive().finish()
    assert (run.log[0].finish, run.charges) == (111, [])


def test_tasks_that_only_wait_for_a_charge_to_end_are_no_cause_for_alarm():
    rig = Rig(robot("a", 0, 0.1), locations=[C1]).drive()
    rig.submit(move("t", 10))
    rig.wait(5)
    assert rig.dispatcher.status().robot_causes["a"] == "is charging at 'C1'"
    assert rig.dispatcher.status().blocked == 0
