"""Submitting, reporting, cancelling and requeueing."""

from dataclasses import replace

import pytest
from support.rig import A, B, Rig, move

from opmatsp_ros.dispatch import Invalid
from opmatsp_ros.files import open_floor
from opmatsp_ros.model import Robot


def test_a_task_goes_through_its_states_once_each():
    rig = Rig(A).drive()
    rig.submit(move("t", 3))
    rig.finish()
    rig.wait(5)
    assert rig.history("t") == ["QUEUED", "ASSIGNED", "STARTED", "DONE"]
    assert not rig.warnings


def test_submitting_twice_gives_the_same_answer_and_one_task():
    rig = Rig()
    first = rig.submit(move("t", 1), move("t", 1))
    assert first[0] == first[1] == rig.submit(move("t", 1))[0]
    assert rig.history("t") == ["QUEUED"]


def test_submitting_a_finished_task_again_does_not_repeat_it():
    rig = Rig(A)
    rig.submit(move("t", 1))
    rig.say("DONE", "t")
    assert rig.submit(move("t", 1))[0].state.name == "DONE"
    assert rig.listed("a") == []


def test_the_same_id_with_other_content_is_rejected_with_what_differs():
    rig = Rig()
    rig.submit(move("t", 1))
    (answer,) = rig.submit(move("t", 1, 50, priority=2))
    assert answer.state.name == "REJECTED"
    assert "target, priority" in answer.detail
    assert rig.state("t") == "QUEUED"


def test_bad_tasks_in_a_batch_do_not_hold_up_the_rest(tmp_path):
    (tmp_path / "split.map").write_text("type octile\nheight 1\nwidth 21\nmap\n.....@@@@@@@@@@@.....\n")
    rig = Rig(A, floor=open_floor("manhattan", str(tmp_path / "split.map"), 0.0, ""))
    answers = rig.submit(
        Invalid("broken", "kind 0 is not one of pick, replenish, move"),
        move("across", 1, 19),
        move("x" * 257, 1, 2),
        move("half\ud800", 1, 2),
        move("beyond", 18, 19),
        move("heavy", 1, 2, needs=["lift"]),
        move("fine", 1, 2),
    )
    assert [answer.state.name for answer in answers] == ["REJECTED"] * 4 + ["QUEUED"] * 3
    hints = "kind 0", "walled off", "256 characters", "valid text", "no robot can reach", "needs: lift"
    assert all(hint in answer.detail for hint, answer in zip(hints, answers, strict=False))
    assert rig.history("broken") == ["REJECTED"]
    assert rig.listed("a") == ["fine"]
    assert set(rig.dispatcher.plan.unassigned) == {"beyond", "heavy"}


def test_a_task_that_waits_for_a_fitting_robot_is_done_when_one_joins():
    rig = Rig(A)
    rig.submit(move("t", 1, needs=["lift"]))
    rig.wait(3)
    rig.robots["b"] = Robot("b", (50, 0), capabilities=["lift"])
    rig.step()
    assert rig.committed("b") == ["t"]


def test_tasks_past_the_queue_limit_are_rejected_until_there_is_room():
    rig = Rig(queue_limit=2)
    answers = rig.submit(move("t0", 0), move("t1", 1), move("t2", 2), move("t0", 0))
    assert [answer.state.name for answer in answers] == ["QUEUED", "QUEUED", "REJECTED", "QUEUED"]
    assert "queue_limit" in answers[2].detail
    rig.cancel("t0")
    assert rig.submit(move("t2", 2))[0].state.name == "QUEUED"


def test_get_lists_open_tasks_in_order_and_knows_no_others():
    rig = Rig(A)
    rig.submit(move("z", 0), move("y", 10), move("x", 20))
    rig.cancel("y")
    assert [event.task for event in rig.dispatcher.get()] == ["z", "x"]
    assert [rig.state(task) for task in ("y", "w", "\ud800")] == ["CANCELLED", "REJECTED", "REJECTED"]
    assert rig.cancel() == rig.requeue() == []


@pytest.mark.parametrize("change", [{"robot": "b"}, {"robot": "nobody"}, {"ticket": 1}, {"task": "other"}])
def test_a_report_on_a_task_that_the_robot_does_not_hold_is_refused_with_a_warning(change):
    rig = Rig(A, B)
    rig.submit(move("t", 0), move("other", 10))
    said = dict(zip(("robot", "ticket"), rig.ticket("t"), strict=True), task="t") | change
    rig.say("DONE", said["task"], (said["robot"], said["ticket"]))
    assert (rig.state("t"), rig.state("other")) == ("ASSIGNED", "QUEUED")
    assert "does not hold" in rig.warnings[0]


