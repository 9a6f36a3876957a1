"""Getting a vehicle to stand with no order, and being sure that none of ours is still on its way to it."""

from opmatsp_ros.robot.vda5050.link import Link
from opmatsp_ros.robot.vda5050.reading import State

_POLL = 1.0
_ECHO = 3.0
"""Seconds after which a vehicle that stands is believed, though it has not answered the request."""


class Recovery:
    """A request is sent after all else, so a state that lists it is later than every order and cancel.

    It ends on the vehicle's being idle, and not on the result of `cancelOrder`, which some never give.
    """

    def __init__(self, link: Link, cause: str, now: float, cancels: bool) -> None:
        self.cause, self.cancels = cause, cancels
        """Without `cancels`, the vehicle may first drive to the end of its base."""
        self.is_forced = False
        """Whether to cancel even an action that has begun."""
        self._link, self._since = link, now
        self._request, self._idle_since = "", now
        self._cancelled: float | None = None

    def step(self, state: State, is_stalled: bool, now: float) -> bool:
        """Returns whether it is over."""
        link = self._link
        if state.is_idle and link.heard >= self._since:
            if not self._request:
                self._request, self._idle_since = link.ask("stateRequest", now) or "none", now
            return self._request in state.actions or now - self._idle_since >= _ECHO
        self._request = ""
        # An action that has begun is left to finish, as a pod that is half lifted helps nobody.
        is_left_waiting = not (state.has_base or state.is_driving) and state.has_horizon
        is_unwanted = not state.is_acting and (is_left_waiting or (self.cancels and state.has_base))
        is_unwanted = state.has_order and (is_unwanted or is_stalled or self.is_forced)
        if is_unwanted and not state.is_paused and link.insist("cancelOrder", now):
            self._cancelled = self._cancelled or now
        if not (state.hold_up or state.disability) or link.heard < self._since:
            link.poll(now, _POLL)
        return False

    def describe(self, now: float) -> str:
        if self._cancelled is not None and now - self._cancelled > self._link.settings.answer_timeout:
            hint = "" if self._link.settings.old_instant_actions else "; it may need old_instant_actions"
            return f"{self.cause}, and it has not carried out cancelOrder{hint}"
        return f"{self.cause}, and it has yet to say that it stands with no order"
