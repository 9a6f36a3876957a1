"""One caller's wait for a plan, which always ends on time."""

import asyncio
import time
from enum import Enum, auto
from typing import NamedTuple

from opmatsp_ros.model import Plan
from opmatsp_ros.nodes.solver.workers import wire


class Trouble(Enum):
    """Named like the error codes of AssignTasks."""

    NONE = auto()
    INVALID_REQUEST = auto()
    WRONG_FLOOR = auto()
    NOT_READY = auto()
    BUSY = auto()
    TIMEOUT = auto()
    SOLVER_FAILED = auto()


class Answer(NamedTuple):
    """With NONE there is a plan, and a note only if the solver was cut short."""

    trouble: Trouble
    note: str = ""
    plan: Plan | None = None


class Call:
    def __init__(self, order: wire.Order) -> None:
        self.order = order
        self.due = order.deadline + max(0.25, 0.1 * order.settings.seconds)
        """When the caller is answered, whatever the solver does. A solver may use this margin to finish."""
        self.answer: asyncio.Future[Answer] = asyncio.get_running_loop().create_future()
        self.taken = False
        self.best: Plan | None = None

    def __lt__(self, other: "Call") -> bool:
        return self.due < other.due

    def remaining(self) -> float:
        return self.due - time.monotonic()

    def offer(self, plan: Plan) -> None:
        if self.best is None or plan.objective <= self.best.objective:
            self.best = plan

    def finish(self, answer: Answer) -> None:
        """The first answer counts."""
        if not self.answer.done():
            self.answer.set_result(answer)

    def cut_short(self, trouble: Trouble, cause: str) -> None:
        """Answer with the best plan so far, or with `trouble` if there is none."""
        if self.best is None:
            self.finish(Answer(trouble, f"{cause} before it had any plan"))
        else:
            self.finish(Answer(Trouble.NONE, f"{cause}; this is its best plan so far", self.best))
