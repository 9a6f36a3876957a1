"""The times along the search's chains, when robots may have to wait and tasks may be late.

A wait makes a stretch's cost depend on when it begins, so a moved stretch is followed task by task. That ends
as soon as the rest is known to keep its times, or to move as a whole.
"""

from typing import NamedTuple

import numpy as np

from opmatsp_ros.compiled import helper, inline, kernel
from opmatsp_ros.model import Costs
from opmatsp_ros.solvers.search.moves.chains import Chains, Records, record_type

# No `finish` is past its `limit`. `late` and `delay` are totals from the robot to the end of this task.
# The last four are about the route from this pickup on: it may come `slack` later before a task of priority
# `binding` gets later than it is, the robot `waits` so long after it, and the route's end can come up to
# `room` sooner with it.
_CLOCK = record_type("", "not_before deadline limit pickup finish late delay slack binding waits room")


class Progress(NamedTuple):
    """Of a route that is being priced."""

    time: float
    late: float
    delay: float


def clocks_of(costs: Costs) -> Records:
    clocks = np.zeros(costs.n + costs.m, _CLOCK)
    clocks["not_before"][: costs.n] = costs.not_before
    # As the scorer forgives it.
    clocks["deadline"][: costs.n] = np.where(costs.priority > 0, costs.deadline * (1 + 5e-13) + 5e-10, np.inf)
    clocks["limit"] = np.inf
    clocks["finish"][costs.n :] = costs.ready
    return clocks


def set_warp(clocks: Records, warp: bool) -> None:
    """With time warp (Nagata et al. 2010), a late task makes no other late: its robot goes on as if on time.

    That is not the lateness, but it is zero for the same plans, and far easier to bring down.
    """
    clocks["limit"] = clocks["deadline"] if warp else np.inf


@kernel
def time_all(chains: Chains, clocks: Records) -> None:
    for robot in range(len(chains.routes)):
        time_from(chains, clocks, chains.n + robot)


@helper
def time_from(chains: Chains, clocks: Records, node: int) -> None:
    """Renew a route's clocks, after `total_from` for the same link. O(length)."""
    links = chains.links
    route = chains.routes[links[node].robot]
    while links[node].next < chains.n:
        before, task = clocks[node], links[node].next
        clock, link = clocks[task], links[task]
        clock.pickup = max(before.finish + links[node].leg * route.pace, clock.not_before)
        clock.finish = clock.pickup + link.own * route.pace + link.handling
        clock.late = before.late + link.priority * max(clock.finish - clock.deadline, 0.0)
        clock.finish = min(clock.finish, clock.limit)
        clock.delay = before.delay + link.priority * clock.finish
        node = task
    route.finish, route.delay = clocks[node].finish if node < chains.n else 0.0, clocks[node].delay
    slack, binding, waits, room = np.inf, 0.0, 0.0, np.inf
    while node < chains.n:
        clock, previous = clocks[node], links[node].previous
        own = max(clock.deadline - clock.finish, 0.0)
        if own <= slack:
            slack, binding = own, links[node].priority
        room = min(room, clock.pickup - clock.not_before)
        clock.slack, clock.binding, clock.waits, clock.room = slack, binding, waits, room
        wait = clock.pickup - (clocks[previous].finish + links[previous].leg * route.pace)
        slack, waits, node = slack + wait, waits + wait, previous


@inline
def follow(
    chains: Chains,
    clocks: Records,
    at: Progress,
    stretch: tuple[int, int],
    pace: float,
    most_late: float,
    with_delay: bool,
) -> Progress:
    """Go through the tasks from one to another, given the arrival at the first.

    Past `most_late` it may stop short. The delay is right only `with_delay`.
    """
    links, (task, last), (time, late, delay) = chains.links, stretch, at
    same_pace, end = chains.routes[links[task].robot].pace == pace, clocks[last]
    is_tail = links[last].next >= chains.n
    while late <= most_late:
        clock, link = clocks[task], links[task]
        pickup = max(time, clock.not_before)
        shift, before = pickup - clock.pickup, clocks[link.previous]
        if same_pace and (is_tail or shift == 0):
            kept = end.late - before.late
            if shift > clock.slack:
                known, moved = False, 0.0
                least = late + kept + clock.binding * (shift - clock.slack)
                if least > most_late or (clock.limit < np.inf and not with_delay):
                    return Progress(end.finish + max(clock.slack - clock.waits, 0.0), least, delay)
            elif shift >= 0:
                known = not (with_delay and shift and clock.waits)
                moved = max(shift - clock.waits, 0.0)
            else:
                known = kept == 0 and not (with_delay and -shift > clock.room)
                moved = max(shift, -clock.room)
            if known:
                priority = links[last].sum_priority - links[link.previous].sum_priority
                return Progress(
                    end.finish + moved, late + kept, delay + end.delay - before.delay + shift * priority
                )
        time = pickup + link.own * pace + link.handling
        late += link.priority * max(time - clock.deadline, 0.0)
        time = min(time, clock.limit)
        delay += link.priority * time
        if task == last:
            break
        time, task = time + link.leg * pace, link.next
    return Progress(time, late, delay)
