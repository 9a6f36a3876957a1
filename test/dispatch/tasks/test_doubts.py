"""No robot is sent to a place where there is reason to doubt that the pod is."""

import pytest
from support.rig import A, B, Rig, move, pick

SAME_POD = {
    "by id": (move("t0", 5, 99, pod_id="P"), move("t1", 99, 50, pod_id="P")),
    "by place": (pick("t0", 5), pick("t1", 5)),
    "by place after an id": (pick("t0", 5, pod_id="P"), pick("t1", 5)),
}


@pytest.fixture(params=SAME_POD.values(), ids=SAME_POD)
def pair(request):
    return request.param


@pytest.fixture
def rig(tmp_path, pair):
    rig = Rig(A, B, path=tmp_path / "journal")
    rig.submit(*pair)
    yield rig
    rig.journal.close()


def fall_silent(rig):
    rig.silent.add("a")
    rig.wait(6)
    rig.silent.clear()
    rig.wait(1)


def slip_away(rig):
    """For less than robot_timeout, but for long enough to reach the pod and come back."""
    rig.silent.add("a")
    rig.wait(4.5)
    rig.silent.clear()
    rig.wait(0.5)


UNHEARD_STARTS = {
    "the robot is lost": fall_silent,
    "the robot is briefly unheard": slip_away,
    "the allocator is down": Rig.restart,
    "only the report is lost": lambda rig: rig.put("a", (7, 0)),
}


@pytest.mark.parametrize("force", [False, True])
@pytest.mark.parametrize("set_off", UNHEARD_STARTS.values(), ids=UNHEARD_STARTS)
def test_the_next_task_is_stranded_if_a_cancelled_one_may_have_set_off_unheard(rig, set_off, force):
    set_off(rig)
    rig.cancel("t0", force=force)
    rig.say("DROPPED", "t0")
    rig.wait(2)
    assert (rig.state("t1"), rig.listed("a"), rig.listed("b")) == ("STRANDED", [], [])
    rig.requeue("t1")
    assert rig.state("t1") == "ASSIGNED"


@pytest.mark.parametrize(("moved", "pod"), [(False, "UNKNOWN"), (True, "IN_PLACE")])
def test_after_a_forced_cancel_the_next_task_waits_for_word_that_the_pod_is_in_its_place(rig, moved, pod):
    rig.put("a", (7 * moved, 0))
    rig.cancel("t0", force=True)
    assert rig.history("t1")[-1] == "STRANDED"
    rig.say("DROPPED", "t0", pod=pod)
    assert rig.lists[rig.ticket("t1")[0]].tasks[0].pod == (5, 0)


def test_a_task_that_comes_later_is_stranded_too_even_after_a_restart(tmp_path, pair):
    rig = Rig(A, path=tmp_path / "journal")
    rig.submit(pair[0])
    rig.say("STARTED", "t0")
    rig.cancel("t0")
    rig.say("DROPPED", "t0")
    rig.wait(600, tick=2)
    rig.restart()
    assert rig.submit(pair[1])[0].state.name == "STRANDED"
    rig.requeue("t0")
    assert (rig.state("t0"), rig.state("t1")) == ("CANCELLED", "ASSIGNED")
    assert rig.history("t0").count("CANCELLED") == 1
    rig.journal.close()


@pytest.mark.parametrize("later", [move("t1", 30, pod_id="P"), move("t1", 5, pod_id="Q"), move("t1", 5)])
def test_a_new_place_for_the_pod_another_pod_or_an_unnamed_move_is_believed(later):
    rig = Rig(A, retries=0)
    rig.submit(move("t0", 5, 99, pod_id="P"))
    rig.say("FAILED", "t0")
    rig.submit(later)
    assert rig.committed("a") == ["t1"]


def test_a_doubt_is_forgotten_with_its_task_unless_another_waits_on_it():
    rig = Rig(A, B, retries=0, keep_finished=30, rest_after=0)
    for name, place in ("kept", 5), ("forgotten", 6):
        rig.submit(pick(name, place))
        rig.say("FAILED", name)
    rig.submit(pick("waits", 5))
    rig.wait(100, tick=2)
    rig.submit(pick("goes", 6))
    assert (rig.state("waits"), rig.state("goes")) == ("STRANDED", "ASSIGNED")


def test_a_ticket_behind_a_finished_one_may_have_been_begun_before_that_was_heard():
    rig = Rig(A, replan=False, window=0)
    rig.submit(move("first", 0), pick("t0", 20), pick("t1", 20))
    rig.put("a", (50, 10))
    rig.say("DONE", "first")
    rig.cancel("t0")
    rig.say("DROPPED", "t0")
    assert rig.state("t1") == "STRANDED"


def test_a_revived_task_follows_its_pod_to_where_later_tasks_took_it():
    rig = Rig(A, retries=0)
    rig.submit(move("t0", 5, 99, pod_id="P"))
    rig.say("FAILED", "t0", pod="IN_PLACE")
    rig.submit(move("t1", 5, 50, pod_id="P"))
    rig.say("DONE", "t1")
    rig.wait(100, tick=2)
    rig.requeue("t0")
    assert rig.lists["a"].tasks[0].pod == (50, 0)