def test_done_without_started_completes_a_task_and_repeats_change_nothing():
    rig = Rig(A)
    rig.submit(move("t", 0))
    for state in "DONE", "DONE", "STARTED", "FAILED":
        rig.say(state, "t")
    assert rig.history("t") == ["QUEUED", "ASSIGNED", "DONE"]
    assert not rig.warnings


def test_cancelling_a_revisable_task_is_immediate_and_repeatable():
    rig = Rig(A)
    rig.submit(move("t0", 0), move("t1", 10))
    first = rig.cancel("t1")
    assert first == rig.cancel("t1")
    assert (first[0].state.name, rig.listed("a")) == ("CANCELLED", ["t0"])


@pytest.mark.parametrize(
    ("answer", "end"), [("DROPPED", "CANCELLED"), ("FAILED", "CANCELLED"), ("DONE", "DONE")]
)
def test_a_committed_task_is_cancelling_until_its_robot_answers_and_then_the_list_is_empty(answer, end):
    rig = Rig(A)
    rig.submit(move("t", 0))
    rig.say("STARTED", "t")
    assert rig.cancel("t") == rig.cancel("t") == rig.requeue("t")
    rig.wait(3)
    assert rig.lists["a"].recalled == (rig.ticket("t")[1],)
    rig.say(answer, "t")
    assert rig.history("t") == ["QUEUED", "ASSIGNED", "STARTED", "CANCELLING", end]
    assert (rig.listed("a"), rig.lists["a"].recalled) == ([], ())


def test_a_forced_cancel_does_not_wait_but_still_tells_the_robot():
    rig = Rig(A)
    rig.submit(move("t", 0))
    assert rig.cancel("t", force=True)[0].state.name == "CANCELLED"
    assert (rig.listed("a"), rig.lists["a"].recalled) == ([], (rig.ticket("t")[1],))
    rig.say("DROPPED", "", rig.ticket("t"))
    assert (rig.lists["a"].recalled, rig.history("t")[-2:]) == ((), ["ASSIGNED", "CANCELLED"])


def test_a_requeued_task_moves_only_once_its_robot_has_dropped_it():
    rig = Rig(A, B)
    rig.submit(move("t", 0))
    first = rig.ticket("t")
    rig.requeue("t")
    rig.wait(3)
    assert rig.listed("b") == []
    rig.say("DROPPED", "t")
    assert rig.committed("b") == ["t"]
    assert rig.ticket("t")[1] != first[1]


def test_a_late_done_on_a_forced_out_ticket_completes_the_task_and_recalls_the_newer_one():
    rig = Rig(A, B)
    rig.submit(move("t", 0))
    first = rig.ticket("t")
    rig.requeue("t", force=True)
    second = rig.ticket("t")
    rig.say("DONE", "t", first)
    assert (rig.state("t"), rig.event("t").robot) == ("DONE", "a")
    assert (rig.listed("b"), rig.lists["b"].recalled) == ([], (second[1],))
    rig.say("DONE", "t", second)
    assert rig.history("t").count("DONE") == 1
    assert "done it again" in rig.warnings[0]


def test_a_late_done_overrules_a_forced_cancel():
    rig = Rig(A)
    rig.submit(move("t", 0))
    rig.cancel("t", force=True)
    rig.say("DONE", "t")
    assert rig.history("t")[-2:] == ["CANCELLED", "DONE"]


@pytest.mark.parametrize("state", ["FAILED", "DROPPED"])
def test_a_failed_task_is_retried_by_other_robots_and_then_fails_for_good(state):
    rig = Rig(A, B, retries=2)
    rig.submit(move("t", 0))
    tried = []
    for _ in range(3):
        tried.append(rig.ticket("t")[0])
        rig.say(state, "t", detail="pod is stuck")
    assert tried == ["a", "b", "a"]
    assert rig.state("t") == "FAILED"
    assert "attempt 3: pod is stuck" in rig.event("t").detail
    assert all(not task.needs for task_list in rig.published for task in task_list.tasks)


def test_the_only_robot_that_fits_retries_its_own_failure():
    rig = Rig(replace(A, capabilities=["lift"]), B)
    rig.submit(move("t", 0, needs=["lift"]))
    first = rig.ticket("t")
    rig.say("FAILED", "t")
    rig.say("FAILED", "t", first)
    assert (rig.committed("a"), rig.history("t").count("ASSIGNED")) == (["t"], 2)


def test_requeueing_revives_a_failed_task_but_not_a_done_or_cancelled_one():
    rig = Rig(A, retries=0)
    for task, state in ("failed", "FAILED"), ("done", "DONE"):
        rig.submit(move(task, 0))
        rig.say(state, task)
    rig.submit(move("cancelled", 0, needs=["lift"]))
    rig.cancel("cancelled")
    assert [e.state.name for e in rig.requeue("failed", "done", "cancelled")] == [
        "QUEUED",
        "DONE",
        "CANCELLED",
    ]
    assert rig.committed("a") == ["failed"]
