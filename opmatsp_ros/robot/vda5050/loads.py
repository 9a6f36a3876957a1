"""Whether what a vehicle says that it carries is what it should."""

from opmatsp_ros.robot.vda5050.link import Link
from opmatsp_ros.robot.vda5050.reading import State

LAG = 2.0
"""Seconds by which a vehicle's loads or action states may lag behind the rest of its state."""


class Loads:
    def __init__(self, link: Link) -> None:
        self.agree = True
        self.is_missing = self.is_stray = False
        """Whether they have differed for long enough to be believed."""
        self._link, self._agreed = link, 0.0

    def compare(self, state: State, expected: bool | None, now: float) -> None:
        """`expected` is None during a pick or drop."""
        self.agree = expected is None or state.is_laden in (None, expected)
        if self.agree or not state.obeys:
            self._agreed = now
        is_sure = self._link.heard > self._agreed + LAG
        self.is_missing, self.is_stray = is_sure and bool(expected), is_sure and not expected
        if not (self.agree or is_sure):
            self._link.poll(now, LAG / 2)
