"""Tasks that want the same pod."""

import re

import pytest
from support.rig import A, B, Rig, move


@pytest.fixture
def rig():
    """Three tasks for one pod, all naming the place where it first stood."""
    rig = Rig(A, B, retries=0)
    rig.submit(*(move(name, 5, target, pod_id="P") for name, target in [("t0", 99), ("t1", 50), ("t2", 7)]))
    return rig


def pod_of(rig, task):
    return next(t.pod for t in rig.lists[rig.ticket(task)[0]].tasks if t.id == task)


def test_they_run_one_at_a_time_in_order_and_each_finds_the_pod_where_the_last_left_it(rig):
    assert "earlier task" in rig.event("t1").detail
    run = rig.drive().finish()
    assert [trip.task for trip in run.log] == ["t0", "t1", "t2"]
    assert run.log[0].finish <= run.log[1].start and run.log[1].finish <= run.log[2].start
    assert [leg.origin[0] for leg in run.legs if leg.loaded] == [5, 99, 50]
    assert all(len(request.problem.tasks) == 1 for request in rig.requests)


def test_a_moved_task_can_still_be_submitted_again_as_it_was(rig):
    rig.say("DONE", "t0")
    assert rig.submit(move("t1", 5, 50, pod_id="P"))[0].state.name == "ASSIGNED"


@pytest.mark.parametrize("ending", ["failed", "dropped", "forced", "forced while lost"])
def test_the_next_is_stranded_if_the_first_ends_in_mid_carry(rig, ending):
    if ending == "failed":
        rig.say("FAILED", "t0")
    elif ending == "forced while lost":
        rig.silent.add("a")
        rig.wait(6)
        rig.cancel("t0", force=True)
    else:
        rig.say("STARTED", "t0")
        rig.cancel("t0", force=ending == "forced")
        rig.say("DROPPED", "t0")
    rig.wait(2)
    assert (rig.history("t1")[-1], rig.state("t2")) == ("STRANDED", "QUEUED")
    assert re.search("'t0' (may have )?ended in mid-carry", rig.event("t1").detail)
    assert rig.listed("a") == rig.listed("b") == []
    rig.requeue("t1")
    assert pod_of(rig, "t1") == (5, 0)


def test_cancelling_a_stranded_task_strands_the_one_behind_it(rig):
    rig.say("FAILED", "t0")
    rig.cancel("t1")
    assert rig.state("t2") == "STRANDED"


def test_a_pod_that_was_never_lifted_is_found_where_it_stood():
    rig = Rig(A)
    rig.submit(move("t0", 5, 99, pod_id="P"), move("t1", 99, 50, pod_id="P"))
    rig.cancel("t0")
    rig.say("DROPPED", "t0")
    assert pod_of(rig, "t1") == (5, 0)


def test_cancelling_a_task_in_the_middle_of_the_line_skips_it(rig):
    rig.cancel("t1")
    assert rig.state("t2") == "QUEUED"
    rig.say("DONE", "t0")
    assert pod_of(rig, "t2") == (99, 0)


def test_a_late_done_frees_the_stranded_task(rig):
    rig.say("STARTED", "t0")
    rig.cancel("t0", force=True)
    rig.say("DONE", "t0")
    assert pod_of(rig, "t1") == (99, 0)


def test_a_revived_task_waits_for_the_one_that_now_has_its_pod(rig):
    rig.say("FAILED", "t0")
    rig.requeue("t1")
    rig.requeue("t0")
    rig.wait(2)
    assert (rig.state("t0"), rig.state("t1")) == ("QUEUED", "ASSIGNED")
    rig.say("DONE", "t1")
    assert pod_of(rig, "t0") == (50, 0)


@pytest.mark.parametrize(("pause", "named", "found"), [(1, 5, 99), (1, 30, 30), (70, 5, 5)])
def test_a_new_task_is_believed_unless_it_names_the_place_that_the_pod_has_just_left(pause, named, found):
    rig = Rig(A)
    rig.submit(move("t0", 5, 99, pod_id="P"))
    rig.say("DONE", "t0")
    rig.wait(pause)
    rig.submit(move("t1", named, 50, pod_id="P"))
    assert pod_of(rig, "t1") == (found, 0)
