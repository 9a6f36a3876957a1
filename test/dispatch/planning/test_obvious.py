"""A single task needs no solve, if the solver's choice is known."""

from dataclasses import replace

import pytest
from support.rig import A, B, C, Rig, move

from opmatsp_ros.dispatch import Reply


def after_one_solve(*robots, solver_name="search", **settings):
    """With every robot idle."""
    rig = Rig(*robots, **settings)
    rig.answering = False
    rig.submit(move("first", 0))
    rig.answer(*([Reply({"a": ["first"]}, solver_name)] if solver_name else []))
    rig.say("DONE", "first")
    rig.requests.clear()
    return rig


def test_it_goes_to_the_nearest_idle_robot():
    rig = after_one_solve(A, B, C)
    rig.submit(move("t", 90))
    assert (rig.committed("b"), rig.requests) == (["t"], [])


def test_it_goes_to_no_robot_that_lacks_what_it_needs():
    rig = after_one_solve(A, replace(B, capabilities=["lift"]))
    rig.submit(move("t", 1, needs=["lift"]))
    assert (rig.committed("b"), rig.requests) == (["t"], [])


def test_two_tasks_are_solved():
    rig = after_one_solve(A, B)
    rig.submit(move("t", 1), move("u", 90))
    assert len(rig.requests) == 1


@pytest.mark.parametrize(
    "options",
    [{"solver": "ga"}, {"makespan_weight": 1}, {"solver_name": "mine"}, {"solver_name": ""}],
    ids=str,
)
def test_a_solver_that_might_choose_otherwise_or_has_not_answered_is_asked(options):
    rig = after_one_solve(A, B, **options)
    rig.submit(move("t", 90))
    assert len(rig.requests) == 1
