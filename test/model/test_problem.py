import math

import pytest

from opmatsp_ros import InputError, Problem, Robot, Task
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
