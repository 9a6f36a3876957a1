"""A goal for Nav2, and the action that carries it."""

import math
import os
from collections.abc import Sequence
from dataclasses import dataclass, field
from enum import IntEnum
from typing import Protocol

from opmatsp_ros.robot.steering import Pose

MARK = b"opmatsp\0"
"""Begins each goal's id, by which a driver knows the goals of one that ran before it."""


class Status(IntEnum):
    """How a goal ended, numbered as in action_msgs/GoalStatus."""

    UNKNOWN = 0
    SUCCEEDED = 4
    CANCELED = 5
    ABORTED = 6


class Action(Protocol):
    """One of Nav2's two actions. Nothing blocks: a reply is written into its goal, if one ever comes."""

    @property
    def name(self) -> str: ...

    def is_ready(self) -> bool:
        """Whether it has a server."""

    def send(self, goal: "Goal", poses: Sequence[Pose]) -> None:
        """The reply is `accepted`."""

    def ask(self, goal: "Goal") -> None:
        """The reply, once the goal has ended, is `status` and `error`. This is safe to repeat."""

    def cancel(self, goal: "Goal") -> None: ...

    def heard(self) -> set[bytes]:
        """The ids of all goals, whoever sent them, that have had feedback since the last call."""


@dataclass(eq=False)
class Goal:
    """Each keeps its own replies, so that a late one cannot be taken for another goal's."""

    action: Action
    id: bytes = field(default_factory=lambda: MARK + os.urandom(16 - len(MARK)))
    accepted: bool | None = None
    status: Status | None = None
    error: str = ""
    has_run: bool = False
    """Whether it has had feedback."""
    heard_at: float = -math.inf
    """When it was sent, or last had feedback."""
    asked_at: float = -math.inf

    @property
    def has_ended(self) -> bool:
        return self.accepted is False or self.status is not None
