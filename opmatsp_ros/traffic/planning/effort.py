"""How a budget of time or iterations is spent on drafts."""

import math
import time
from typing import NamedTuple

from opmatsp_ros.clock import Deadline
from opmatsp_ros.model import Routes
from opmatsp_ros.rng import rng_of
from opmatsp_ros.traffic.planning import pushing
from opmatsp_ros.traffic.planning.draft import Draft, Steps
from opmatsp_ros.traffic.planning.passes import Goal, stop_by_stop, window_by_window
from opmatsp_ros.traffic.site import Site


class Effort(NamedTuple):
    deadline: float
    """On `time.monotonic`; may be infinite."""
    iterations: int | None
    cores: int
    seed: int


def first_draft(site: Site, routes: Routes, goal: Goal, effort: Effort) -> Draft:
    draft = Draft(site, routes, goal.fewest, rng_of(effort.seed))
    stop_by_stop(draft, goal, Deadline(time.monotonic() + 10))
    return draft


def improve(first: Draft, routes: Routes, goal: Goal, effort: Effort) -> Steps | None:
    return None


def rehearse(draft: Draft, goal: Goal) -> None:
    pushing.rescue(draft.world, 0)
    window_by_window(draft, goal, 4, lambda windows: (2, Deadline(math.inf)), lambda draft, tried: None)
