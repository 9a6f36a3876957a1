"""A task that came back from a robot prefers another, for `avoid_time` at most."""

import math
from collections.abc import Collection, Sequence

from opmatsp_ros.dispatch.robots.record import ROUNDING
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks.entry import Entry


def avoided(state: State, entry: Entry, takers: Collection[str]) -> Sequence[str]:
    """The robots to keep a task from now, of those that may take it. At least one is left.

    They are those that gave it back, the latest most of all. After a failure, so are those that failed their
    own last task.
    """
    if not entry.avoid or state.now >= _end(state, entry):
        return ()
    failing = [robot for robot in takers if entry.failures and state.fleet.records[robot].failed]
    robots = [robot for robot in failing if robot not in entry.avoid]
    robots += [robot for robot in entry.avoid if robot in takers]
    return robots[1:] if len(robots) == len(takers) else robots


class AvoidanceSupervisor:
    """Has the queue planned again when a task stops avoiding a robot."""

    def __init__(self, state: State) -> None:
        self._state, self._reviewed = state, state.now

    def review(self) -> None:
        state = self._state
        ends = (_end(state, entry) for entry in state.ledger.returned.values())
        state.fleet.changed |= any(self._reviewed < end <= state.now for end in ends)
        self._reviewed = state.now

    def due_in(self) -> float:
        state = self._state
        ends = (_end(state, entry) for entry in state.ledger.returned.values())
        return min((end for end in ends if end > state.now), default=math.inf) - state.now


def _end(state: State, entry: Entry) -> float:
    return entry.avoid_since + state.settings.avoid_time - ROUNDING
