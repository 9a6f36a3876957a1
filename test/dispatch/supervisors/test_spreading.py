"""With `spread`, idle robots wait where work is likely."""

from dataclasses import replace

import pytest
from support.rig import Rig, move

from opmatsp_ros.dispatch import DispatchSettings
from opmatsp_ros.model import Problem, Robot
from opmatsp_ros.sim.simulate import run_allocator, run_sta

ROBOTS = Robot("a", (0, 0)), Robot("b", (0, 3))
TASKS = [move(f"t{i}", 0, 20, release=100 * i) for i in range(14)]
"""Each takes a robot 20 m from where the next will be."""


def after_a_few_tasks(rig):
    for task in TASKS[:10]:
        rig.submit(replace(task, release=0))
        rig.wait(100, tick=2)
    return min(robot.position[0] for robot in rig.robots.values())


def test_an_idle_robot_goes_back_to_where_the_tasks_came_from():
    assert after_a_few_tasks(Rig(*ROBOTS, spread=True).drive()) == 0


@pytest.mark.parametrize("options", [{}, {"spread": True, "policy": "sta"}], ids=str)
def test_it_stays_by_default_and_under_sta(options):
    assert after_a_few_tasks(Rig(*ROBOTS, **options).drive()) == 20


def test_a_robot_that_has_not_said_that_it_can_park_is_not_sent():
    rig = Rig(*ROBOTS, spread=True).drive()
    rig.features = {"a": (), "b": ()}
    assert after_a_few_tasks(rig) == 20


def test_in_a_simulation_tasks_wait_less_and_the_moves_count_as_travel():
    problem = Problem(ROBOTS, TASKS)
    spread, sta = run_allocator(problem, DispatchSettings(spread=True)), run_sta(problem)
    assert spread.log[-1].pickup == pytest.approx(spread.log[-1].release)
    assert sta.log[-1].pickup == pytest.approx(sta.log[-1].release + 20)
    assert spread.travel >= sta.travel
