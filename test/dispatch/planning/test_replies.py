"""What becomes of the solvers' answers."""

import pytest
from support.rig import A, B, Rig, move

from opmatsp_ros.dispatch import Reply, Request
from opmatsp_ros.dispatch.planning.replies import best_plan
from opmatsp_ros.dispatch.planning.windows import RETRIES
from opmatsp_ros.model import Problem, Robot, Weights


@pytest.fixture
def rig():
    """Two idle robots, a task beside each, and an unanswered request."""
    rig = Rig(A, B)
    rig.answering = False
    rig.submit(move("near_a", 1), move("near_b", 101))
    return rig


GOOD, POOR = {"a": ["near_a"], "b": ["near_b"]}, {"a": ["near_b"], "b": ["near_a"]}


def test_the_best_of_several_replies_is_taken_whatever_they_claim(rig):
    rig.answer(Reply(POOR, "boastful", gap=0), Reply(GOOD, "modest", gap=0.25, solve_time=0.04))
    status = rig.dispatcher.status()
    assert rig.committed("a") == ["near_a"]
    assert (status.solver, status.gap, status.solve_time, status.fallback) == ("modest", 0.25, 0.04, "")
    assert rig.dispatcher.plan.travel == 2


@pytest.mark.parametrize(
    "routes",
    [
        {},
        {"a": ["near_a"]},
        {"a": ["near_a", "near_b"], "b": ["near_b"]},
        {"a": ["near_a"], "stranger": ["near_b"]},
        {"a": ["near_a", "invented"], "b": ["near_b"]},
    ],
)
def test_an_invalid_reply_loses_to_any_valid_one(rig, routes):
    rig.answer(routes, POOR)
    assert rig.committed("a") == ["near_b"]
    assert "invalid" in rig.warnings[0]


def test_a_reply_that_ignores_needs_is_not_trusted():
    rig = Rig(A, Robot("b", (100, 0), capabilities=["lift"]))
    rig.answering = False
    rig.submit(move("t", 1, needs=["lift"]))
    rig.answer({"a": ["t"]})
    assert rig.committed("b") == ["t"]
    assert "may not take" in rig.dispatcher.status().fallback


def test_a_gap_that_is_no_number_is_not_passed_on(rig):
    rig.answer(Reply(GOOD, gap=float("nan")))
    assert (rig.dispatcher.plan.gap, rig.dispatcher.plan.optimal) == (1, False)


def test_with_no_answer_sta_plans_and_the_status_says_so_until_a_solver_is_back(rig):
    rig.answer(failure="assign_tasks timed out")
    status = rig.dispatcher.status()
    assert (rig.committed("a"), rig.committed("b")) == (["near_a"], ["near_b"])
    assert (status.solver, status.fallback) == ("sta", "assign_tasks timed out")
    assert rig.warnings == ["planning by STA until a solver answers: assign_tasks timed out"]
    rig.answering = True
    rig.submit(move("later", 5))
    rig.wait(1)
    assert rig.dispatcher.status().fallback == ""


def test_a_solver_that_ran_out_of_time_is_asked_again_at_once_but_not_for_ever():
    rig = Rig(A)
    rig.answering = False
    rig.submit(*(move(f"t{i}", 100 * i, 100 * i + 90) for i in range(4)))
    for _ in range(RETRIES + 3):
        rig.wait(0.5)
        rig.answer(failure="it overran")
        assert rig.committed("a") == ["t0"]
    assert len(rig.requests) == 1 + RETRIES


def test_a_solver_that_fails_at_once_is_not_asked_again_at_once(rig):
    rig.submit(move("waits", 50, 90), move("too", 60, 90))
    rig.answer(failure="wrong floor")
    assert len(rig.requests) == 1


def test_a_task_started_while_the_solver_moves_it_stays_with_its_robot():
    rig = Rig(A, B)
    rig.submit(move("t0", 0), move("t1", 10), move("long", 100, 200))
    rig.answering = False
    rig.submit(move("t2", 20))
    rig.wait(1)
    rig.say("DONE", "t0")
    rig.say("STARTED", "t1")
    rig.answer({"a": ["t2"], "b": ["t1"]})
    assert (rig.listed("a"), rig.listed("b")) == (["t1", "t2"], ["long"])


def test_a_task_cancelled_during_the_solve_is_not_handed_out(rig):
    rig.cancel("near_a")
    rig.answer(GOOD)
    assert (rig.listed("a"), rig.committed("b")) == ([], ["near_b"])


def test_a_robot_paused_during_the_solve_gets_nothing_and_its_task_is_planned_again(rig):
    rig.paused.add("a")
    rig.step()
    rig.answering = True
    rig.answer(GOOD)
    rig.wait(1)
    assert (rig.listed("a"), rig.listed("b")) == ([], ["near_b", "near_a"])


def test_a_robot_that_loses_a_capability_loses_the_planned_tasks_that_need_it():
    rig = Rig(Robot("a", (0, 0), capabilities=["lift"]))
    rig.submit(move("t0", 0), move("t1", 10, needs=["lift"]))
    rig.robots["a"] = A
    rig.step()
    assert rig.listed("a") == ["t0"]
    assert "lift" in rig.events[-1].detail


def test_a_solver_that_knows_nothing_of_exclusions_is_still_followed_unless_another_keeps_them():
    problem = Problem([A, B], [move("t", 1)], exclusions={"t": ["a"]})
    request = Request(problem, "auto", Weights(1, 0), 1.0, {}, 0)
    heedless, heedful = Reply({"a": ["t"]}), Reply({"b": ["t"]})
    plan, faults = best_plan(request, [heedless])
    assert (plan.routes["a"], faults) == (["t"], [])
    assert best_plan(request, [heedless, heedful])[0].routes["b"] == ["t"]
