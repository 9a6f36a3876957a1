"""What to minimise in a stream of tasks.

A window's travel and makespan say nothing of how long tasks wait, so the aim is travel plus weighted finish
times. With a long queue, a plan's late finish times will be revised many times over, so they are discounted
by robots / tasks. A task's weight grows with its age, which bounds the wait of one far from all the rest.
The constants come from `benchmarks/stream.py`, run on other seeds than those it reports.
"""

from collections.abc import Sequence

import numpy as np

from opmatsp_ros.dispatch.entry import Entry
from opmatsp_ros.dispatch.settings import DispatchSettings
from opmatsp_ros.floor.base import Floats
from opmatsp_ros.model import Robot, Weights
from opmatsp_ros.model.checks import LARGEST
from opmatsp_ros.solvers.registry import SOLVERS

TRAVEL = 2.0
"""A metre driven empty costs as much as one new task waiting while a robot drives this many metres."""
AGEING = 2.0
"""A task's weight grows by its priority in this many typical task durations."""


def chosen_weights(settings: DispatchSettings) -> Weights:
    """The user's weights; all zero if there are none."""
    return Weights(settings.travel_weight, settings.makespan_weight, settings.delay_weight)


def weights(settings: DispatchSettings, robots: Sequence[Robot], tasks: int) -> Weights:
    chosen, speed = chosen_weights(settings), sum(robot.speed for robot in robots)
    if not SOLVERS[settings.solver].takes_delay:
        return (
            chosen._replace(delay=0.0)
            if chosen.travel or chosen.makespan
            else Weights(1.0, min(speed, LARGEST))
        )
    return chosen if any(chosen) else Weights(TRAVEL, 0.0, speed / max(len(robots), tasks))


def priorities(entries: Sequence[Entry], robots: int, typical: float, now: float) -> Floats:
    """Each task's priority, raised with its age. `typical` is how long a task takes, in seconds."""
    given = np.array([entry.task.priority for entry in entries])
    age = now - np.array([entry.submitted for entry in entries])
    # Tasks above the usual priority are weighed as a queue of their own, and as no younger than the rest.
    # Otherwise a long, old queue would drown them.
    urgent = given > np.sort(given)[(len(given) - 1) // 2]
    undiscounted = np.where(urgent, max(robots, len(given)) / max(robots, int(urgent.sum())), 1.0)
    age = np.where(urgent, np.maximum(age, age.mean()), age)
    # Priority 0 means "when there is time", which must not become "never".
    growth = np.where(given > 0, given, 0.01) * age / (AGEING * typical)
    raised: Floats = np.minimum((given + growth) * undiscounted, LARGEST)
    return raised
