import pytest
from support.rig import A, B, Rig, move, pick

from opmatsp_ros.model.problem import After

both_policies = pytest.mark.parametrize("policy", ["allocator", "sta"])


def test_a_task_with_a_deadline_goes_before_a_nearer_one():
    rig = Rig(A).drive()
    rig.submit(move("near", 0, -30), move("due", 20, deadline=40))
    assert [done.task for done in rig.finish().log] == ["due", "near"]
    assert not any(event.late for event in rig.events)


@both_policies
@pytest.mark.parametrize("replan", [True, False])
@pytest.mark.parametrize(("features", "pickup"), [(["wait"], 50), ([], 70)])
def test_a_robot_that_can_wait_sets_off_in_time_and_another_once_the_pod_is_ready(
    policy, replan, features, pickup
):
    rig = Rig(A, policy=policy, replan=replan).drive()
    rig.features["a"] = features
    rig.submit(move("t", 20, not_before=50))
    rig.wait(10)
    assert rig.event("t").detail == "it may not be picked up for another 40 s"
    assert pickup <= rig.finish().log[0].pickup <= pickup + 1


def test_a_task_that_is_not_ready_does_not_hold_up_a_later_one_on_its_pod():
    rig = Rig(A)
    rig.submit(pick("later", 5, not_before=1000), pick("now", 5))
    assert rig.committed("a") == ["now"]


def test_a_task_that_is_going_to_be_late_says_so_before_it_is_and_when_it_is_done():
    rig = Rig(A).drive()
    rig.submit(move("t", 50, deadline=40))
    rig.wait(2)
    assert rig.event("t").late == pytest.approx(20, abs=1)
    assert any("expected 20 s after its deadline" in event.detail for event in rig.events)
    assert rig.dispatcher.status().late == 1
    assert rig.dispatcher.plan.late == {"t": pytest.approx(20)}
    rig.finish()
    assert (rig.event("t").detail, rig.dispatcher.status().late) == ("done 20 s after its deadline", 0)


def test_a_task_whose_robot_is_held_up_says_so_before_its_deadline():
    rig = Rig(A)
    rig.submit(move("t", 10, deadline=40))
    rig.wait(30)
    assert rig.event("t").late > 0
    assert rig.now < 40


def test_a_task_that_will_be_on_time_after_all_says_that_too():
    rig = Rig(A, B)
    rig.paused.add("b")
    rig.submit(move("busy", 0, -100))
    rig.submit(move("t", 100, deadline=60))
    rig.wait(3)
    assert rig.event("t").late > 200
    rig.paused.clear()
    rig.wait(3)
    assert [event.late for event in rig.events if event.task == "t"][-1] == 0


def test_times_from_submission_keep_their_meaning_when_sent_again_after_a_restart(tmp_path):
    rig = Rig(path=tmp_path / "journal")
    rig.wait(100)
    task = move("t", 0, not_before=After(30), deadline=After(90))
    rig.submit(task)
    rig.now += 20
    rig.restart()
    assert rig.submit(task)[0].state.name == "QUEUED"
    assert [(t.not_before, t.deadline) for t in rig.dispatcher.open_tasks()] == [(130, 190)]
    assert "another deadline" in rig.submit(move("t", 0, not_before=After(30), deadline=After(91)))[0].detail


def test_with_more_tasks_than_a_plan_holds_what_is_due_goes_in_and_what_is_not_ready_stays_out():
    rig = Rig(A, plan_limit=3)
    rig.answering = False
    waiting = [move(f"w{i}", i, not_before=9000, priority=9) for i in range(3)]
    rig.submit(*waiting, *(move(f"t{i}", i, priority=5) for i in range(3)), move("due", 9, deadline=25))
    assert {task.id for task in rig.requests[-1].problem.tasks} == {"due", "t0", "t1"}
