"""Raising and lowering a pod, or docking at a charger, by a service that answers when it is done."""

from collections.abc import Callable

LIFTING = "the lift did not go down", "the lift did not go up"
DOCKING = "it did not undock", "it did not dock"
"""To a dock, up means docked."""


class LiftError(Exception):
    """The message says why, for an operator."""


Answer = Callable[[], str | None]
"""Returns None until the answer has come, and then why the lift failed, which is empty if it did not."""


class Lift:
    """`ask(up)` sends a request, and returns None while nobody serves it. A request is safe to repeat."""

    def __init__(
        self, ask: Callable[[bool], Answer | None], timeout: float, failures: tuple[str, str] = LIFTING
    ) -> None:
        self.is_up: bool | None = None
        """None if that is not known."""
        self.usual = 0.0
        """Seconds that it took last."""
        self._ask, self._timeout, self._failures = ask, timeout, failures
        self._answer: Answer | None = None
        self._spent = 0.0

    @property
    def is_busy(self) -> bool:
        return self._answer is not None

    def move(self, up: bool, seconds: float) -> bool:
        """Call this at each step until it returns True. Raises LiftError."""
        if self.is_up is up:
            return True
        self.is_up, self._spent = None, self._spent + seconds
        self._answer = self._answer or self._ask(up)
        fault = self._answer() if self._answer else None
        if fault is None and self._spent <= self._timeout:
            return False
        if fault is None:
            fault = (
                f"its service {'did not answer' if self._answer else 'was not found'} in {self._timeout:g} s"
            )
        spent, self._answer, self._spent = self._spent, None, 0.0
        if fault:
            raise LiftError(f"{self._failures[up]}: {fault}")
        self.is_up, self.usual = up, spent
        return True
