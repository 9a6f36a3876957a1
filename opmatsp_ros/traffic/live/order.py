"""The order of passing. Planned times only give that order, and are worked out afresh as robots fall behind.

Step 0 of a path is the node that its robot last reported, at its `end`. Safety rests on `retime` alone: it
clears a step only if no other robot holds, or has yet to pass, anything that conflicts with it.
"""

import math

import numpy as np

from opmatsp_ros.compiled import inline, kernel
from opmatsp_ros.traffic.planning.search import dequeue, enqueue
from opmatsp_ros.traffic.planning.state import NONE, Record, Records, World

# Given: `lookahead`, the seconds by which a release is to lead; `enough`, the goal at which its path is
# complete; `weight`, the price of its delay; `fixed`, that it must not be planned for; `due`, that it must.
# From `retime`: `clear`, the last step that may be released; `blocker`, the robot that the next one waits
# for, or else `wake`, when that will be due; `late`, seconds by which a report is overdue.
ROBOT = np.dtype(
    [(name, "f8") for name in ("lookahead", "weight", "wake", "late", "delay")]
    + [(name, "i4") for name in ("enough", "fixed", "due", "clear", "blocker", "next")]
)
# Of an element: when the robots so far have left it, the last two of them, and how many stand in its way.
USE = np.dtype([("free", "f8"), ("user", "i4"), ("other", "i4"), ("standing", "i4"), ("search", "i4")])

_STILL_TO_COME = 0.5
"""A late robot is expected to be later by this share again."""


@kernel
def retime(world: World, robots: Records, uses: Records, hold_at_stops: bool) -> int:
    """Play all paths in their order, each step as early as can be. Returns how many had to be cut short.

    A step that is closed, or that a standing robot is in the way of, is dropped with all after it. So the
    order that is left has no cycle, whatever it was before. The cost is the steps times their conflicts.
    """
    scalars, cut = world.scalars[0], 0
    scalars.search += 1
    scalars.queued = 0
    for robot in range(len(robots)):
        _play_released(world, robots[robot], uses, robot)
    while scalars.queued:
        robot = dequeue(world)
        own, path = robots[robot], world.paths[robot]
        before, step = world.steps[robot, own.next - 1], world.steps[robot, own.next]
        begin, blocker, duration = max(before.end, scalars.now), NONE, _duration(world, robot, before, step)
        if step.arc != NONE:
            _stand(world, uses, before.node, -1)
            for element in (step.node + 0, len(world.shunned) + world.arcs[step.arc].link):
                use = _use(world, uses, element)
                begin, other = max(begin, use.free), use.other if use.user == robot else use.user
                blocker = blocker if other == NONE else other
                duration = math.inf if use.standing else duration
            if duration == math.inf:
                _stand(world, uses, before.node, 1)
                path.length, own.due, cut = own.next, 1, cut + 1
                continue
        step.begin, step.end = begin, begin + duration
        step.finish = before.finish if step.served == NONE else step.end
        if step.arc != NONE:
            _pass(world, uses, robot, before, step)
            _stand(world, uses, step.node, 1)
        if own.clear == own.next - 1:
            at_stop = own.clear > 0 and before.served != NONE
            if blocker != NONE or own.fixed or (at_stop and (hold_at_stops or before.end > before.begin)):
                own.blocker = blocker
            elif begin - own.lookahead > scalars.now:
                own.wake = begin - own.lookahead
            else:
                own.clear += 1
        own.next += 1
        if own.next < path.length:
            enqueue(world, world.steps[robot, own.next].begin, robot)
    return cut


@inline
def _play_released(world: World, own: Record, uses: Records, robot: int) -> None:
    path, steps, now = world.paths[robot], world.steps[robot], world.scalars[0].now
    own.clear, own.next, own.blocker, own.wake, own.late = path.released, path.released + 1, NONE, math.inf, 0
    for index in range(1, path.released + 1):
        before, step = steps[index - 1], steps[index]
        duration = _duration(world, robot, before, step)
        if duration == math.inf:
            duration = world.arcs[step.arc].length / path.speed
        step.begin, step.end = before.end, before.end + duration
        if step.end < now:
            own.late = now - step.end
            step.end = now + _STILL_TO_COME * own.late
        step.finish = before.finish if step.served == NONE else step.end
        if step.arc != NONE:
            _pass(world, uses, robot, before, step)
    _stand(world, uses, steps[path.released].node, 1)
    if own.next < path.length:
        enqueue(world, steps[own.next].begin, robot)


@inline
def _duration(world: World, robot: int, before: Record, step: Record) -> float:
    """Infinite on an arc that is closed to the robot's load."""
    if step.arc == NONE:
        return 0.0 if step.served == NONE else float(world.stops[step.served].dwell)
    arc, load = world.arcs[step.arc], 0 if before.goal == NONE else world.stops[before.goal].load
    return float(arc.length / min(world.paths[robot].speed * arc.share[load], arc.limit[load]))


@inline
def _use(world: World, uses: Records, element: int) -> Record:
    use = uses[element]
    if use.search != world.scalars[0].search:
        use.free, use.user, use.other, use.standing = -math.inf, NONE, NONE, 0
        use.search = world.scalars[0].search
    return use


@inline
def _stand(world: World, uses: Records, node: int, change: int) -> None:
    _use(world, uses, node).standing += change
    for index in range(world.first_conflict[node], world.first_conflict[node + 1]):
        _use(world, uses, world.conflicts[index]).standing += change


@inline
def _pass(world: World, uses: Records, robot: int, before: Record, step: Record) -> None:
    link = len(world.shunned) + world.arcs[step.arc].link
    first = world.first_conflict[link]
    for index in range(first - 2, world.first_conflict[link + 1]):
        element = (
            world.conflicts[index] if index >= first else step.node if index + 1 == first else before.node
        )
        use = _use(world, uses, element)
        use.free = max(use.free, step.end)
        if use.user != robot:
            use.user, use.other = robot, use.user


@kernel
def relabel(world: World, robot: int, goal: int) -> bool:
    """Have a path lead to the stops from `goal` on. Returns whether it served any out of turn."""
    outdated = False
    for index in range(world.paths[robot].length):
        step = world.steps[robot, index]
        if index and goal != NONE and step.served == goal:
            goal = world.stops[goal].following
        else:
            outdated |= index > 0 and step.served != NONE
            step.served = NONE
        step.goal = goal
    return outdated
