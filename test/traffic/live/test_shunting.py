import random

import pytest
from support.traffic_rig import drawn

from opmatsp_ros.traffic.control import Progress, Stop
from opmatsp_ros.traffic.control.controller import TrafficControl
from opmatsp_ros.traffic.control.values import TrafficSettings
from opmatsp_ros.traffic.planning import pushing


def is_solvable(cells, robot, others, goal):
    """By trying every move of one robot to a free neighbour."""
    seen = {(robot, frozenset(others))}
    stack = list(seen)
    while stack:
        robot, others = stack.pop()
        if robot == goal:
            return True
        for x, y in robot, *others:
            for to in cells & {(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)} - others - {robot}:
                new = (to, others) if (x, y) == robot else (robot, others ^ {(x, y), to})
                if new not in seen:
                    seen.add(new)
                    stack.append(new)
    return False


def gets_a_path(rows, robot, others, goal):
    control = TrafficControl(drawn(*rows)[0], TrafficSettings())
    control.hear(Progress("r", 1, 1, robot, lookahead=0, stops=(Stop(1, "pod", goal),)), 0)
    for number, position in enumerate(others):
        control.hear(Progress(str(number), 1, 1, position, lookahead=0), 0)
    return 1 in control.step(0).view.outlooks["r"].finishes


@pytest.mark.parametrize("seed", range(60))
def test_on_a_small_floor_a_robot_gets_a_path_exactly_if_there_is_one(seed):
    rng, cells = random.Random(seed), {(2, 2)}
    while len(cells) < 11:
        x, y = rng.choice(sorted(cells))
        to = rng.choice([(x + 1, y), (x - 1, y), (x, y + 1), (x, y - 1)])
        touching = sum(abs(to[0] - a) + abs(to[1] - b) == 1 for a, b in cells)
        if min(to) >= 0 and (touching == 1 or rng.random() < 0.1):
            cells.add(to)
    rows = ["".join("." if (x, y) in cells else "#" for x in range(14)) for y in range(14)]
    (robot, *others), goal = rng.sample(sorted(cells), rng.randint(3, 7)), rng.choice(sorted(cells))
    assert gets_a_path(rows, robot, others, goal) == is_solvable(cells, robot, others, goal)


def test_without_dead_ends_one_free_node_is_enough(monkeypatch):
    monkeypatch.setattr(pushing, "rescue", lambda world, row: False)
    rows = ["." * 9 if y % 2 == 0 else ".###.###." for y in range(7)]
    robot, *others, goal = [(x, y) for y, row in enumerate(rows) for x, cell in enumerate(row) if cell == "."]
    assert gets_a_path(rows, robot, others, goal)
