"""Robots that fail every task, tasks that fail on every robot, and how long a task avoids a robot."""

from collections import Counter

import pytest
from support.rig import A, B, Rig, move

from opmatsp_ros.dispatch import Report, ReportState
from opmatsp_ros.model import Robot


class Shift(Rig):
    """Robots r0, r1, ... fail a task at once if they are `manual` or it is bad, and do any other."""

    def __init__(self, robots, manual=0, seconds=10, **settings):
        self.manual, self.seconds = {f"r{i}" for i in range(manual)}, seconds
        self.begun, self.attempts = {}, Counter()
        super().__init__(*(Robot(f"r{i}", (i, 0)) for i in range(robots)), **settings)

    def run(self, seconds):
        for _ in range(seconds):
            for _ in range(3):
                self._report()
            self.wait(1, tick=1)

    def _report(self):
        for robot, held in list(self.lists.items()):
            if held.tickets:
                task, ticket = held.tasks[0].id, held.tickets[0]
                fails = robot in self.manual or task.startswith("bad")
                if fails or self.now >= self.begun.setdefault(ticket, self.now) + self.seconds:
                    self.attempts[task] += 1
                    state = ReportState.FAILED if fails else ReportState.DONE
                    self.dispatcher.report(Report(robot, task, ticket, state, "manual" * fails), self.now)
        self.step()

    def ended(self, state):
        return sorted(event.task for event in self.events if event.state.name == state)


def tasks(count, name="t"):
    return [move(f"{name}{i:02}", 0, 10) for i in range(count)]


@pytest.mark.parametrize(
    ("robots", "manual", "pause", "more"),
    [
        (8, 3, 0, {}),
        (8, 3, 5, {}),
        (8, 7, 0, {}),
        (2, 1, 0, {"retries": 0}),
        (3, 1, 0, {"seconds": 100}),
        (8, 3, 0, {"policy": "sta"}),
        (8, 3, 0, {"replan": False}),
    ],
    ids=str,
)
def test_robots_in_manual_mode_fail_no_task(robots, manual, pause, more):
    rig, given = Shift(robots, manual, **more), tasks(20)
    for batch in [[task] for task in given] if pause else [given]:
        rig.submit(*batch)
        rig.run(pause)
    while rig.dispatcher.get() and rig.now < 3000:
        rig.run(10)
    assert (rig.ended("FAILED"), rig.ended("DONE")) == ([], [task.id for task in given])


def test_such_a_robot_is_rested_and_named_and_works_again_once_it_is_mended():
    rig = Shift(2, manual=1)
    rig.submit(*tasks(20))
    rig.run(5)
    status = rig.dispatcher.status()
    assert status.troubled == ("r0",)
    assert status.robot_causes["r0"] == "is resting for 15 s: it failed 3 different tasks running (manual)"
    assert rig.listed("r0") == [] and "robot 'r0' is resting" in rig.warnings[0]
    rig.run(15)
    assert "is resting for 30 s" in rig.dispatcher.status().robot_causes["r0"]
    rig.manual.clear()
    rig.run(45)
    assert not rig.dispatcher.status().troubled
    assert "r0" in {event.robot for event in rig.events if event.state.name == "DONE"}


def test_a_whole_fleet_in_manual_mode_for_five_minutes_fails_no_task():
    rig = Shift(2, manual=2, policy="sta")
    rig.submit(*tasks(20))
    rig.run(300)
    rig.manual.clear()
    rig.run(300)
    assert (rig.ended("FAILED"), len(rig.ended("DONE"))) == ([], 20)


@pytest.mark.parametrize("good", [0, 20])
def test_a_task_that_fails_on_every_robot_ends_after_its_retries(good):
    rig = Shift(8)
    rig.submit(*tasks(1, "bad"), *tasks(good))
    rig.run(80)
    assert (rig.ended("FAILED"), rig.attempts["bad00"], rig.warnings) == (["bad00"], 3, [])


@pytest.mark.parametrize(("robots", "good"), [(1, 0), (3, 0), (1, 30), (3, 30)])
def test_so_do_several_though_they_get_every_robot_rested(robots, good):
    rig = Shift(robots, policy="sta")
    rig.submit(*tasks(5, "bad"), *tasks(good))
    rig.run(700)
    assert (len(rig.ended("FAILED")), len(rig.ended("DONE"))) == (5, good)


def test_a_task_that_awaits_its_verdict_says_so_and_does_so_after_a_restart_too(tmp_path):
    rig = Shift(4, manual=3, path=tmp_path / "journal")
    rig.submit(*tasks(1))
    rig.run(3)
    rig.restart()
    assert "no retries left" in rig.event("t00").detail
    rig.submit(*tasks(6, "u"))
    rig.run(100)
    assert rig.state("t00") == "DONE"
    rig.journal.close()


@pytest.mark.parametrize("policy", ["allocator", "sta"])
@pytest.mark.parametrize("state", ["DROPPED", "FAILED"])
def test_a_task_avoids_its_former_robot_for_avoid_time_at_most(state, policy):
    rig = Rig(A, B, policy=policy)
    rig.submit(move("t", 0), move("an hour", 100, 3700))
    if state == "DROPPED":
        rig.requeue("t")
    rig.say(state, "t")
    rig.wait(59.5)
    assert "prefers another robot to a" in rig.event("t").detail
    assert rig.dispatcher.due_in() <= 0.5
    rig.wait(0.5)
    assert rig.committed("a") == ["t"]


def test_a_robot_that_gets_a_task_back_only_because_the_others_are_busy_does_not_use_up_its_retries():
    rig = Rig(A, B)
    rig.submit(move("t", 0), move("long", 100, 400))
    for _ in range(5):
        rig.say("FAILED", "t")
        rig.wait(60, tick=2)
    rig.say("FAILED", "t")
    rig.say("DONE", "long")
    assert rig.committed("b") == ["t"]
