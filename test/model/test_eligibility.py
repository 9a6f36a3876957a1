import numpy as np
import pytest

from opmatsp_ros.floor.grid.floor import MapFloor
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.model import Costs, Problem, Robot, Task, unfit_robots


def drawn(*rows):
    return Grid(np.array([[cell == "#" for cell in row] for row in rows]), 1.0, (-0.5, -0.5, 0))


ROOMS = MapFloor(drawn("..#####.."))
LEFT, SOLID, RIGHT, AWAY = (0, 0), (4, 0), (8, 0), (50, 0)
DOOR, SHUT = drawn("....#....", ".........", "....#...."), drawn("....#", "....#", "....#")


def task(pod, *needs, station=None):
    return Task(f"{pod}{needs}", "pick", pod, station=station or pod, needs=needs)


@pytest.mark.parametrize(
    ("position", "tasks", "cause"),
    [
        (AWAY, [], "its position at (50, 0) is outside the map"),
        (SOLID, [task(LEFT)], "its position at (4, 0) is in an obstacle"),
        (RIGHT, [task(LEFT)], "it is walled off from every task"),
        (
            RIGHT,
            [task(LEFT), task(RIGHT, station=LEFT)],
            "it is walled off from every task that could be done",
        ),
        (LEFT, [task(AWAY)], "every task has a point that cannot be reached"),
        (
            LEFT,
            [task(LEFT, "arm", "lift"), task(LEFT, "cold", "lift")],
            "it lacks what every task needs: lift",
        ),
        (LEFT, [task(LEFT, "lift"), task(RIGHT)], "it lacks what every task within its reach needs: lift"),
        (
            LEFT,
            [task(LEFT, "lift"), task(LEFT, "cold")],
            "it lacks something that each task needs, such as lift",
        ),
    ],
)
def test_a_robot_that_may_take_no_task_has_its_cause(position, tasks, cause):
    assert unfit_robots(Problem([Robot("r", position, capabilities=["arm"])], tasks, ROOMS))["r"].startswith(
        cause
    )


@pytest.mark.parametrize("tasks", [[], [task(LEFT), task(RIGHT)]])
def test_a_robot_that_could_work_has_none(tasks):
    assert unfit_robots(Problem([Robot("a", LEFT), Robot("b", LEFT)], tasks, ROOMS)) == {}


@pytest.mark.parametrize(
    ("places", "cause"),
    [
        ([AWAY], "robot 'r0' at (50, 0) is outside the map"),
        ([RIGHT], "it is walled off"),
        ([RIGHT, AWAY], "it is walled off, and robot 'r1' at (50, 0) is outside the map"),
    ],
)
def test_a_task_says_what_keeps_its_capable_robots_away(places, cause):
    robots = [Robot(f"r{i}", place, capabilities=["lift"]) for i, place in enumerate(places)]
    problem = Problem([Robot("plain", LEFT), *robots], [task(LEFT, "lift")], ROOMS)
    assert list(Costs.of(problem).unassigned.values()) == [f"no robot with lift can reach its pod: {cause}"]


@pytest.mark.parametrize(
    ("floor", "barrier"),
    [
        (ROOMS, ""),
        (MapFloor(DOOR, mask=SHUT), " by a keep-out zone"),
        (MapFloor(DOOR, robot_radius=1), " by gaps too narrow for a robot_radius of 1"),
        (
            MapFloor(DOOR, robot_radius=1, mask=SHUT),
            " by a keep-out zone and by gaps too narrow for a robot_radius of 1",
        ),
    ],
)
def test_a_barrier_that_is_no_wall_is_named(floor, barrier):
    across = Problem([Robot("r", LEFT)], [task(LEFT, station=RIGHT)], floor)
    assert list(Costs.of(across).unassigned.values()) == [f"its station is walled off from its pod{barrier}"]
    beyond = Problem([Robot("r", LEFT)], [task(RIGHT)], floor)
    assert unfit_robots(beyond) == {"r": f"it is walled off from every task{barrier}"}


def test_exclusions_are_named_as_the_cause():
    robots = [Robot("a", (0, 0)), Robot("b", (0, 0))]
    tasks = [Task(name, "move", (1, 0), target=(2, 0)) for name in ("barred", "plain")]
    problem = Problem(robots, tasks, exclusions={"barred": ["a", "b"], "plain": ["b"], "gone": ["c"]})
    assert Costs.of(problem).unassigned == {"barred": "every robot that could do it is excluded"}
    assert unfit_robots(problem) == {"b": "it is excluded from every task that it could do"}
