from dataclasses import replace

import pytest
from support.batteries import lowest_charges

from opmatsp_ros import InputError, Location, Problem, Robot, Task, solve
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.sim.shifts import with_batteries, with_deadlines

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


def robot(name="r", x=0, battery=0.3):
    """It drives 1 m on 1 %, and gains that in half a second."""
    return Robot(name, (x, 0), battery=battery, range=100, charge_time=50)


def move(name, x, to, **times):
    return Task(name, "move", (x, 0), target=(to, 0), **times)


def chargers(*places):
    return [Location(f"C{x}", (x, 0), "charger") for x in places]


def test_a_robot_charges_just_enough_to_do_its_task_and_get_back_to_a_charger():
    plan = solve(Problem([robot()], [move("t", 10, 30)], locations=chargers(5)), iterations=1000)
    # It has 15 m left at the charger, and needs 5 + 20 + 25.
    assert plan.to_dict()["charges"] == [
        {"robot": "r", "charger": "C5", "start": pytest.approx(5), "finish": pytest.approx(22.5)}
    ]
    assert plan.schedule["r"][0][1:] == pytest.approx((22.5, 27.5, 47.5, 10, 20))
    assert (plan.travel, plan.optimal) == (10, False)


def test_with_charge_enough_the_plan_and_its_proof_are_those_without_batteries():
    plan = solve(Problem([robot(battery=1)], [move("t", 10, 30)], locations=chargers(5)))
    assert (plan.charges, plan.makespan, plan.optimal) == ([], 30, True)
    assert "charges" not in solve(Problem([Robot("r", (0, 0))], [move("t", 10, 30)])).to_dict()


def test_a_robot_below_its_reserve_may_go_and_charge():
    plan = solve(
        Problem([robot(battery=0.08)], [move("t", 5, 6)], locations=chargers(5, 40)), iterations=1000
    )
    assert [charge[1:] for charge in plan.charges] == [("C5", pytest.approx(5), pytest.approx(9.5))]


def test_a_far_task_is_reached_from_charger_to_charger():
    problem = Problem([robot()], [move("t", 170, 175)], locations=chargers(5, 85, 165))
    plan = solve(problem, paths=True, iterations=1000)
    assert [charge.charger for charge in plan.charges] == ["C5", "C85", "C165"]
    assert lowest_charges(problem, plan.to_dict())["r"] >= 0.1 - 1e-9


def test_a_task_goes_to_the_robot_that_need_not_charge_for_it():
    robots = [robot("near", 9, battery=0.12), robot("far", 0, battery=1)]
    plan = solve(Problem(robots, [move("t", 10, 30)], locations=chargers(0)), iterations=1000)
    assert (plan.routes, plan.charges) == ({"near": [], "far": ["t"]}, [])


def test_a_robot_charges_while_it_would_only_wait():
    tasks = [move("a", 0, 2, not_before=100), move("b", 2, 42)]
    tasks[1] = replace(tasks[1], not_before=102, deadline=142)
    plan = solve(Problem([robot()], tasks, locations=chargers(0)), iterations=1000)
    assert (plan.late, plan.makespan, len(plan.charges)) == ({}, 142, 1)


def test_a_task_that_no_full_battery_would_do_stays_unassigned_with_the_figures():
    plan = solve(Problem([robot()], [move("t", 10, 60), move("u", 1, 2)], locations=chargers(5)))
    assert plan.routes == {"r": ["u"]}
    assert plan.unassigned == {
        "t": "it takes 110 m from a charger and back to one, and a full battery lasts 90 m above the reserve"
    }


def test_without_a_charger_a_robot_does_what_its_charge_allows():
    plan = solve(Problem([robot()], [move("a", 0, 15), move("b", 15, 30)]), iterations=1000)
    assert plan.routes == {"r": ["a"]}
    assert "no location has the role charger" in plan.unassigned["b"]


def test_a_plan_that_skips_a_task_which_could_be_done_alone_is_not_called_optimal():
    plan = solve(Problem([robot()], [move("a", 0, 12), move("b", 0, -12)]), iterations=1000)
    assert len(plan.unassigned) == 1
    assert not plan.optimal


def test_a_battery_needs_its_figures():
    with pytest.raises(InputError, match="robot 'r': a battery needs a range"):
        solve(Problem([Robot("r", (0, 0), battery=0.5)], []))
    with pytest.raises(InputError, match=r"battery must be from 0 to 1, not 80; write 0\.8 for 80 %"):
        Robot("r", (0, 0), battery=80)


@pytest.mark.parametrize(("solver", "traffic"), [("auto", False), ("sta", False), ("auto", True)])
@pytest.mark.parametrize("seed", range(4))
def test_no_robot_falls_below_the_reserve_and_chargers_take_one_at_a_time(solver, traffic, seed):
    problem = generate(5, 40, seed=seed, size=(24, 14))
    problem = with_batteries(with_deadlines(problem, 200, seed) if seed % 2 else problem, 200, chargers=2)
    problem = replace(problem, reserve=0.2, robots=[*problem.robots[:4], Robot("mains", (-2, -2))])
    plan = solve(problem, solver, paths=True, traffic=traffic, iterations=5000)
    assert len(plan.rows()) == 40
    assert len(plan.charges) >= 4
    assert min(lowest_charges(problem, plan.to_dict()).values()) >= 0.2 - 1e-9
    assert plan.travel == pytest.approx(sum(row["travel"] for row in plan.rows())) or traffic
    assert plan.lower_bound <= plan.objective
