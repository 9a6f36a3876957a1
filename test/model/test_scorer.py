import pytest
from support.strategies import OneWayFloor

from opmatsp_ros import InputError, Problem, Robot, Task
from opmatsp_ros.model import Visit, Weights, evaluate

PROBLEM = Problem(
    [Robot("a", (0, 0), speed=2, ready_in=1, capabilities=["lift"]), Robot("b", (9, 9), ready_in=500)],
    [
        Task("pick", "pick", (4, 2), station=(0, 8), handling_time=5, priority=3, needs=["lift"]),
        Task("move", "move", (6, 2), target=(9, 9)),
        Task("cold", "move", (0, 0), target=(1, 1), needs=["cold"]),
    ],
)


def test_every_figure_follows_its_definition():
    plan = evaluate(PROBLEM, {"a": ["pick", "move"]}, Weights(1, 10, 100))
    # The pick: 6 m empty and 20 m loaded at 2 m/s, and 5 s of handling. The move: 2 m and 10 m.
    assert plan.schedule == {"a": [Visit("pick", 1, 4, 19, 6, 20), Visit("move", 19, 20, 25, 2, 10)], "b": []}
    assert (plan.travel, plan.sum_of_cost, plan.makespan, plan.delay) == (8, 38, 25, 3 * 19 + 25)
    assert plan.objective == 8 + 250 + 8200
    assert plan.unassigned == {"cold": "no robot has all that it needs: cold"}


def test_the_default_weights_price_makespan_at_the_sum_of_the_speeds():
    assert evaluate(PROBLEM, {"a": ["pick", "move"]}).objective == 8 + 3 * 25


@pytest.mark.parametrize(
    ("routes", "cause"),
    [
        ({"a": ["pick"]}, "'move' is in the routes 0 times"),
        ({"a": ["pick", "move"], "b": ["move"]}, "'move' is in the routes 2 times"),
        ({"b": ["pick", "move"]}, "'b' may not take task 'pick'"),
        ({"a": ["pick", "move", "cold"]}, "'cold' cannot be in a route: no robot has"),
        ({"a": ["pick", "move", "other"]}, "'other' cannot be in a route: it is not in the problem"),
        ({"a": ["pick"], "c": ["move"]}, "robot 'c'"),
    ],
)
def test_invalid_routes_are_refused(routes, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(PROBLEM, routes)


def test_a_pick_costs_the_way_to_its_station_and_the_way_back_which_may_be_longer():
    pick = Task("t", "pick", (2, 0), station=(5, 0))
    plan = evaluate(Problem([Robot("r", (0, 0))], [pick], OneWayFloor()), {"r": ["t"]})
    assert (plan.travel, plan.sum_of_cost) == (2, 2 + 3 + 18)
