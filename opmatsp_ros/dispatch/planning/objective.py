"""What to minimise in a stream of tasks.

A window's travel and makespan say nothing of how long tasks wait, so the aim is travel plus weighted finish
times. With a long queue, a plan's late finish times will be revised many times over, so they are discounted
by robots / tasks. A task's weight grows with its age, which bounds the wait of one far from all the rest.
Its own duration counts as age, because the longest tasks are the ones that set the worst time to finish.
The constants were tuned on the streams of `benchmarks/stream.py`, with other seeds than those it reports.
"""

from collections.abc import Sequence

import numpy as np

from opmatsp_ros.dispatch.settings import DispatchSettings
from opmatsp_ros.floor.base import Floats
from opmatsp_ros.model import Robot, Weights
from opmatsp_ros.model.checks import LARGEST
from opmatsp_ros.solvers.registry import OURS, SOLVERS

TRAVEL = 1.2
"""A metre driven empty costs as much as one new task waiting while a robot drives this many metres."""
TRAVEL_LIGHT = 0.15
"""The same with robots to spare, when a metre saved brings no later task forward."""
SPARE = 0.3
"""The share of the fleet that must be left without work for `TRAVEL_LIGHT` to hold in full."""
AGEING = 3.0
"""A task's weight doubles in this many typical tasks, plus the queue's length per robot. It grows cubed."""
NEGLECT = 6.0
"""Age past twice the queue's median also counts squared, in this unit, so that a long detour soon pays."""

_LEAST_GROWTH = 0.1


def chosen_weights(settings: DispatchSettings) -> Weights:
    """The user's weights; all zero if there are none."""
    return Weights(settings.travel_weight, settings.makespan_weight, settings.delay_weight)


def heeds_age(settings: DispatchSettings) -> bool:
    """Whether ageing alone is sure to bring every task's turn."""
    return settings.solver in OURS and not any(chosen_weights(settings))


def weights(settings: DispatchSettings, robots: Sequence[Robot], tasks: int) -> Weights:
    chosen, speed = chosen_weights(settings), sum(robot.speed for robot in robots)
    if not SOLVERS[settings.solver].takes_delay:
        return (
            chosen._replace(delay=0.0)
            if chosen.travel or chosen.makespan
            else Weights(1.0, min(speed, LARGEST))
        )
    spare = max(sum(not robot.ready_in for robot in robots) - tasks, 0) / len(robots)
    travel = TRAVEL + (TRAVEL_LIGHT - TRAVEL) * min(spare / SPARE, 1.0)
    return chosen if any(chosen) else Weights(travel, 0.0, speed / max(len(robots), tasks))


def priorities(given: Floats, age: Floats, duration: Floats, robots: int) -> Floats:
    """Raise the given priorities with age. `age` and `duration` are in units of a typical task's duration."""
    neglect = np.maximum(age - 2 * _median(age), 0.0) / NEGLECT
    # Tasks above the usual priority are weighed as a queue of their own, and as if they had waited with the
    # rest, or a long, old queue would drown them. That loan of age is bounded, so the rest cannot starve.
    urgent = given > _median(given)
    undiscounted = np.where(urgent, max(robots, len(given)) / max(robots, int(urgent.sum())), 1.0)
    age = np.where(urgent, np.maximum(age, min(age.mean(), len(given) / robots)), age)
    ageing = ((age + duration) / (AGEING + len(given) / robots)) ** 3
    # Priority 0 means "when there is time", which must not become "never".
    growth = np.where(given > 0, given, _LEAST_GROWTH) * (ageing + neglect**2)
    raised: Floats = np.minimum((given + growth) * undiscounted, LARGEST)
    return raised


def _median(values: Floats) -> float:
    """The lower one, so that of two tasks one can stand out."""
    return float(np.sort(values)[(len(values) - 1) // 2])
