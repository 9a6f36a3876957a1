"""Keeps at most one goal of ours running in Nav2, over a link that may lose any message."""

import logging
import math
from collections.abc import Sequence

from opmatsp_ros.robot.nav2.goal import MARK, Action, Goal, Status
from opmatsp_ros.robot.steering import Pose

_SILENCE = 2.0
"""Seconds without feedback after which a goal may have been lost. Nav2 sends it 100 times a second."""
_ECHO = 0.5
"""Seconds within which a goal that runs is heard of, and after which a cancel is repeated."""
_SLOW_CANCEL = 5.0

_log = logging.getLogger("opmatsp_ros")


class Navigator:
    """Feedback tells which goal runs. Unlike the latched status, it cannot outlive a server that died."""

    def __init__(self, to_pose: Action, through_poses: Action) -> None:
        self.to_pose, self.through_poses = to_pose, through_poses
        self.goal: Goal | None = None
        self._replaced: Goal | None = None
        self._unwanted: dict[bytes, tuple[Goal, float]] = {}
        """The goals that are being cancelled, and since when."""
        self._now, self._cancelled_at, self._other_at = 0.0, -math.inf, -math.inf
        self._has_warned = False

    def step(self, now: float) -> None:
        """Call this at every step, with a task or without. `now` is monotonic: it times messages."""
        self._now = now
        for action in self.to_pose, self.through_poses:
            for goal_id in action.heard():
                self._hear(action, goal_id)
        if (replaced := self._replaced) and replaced.status is Status.CANCELED:
            self.drop()  # Someone's cancel crossed the new goal, and holds for that too.
            self.goal = replaced
        if self.goal:
            self._ask_after(self.goal)
        self._see_off_unwanted()

    def send(self, action: Action, poses: Sequence[Pose]) -> None:
        """A goal that is running is pre-empted, so the robot does not stop."""
        self._replaced, self.goal = self.goal, Goal(action, heard_at=self._now)
        action.send(self.goal, poses)

    def drop(self) -> None:
        """Forget the goal, and cancel it unless it has ended."""
        for goal in self._replaced, self.goal:
            if goal and not goal.has_ended:
                self._cancel(goal)
        self._replaced = self.goal = None

    def repeat_cancels(self) -> None:
        """A cancel may be lost, or overtake its goal."""
        self._cancelled_at = self._now
        for goal, _ in self._unwanted.values():
            goal.action.cancel(goal)

    def obstacle(self) -> str:
        """Why no goal can be sent, if none can."""
        is_served = self.to_pose.is_ready() or self.through_poses.is_ready()
        return "" if is_served else f"nobody serves the action {self.to_pose.name}"

    @property
    def is_cancelling(self) -> bool:
        """Nav2 would end a new goal together with the one that it cancels."""
        return bool(self._unwanted)

    @property
    def serves_another(self) -> bool:
        """Whether someone else's goal is running."""
        return self._now - self._other_at < 2 * _ECHO

    @property
    def is_silent(self) -> bool:
        return self.goal is not None and self._now - self.goal.heard_at > _SILENCE

    @property
    def would_have_heard_another(self) -> bool:
        """Whether a goal that took the place of ours has had the time to give feedback."""
        return self.goal is None or self._now - self.goal.heard_at > _ECHO

    def _hear(self, action: Action, goal_id: bytes) -> None:
        if not goal_id.startswith(MARK):
            self._other_at = self._now
        elif self.goal and goal_id == self.goal.id:
            self.goal.accepted, self.goal.has_run, self.goal.heard_at = True, True, self._now
        elif goal_id not in self._unwanted and not (self._replaced and goal_id == self._replaced.id):
            self._cancel(Goal(action, goal_id, accepted=True))

    def _ask_after(self, goal: Goal) -> None:
        """Asking again mends a lost reply, and a server that restarted answers that it has no such goal."""
        is_first = goal.accepted and goal.asked_at == -math.inf
        if not goal.has_ended and (is_first or self._now - max(goal.heard_at, goal.asked_at) > _SILENCE):
            goal.asked_at = self._now
            goal.action.ask(goal)

    def _cancel(self, goal: Goal) -> None:
        self._unwanted[goal.id], self._cancelled_at = (goal, self._now), self._now
        goal.action.cancel(goal)

    def _see_off_unwanted(self) -> None:
        is_slow = False
        for goal, since in list(self._unwanted.values()):
            # If the server was only out of reach, the goal's feedback brings it back here.
            if goal.has_ended or not goal.action.is_ready():
                del self._unwanted[goal.id]
            else:
                self._ask_after(goal)
                is_slow |= self._now - since > _SLOW_CANCEL
        if self._now - self._cancelled_at > _ECHO:
            self.repeat_cancels()
        if is_slow and not self._has_warned:
            _log.warning("Nav2 has not confirmed a cancel in %g s: the robot may still move", _SLOW_CANCEL)
        self._has_warned = is_slow
