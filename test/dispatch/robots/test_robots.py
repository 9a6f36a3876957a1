"""Robots that fall silent, stall, crawl, pause and leave; and clocks that jump."""

from collections import Counter

import pytest
from support.rig import A, B, Rig, move

from opmatsp_ros.model import MAX_ROBOTS, Robot, Task


@pytest.fixture
def rig():
    """Robot a has started t0 and has t1 planned; b is far away and idle."""
    rig = Rig(A, B)
    rig.submit(move("t0", 0), move("t1", 10))
    rig.say("STARTED", "t0")
    assert (rig.listed("a"), rig.listed("b")) == (["t0", "t1"], [])
    return rig


def test_a_silent_robot_strands_its_committed_task_and_loses_the_rest(rig):
    rig.silent.add("a")
    rig.wait(5)
    assert rig.state("t0") == "STARTED"
    rig.wait(0.5)
    assert (rig.history("t0")[-1], rig.listed("a"), rig.committed("b")) == ("STRANDED", ["t0"], ["t1"])
    status = rig.dispatcher.status()
    assert (status.lost, status.stranded) == (("a",), 1)
    assert [robot.id for robot in rig.dispatcher.robots()] == ["b"]


def test_a_stranded_task_never_moves_by_itself_and_resumes_when_its_robot_returns(rig):
    rig.silent.add("a")
    rig.wait(6)
    rig.say("DONE", "t1")
    rig.wait(600, tick=2)
    assert rig.listed("b") == []
    rig.silent.clear()
    rig.step()
    assert rig.history("t0") == ["QUEUED", "ASSIGNED", "STARTED", "STRANDED", "STARTED"]


def test_an_operator_can_force_a_stranded_task_to_another_robot(rig):
    rig.silent.add("a")
    rig.wait(6)
    assert rig.requeue("t0")[0].state.name == "STRANDED"
    assert rig.requeue("t0", force=True)[0].state.name == "QUEUED"
    rig.wait(1)
    assert "t0" in rig.listed("b")


def test_a_robot_that_sends_poses_but_is_far_overdue_gets_nothing_until_it_reports(rig):
    rig.wait(5 * 10 + 60)
    assert rig.state("t0") == "STARTED"
    rig.wait(0.5)
    assert (rig.state("t0"), rig.dispatcher.status().overdue) == ("STRANDED", ("a",))
    rig.submit(move("t2", 0))
    rig.wait(1)
    assert rig.listed("a") == ["t0"]
    rig.say("DONE", "t0")
    assert rig.committed("a") == ["t2"]


def test_forcing_a_task_off_an_overdue_robot_does_not_give_it_the_next(rig):
    rig.wait(120)
    rig.cancel("t0", force=True)
    rig.submit(move("t2", 0))
    rig.wait(2)
    assert rig.listed("a") == []


def test_work_drifts_away_from_a_robot_at_a_third_of_its_stated_speed():
    rig = Rig(A, Robot("b", (0, 0))).drive(a=1 / 3)
    rig.submit(*(Task(f"t{i}", "pick", (i / 50, 0), station=(i / 50, 10)) for i in range(24)))
    assert len(rig.listed("a")) == pytest.approx(12, abs=1)
    run = rig.finish()
    # At 20 s a task, speeds of 1 and 1/3 share 24 tasks as 18 and 6, and take 360 s.
    assert Counter(trip.robot for trip in run.log)["a"] == 6
    assert run.makespan < 380
    assert "STRANDED" not in {event.state.name for event in rig.events}


def test_a_paused_robot_keeps_its_committed_task_without_becoming_overdue(rig):
    rig.paused.add("a")
    rig.wait(1)
    assert (rig.listed("a"), rig.committed("b")) == (["t0"], ["t1"])
    rig.wait(500, tick=2)
    assert rig.dispatcher.status().paused == ("a",)
    rig.paused.clear()
    rig.wait(5)
    assert rig.history("t0") == ["QUEUED", "ASSIGNED", "STARTED"]


def test_a_robot_that_leaves_is_forgotten_once_it_holds_nothing_and_may_join_again(rig):
    rig.silent.add("a")
    rig.dispatcher.leave("a", rig.now)
    rig.step()
    assert (rig.state("t0"), rig.committed("b")) == ("STRANDED", ["t1"])
    rig.say("DONE", "t0")
    assert (rig.listed("a"), rig.dispatcher.status().robots) == ([], 1)
    last = rig.lists["a"].revision
    rig.silent.clear()
    rig.submit(move("t2", 0))
    rig.wait(1)
    assert rig.committed("a") == ["t2"]
    assert rig.lists["a"].revision > last


@pytest.mark.parametrize("jump", [-1000.0, 1.7e9])
def test_a_clock_that_jumps_loses_no_robot_and_stops_no_window(rig, jump):
    rig.wait(1)
    rig.now += jump
    rig.silent = {"a", "b"}
    rig.step()
    assert (rig.warnings, rig.dispatcher.status().lost) == ([], ())
    rig.silent.clear()
    rig.submit(move("t2", 100))
    rig.silent.add("a")
    rig.wait(6)
    assert "t2" in rig.committed("b")
    assert rig.dispatcher.status().lost == ("a",)
    assert rig.dispatcher.status().oldest_wait < 15


def test_robots_past_the_limit_are_ignored_with_one_warning():
    rig = Rig(*(Robot(f"r{i}", (i, 0)) for i in range(MAX_ROBOTS + 2)))
    rig.step()
    assert (rig.dispatcher.status().robots, len(rig.warnings)) == (MAX_ROBOTS, 1)


def test_the_status_counts_the_queue_and_its_oldest_wait(rig):
    rig.wait(3)
    rig.submit(move("t2", 20, needs=["lift"]))
    status = rig.dispatcher.status()
    assert (status.queued, status.committed, status.oldest_wait, status.robots) == (2, 1, 3, 2)


def tasks_won_after(hold_ups):
    """Three equal robots, each beside its shelf. One is held up for 45 s, then a task comes each minute."""
    homes = {"a": (0, 0), "b": (6, 0), "c": (12, 0)}
    rig = Rig(*(Robot(name, home) for name, home in homes.items()))

    def serve(name, x, delay=0):
        rig.submit(Task(name, "pick", (x, 0), station=(x, 10)))
        robot = rig.ticket(name)[0]
        rig.wait(abs(homes[robot][0] - x) + 20 + delay, tick=1)
        rig.say("DONE", name)
        return robot

    assert [serve(f"held{i}", 0, 45) for i in range(hold_ups)] == ["a"] * hold_ups
    won = 0
    for i in range(30):
        won += serve(f"t{i}", 6 * (i % 3)) == "a"
        rig.wait(40, tick=2)
    return won


@pytest.mark.parametrize(("hold_ups", "least"), [(0, 10), (1, 10), (2, 8)])
def test_one_hold_up_costs_a_robot_no_work_and_two_are_soon_forgotten(hold_ups, least):
    assert least <= tasks_won_after(hold_ups) <= 10
