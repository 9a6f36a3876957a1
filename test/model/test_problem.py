import math

import numpy as np
import pytest

from opmatsp_ros import InputError, Problem, Robot, Task, solve
from opmatsp_ros.files import floor_from_grid
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.model import MAX_TASKS

TASK = Task("t", "move", (0, 0), target=(1, 1))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Task("t7", "pik", (0, 0)), "task 't7': kind 'pik' is not one of pick, replenish, move"),
        (lambda: Task("t", "pick", (0, 0)), "task 't': a pick task needs a station"),
        (lambda: Task("t", "move", (0, 0), (1, 1), (2, 2)), "a move task takes a target, not a station"),
        (lambda: Task("t", "move", (0, math.nan), target=(1, 1)), "pod y nan is not a finite number"),
        (lambda: Task("t", "move", (0, 0), target=(1, 1), needs="lift"), "needs must be a list of names"),
        (lambda: Task("t", "move", (0, 0), target=(1, 1), priority=-1), "priority must be 0 or more"),
        (lambda: Robot("r", (0, 0), speed=0), "robot 'r': speed must be greater than 0"),
        (lambda: Robot("r", (0, 0), speed=True), "speed must be a number"),
        (lambda: Robot("r", (1e300, 0)), "position x 1e\\+300 is too large"),
        (lambda: Robot("r", (0, 0, 0)), "position must be a point"),
        (lambda: Robot(" ", (0, 0)), "id must be text that is not empty"),
        (lambda: Problem([], [TASK, TASK]), "task 't': duplicate id"),
        (lambda: Problem([], [TASK] * (MAX_TASKS + 1)), "50,001 tasks are more than the limit of 50,000"),
    ],
)
def test_an_invalid_value_is_refused_with_its_owner_and_the_cause(make, message):
    with pytest.raises(InputError, match=message):
        make()


def test_too_many_distinct_places_on_a_map_are_refused_before_any_is_measured():
    tasks = [Task(f"t{i}", "pick", (i / 11_000, 0), station=(1, 1)) for i in range(11_000)]
    problem = Problem([Robot("r", (1, 0))], tasks, floor_from_grid(Grid(np.zeros((2, 2), bool))))
    with pytest.raises(InputError, match="11,001 distinct ends by 11,000 distinct pods"):
        solve(problem)
