"""One order: its updates, each sent until the vehicle has it, and how far the vehicle has come."""

import math
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from opmatsp_ros.robot.vda5050.layout import Step
from opmatsp_ros.robot.vda5050.link import Link, new_id
from opmatsp_ros.robot.vda5050.reading import Error, State
from opmatsp_ros.robot.vda5050.writing import Node, Update

AT_PLACE = 0.5
"""Metres within which a vehicle may be working at a node."""

_RESEND_AFTER = 0.5
_REJECTIONS = "order", "validation", "route", "startnode", "parameter", "unknownmap", "notavailable"
"""Parts of the types of error by which a vehicle refuses an order, in any version."""


@dataclass
class _Unanswered:
    update: Update
    before: tuple[str, int]
    """The order that the vehicle had."""
    breaks: int
    errors: Counter[Error]
    waited: float = 0.0
    tries: int = 1


class Order:
    """One update is under way at a time, since the next would not fit if this one were lost."""

    def __init__(self, link: Link, start: Node, number: int) -> None:
        self.id, self.end = new_id("order"), start
        """`end` is the last node of the base."""
        self.has_horizon = False
        self._link, self._update = link, -1
        self._first_sequence, self._nodes = 0, [(start, number)]
        """From the last that it has passed, each with the number of its point in the path."""
        self._has_set_off = False
        self._unanswered: _Unanswered | None = None

    @property
    def passed(self) -> tuple[Node, int]:
        return self._nodes[0]

    @property
    def waited(self) -> float | None:
        """Seconds for which the vehicle has not acknowledged the last update. None once it has."""
        return self._unanswered.waited if self._unanswered else None

    def extend(self, base: Sequence[Step], horizon: Sequence[Step], state: State, now: float) -> None:
        repeats = self._update < 0 or self._link.settings.repeats_actions
        nodes = [self.end if repeats else self.end._replace(calls=()), *(s.node for s in (*base, *horizon))]
        edges = [step.edge for step in (*base, *horizon)]
        self._update += 1
        update = Update(self.id, self._update, self._end_sequence, nodes, edges, len(base) + 1)
        self._nodes += [(step.node, step.number) for step in base]
        self.end, self.has_horizon = self._nodes[-1][0], bool(horizon)
        self._unanswered = _Unanswered(update, state.order, self._link.breaks, Counter(state.errors))
        self._link.order(update, now)

    def hear(self, state: State) -> None:
        if state.order == (self.id, self._update):
            self._unanswered = None
        name, sequence = state.last_node
        index = (sequence - self._first_sequence) // 2
        # A vehicle that has just taken an order still names the last node of the one before.
        is_behind = state.next_sequence is None or sequence < state.next_sequence
        is_ours = state.order[0] == self.id and 0 <= index < len(self._nodes)
        if is_ours and is_behind and self._nodes[index][0].id == name:
            self._pass(index)
        elif not self._unanswered and state.is_idle and is_at(state, self.end):
            self._pass(len(self._nodes) - 1)

    def is_known_to(self, state: State) -> bool:
        """Whether the vehicle has this order, or surely has yet to get it. Only then may it be sent again."""
        if (sent := self._unanswered) is None:
            return state.order == (self.id, self._update)
        return state.order == sent.before and (bool(sent.before[0]) or sent.breaks == self._link.breaks)

    def is_done(self, state: State) -> bool:
        """Whether the vehicle stands at the end of the base, with nothing left to do there."""
        is_at_end = self._unanswered is None and self._has_set_off and len(self._nodes) == 1
        is_working = state.is_acting if self.has_horizon else bool(state.unfinished)
        return is_at_end and not (state.has_base or state.is_driving or is_working)

    def deliver(self, state: State, seconds: float, now: float) -> str:
        """Send the last update again if a later state lacks it. Returns why to give up, if so."""
        link, sent = self._link, self._unanswered
        if sent is None:
            return ""
        if state.hold_up:  # It may refuse orders meanwhile, through no fault of theirs.
            sent.errors = Counter(state.errors)
            return ""
        if rejection := next(filter(self._rejects, Counter(state.errors) - sent.errors), None):
            return f"it has rejected its order: {rejection}"
        sent.waited += seconds
        if link.heard - link.ordered >= max(_RESEND_AFTER, link.factsheet.order_interval):
            if sent.waited > link.settings.answer_timeout and sent.tries > 2:
                return f"it has not acknowledged its order in {sent.waited:.0f} s{state.last_error}"
            link.order(sent.update, now)
            sent.tries += 1
        elif now - link.ordered >= _RESEND_AFTER:
            link.poll(now, _RESEND_AFTER)
        return ""

    @property
    def _end_sequence(self) -> int:
        return self._first_sequence + 2 * (len(self._nodes) - 1)

    def _pass(self, count: int) -> None:
        del self._nodes[:count]
        self._first_sequence, self._has_set_off = self._first_sequence + 2 * count, True

    def _rejects(self, error: Error) -> bool:
        references, kind = dict(error.references), error.type.lower().replace("_", "")
        if "orderId" in references:
            update = str(self._update)
            return references["orderId"] == self.id and references.get("orderUpdateId", update) == update
        is_of_action = (
            "actionId" in references or "cancel" in kind or references.get("topic", "order") != "order"
        )
        return not is_of_action and any(part in kind for part in _REJECTIONS)


def is_at(state: State, node: Node) -> bool:
    if state.position is None:
        return state.last_node[0] == node.id
    return math.dist(state.position, node.position) <= AT_PLACE
