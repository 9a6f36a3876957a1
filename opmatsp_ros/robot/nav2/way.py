"""Get to a stop by goals for Nav2, and judge by their results."""

import logging
import math
from collections.abc import Sequence
from dataclasses import dataclass, field

from opmatsp_ros.floor.base import Floor, Point
from opmatsp_ros.floor.reach import one_way
from opmatsp_ros.robot.leg import Leg, LegError
from opmatsp_ros.robot.nav2 import via_poses
from opmatsp_ros.robot.nav2.goal import Goal, Status
from opmatsp_ros.robot.nav2.navigator import Navigator
from opmatsp_ros.robot.settings import DriveSettings
from opmatsp_ros.robot.steering import Pose
from opmatsp_ros.robot.ways import counts_as_at
from opmatsp_ros.traffic.control import Stop

_RETRY = 1.0
"""Seconds from a goal that Nav2 did not take to the next."""
_PATIENCE = 2.0
"""Seconds for what is merely late: the second action's discovery, a pose, or the end of a wait."""

_log = logging.getLogger("opmatsp_ros")


@dataclass
class _Drive:
    """The drive to one stop, which may take several goals. Times are in seconds."""

    poses: list[Pose] = field(default_factory=list)
    """Those of the latest goal."""
    ends_at_stop: bool = True
    allowed: float = 0.0
    driven: float = 0.0
    waited: float = 0.0
    """Since a goal last ran."""
    pause: float = 0.0
    without_through_poses: float = 0.0
    far_after_success: float = 0.0
    setback: str = ""
    """What to wait for, judging by the last goal that did not run."""
    warned_of: set[str] = field(default_factory=set)


class Nav2Way:
    """Waits for Nav2 to take a goal for up to `timeout_grace`. The drive's own time-out runs once it has."""

    def __init__(self, floor: Floor, navigator: Navigator, settings: DriveSettings) -> None:
        self._floor, self._navigator, self._settings = floor, navigator, settings
        self._drive = _Drive()
        self._last_goal: Point | None = None
        self._goes_by_bends = False

    def start(self, pose: Pose) -> Point:
        return counts_as_at(self._last_goal, pose, self._floor, self._settings)

    def go(self, stops: Sequence[Stop], pose: Pose, seconds: float) -> bool:
        if not stops:
            return False
        goal = self._navigator.goal
        if goal is None:
            self._wait(self._try_to_send(stops[0], pose, seconds), seconds)
        elif goal.status is Status.SUCCEEDED:
            return self._arrive(pose, seconds)
        elif goal.has_ended:
            self._judge(goal)
        elif not goal.action.is_ready():
            self._wait(f"the server of {goal.action.name} to come back", seconds)
        elif goal.accepted:
            self._follow(goal, pose, seconds)
        else:
            setback = "" if self._navigator.is_silent else self._drive.setback
            self._wait(setback or f"an answer from {goal.action.name}", seconds)
        return False

    def stay(self, stops: Sequence[Stop], pose: Pose) -> None:
        pass

    def served(self) -> None:
        pass

    def abandon(self) -> None:
        self._navigator.drop()
        self._drive = _Drive()

    def hold(self, reason: str) -> None:
        self._navigator.drop()

    def _try_to_send(self, stop: Stop, pose: Pose, seconds: float) -> str:
        """Returns what there is to wait for."""
        navigator, drive = self._navigator, self._drive
        drive.pause -= seconds
        if navigator.is_cancelling:
            return "Nav2 to cancel the last goal"
        if navigator.serves_another:
            return "Nav2 to finish someone else's goal"
        on_lanes = one_way(self._floor) is not None
        action = navigator.through_poses if on_lanes else navigator.to_pose
        if on_lanes and not action.is_ready() and navigator.to_pose.is_ready():
            drive.without_through_poses += seconds
            if self._goes_by_bends or drive.without_through_poses > _PATIENCE:
                action = navigator.to_pose
        if not action.is_ready():
            return f"a server of {action.name}"
        if drive.pause <= 0:
            self._go_by_bends(on_lanes and action is navigator.to_pose)
            self._plan(stop, pose, on_lanes)
            navigator.send(action, drive.poses)
        return drive.setback or f"an answer from {action.name}"

    def _go_by_bends(self, by_bends: bool) -> None:
        if by_bends and not self._goes_by_bends:
            _log.warning(
                "Nobody serves %s, so the robot is sent from bend to bend. It stops at each, and may leave "
                "the lanes in between; add that navigator to bt_navigator",
                self._navigator.through_poses.name,
            )
        self._goes_by_bends = by_bends

    def _plan(self, stop: Stop, pose: Pose, on_lanes: bool) -> None:
        drive, leg = self._drive, Leg(self._floor, self.start(pose), stop.point, stop.laden, self._settings)
        if leg.arrived(pose):  # Nav2 still has the last word, but need neither turn nor go round a loop.
            poses = [leg.goal._replace(yaw=pose.yaw)]
        else:
            poses = via_poses.ahead(via_poses.along(leg), pose) if on_lanes else [leg.goal]
        drive.poses = [via_poses.first_bend(poses)] if self._goes_by_bends else poses
        drive.ends_at_stop = drive.poses[-1] is poses[-1]
        drive.allowed, drive.far_after_success = max(drive.allowed, leg.allowed), 0.0

    def _wait(self, what: str, seconds: float) -> None:
        drive, limit = self._drive, self._settings.timeout_grace
        drive.waited += seconds
        if drive.waited > limit:
            raise LegError(f"it waited {limit:g} s for {what}")
        if drive.waited > _PATIENCE:
            self._warn_once(f"The robot waits for {what}")

    def _warn_once(self, text: str) -> None:
        if text not in self._drive.warned_of:
            self._drive.warned_of.add(text)
            _log.warning("%s", text)

    def _follow(self, goal: Goal, pose: Pose, seconds: float) -> None:
        drive, is_silent = self._drive, self._navigator.is_silent
        drive.driven += seconds
        if drive.driven > drive.allowed:
            raise LegError(
                f"Nav2 gave no result in {drive.allowed:.0f} s{', and is silent' * is_silent}; the robot is "
                f"{math.dist(pose.position, drive.poses[-1].position):.2f} m away"
            )
        if is_silent:
            self._warn_once(f"{goal.action.name} has taken the goal, but gives no feedback")
        elif goal.has_run and not self._navigator.serves_another:
            drive.waited, drive.setback = 0.0, ""
            # Nav2's default tree looks for passed poses only every 3 s, and turns back for any that is by
            # then more than 0.7 m behind the robot. So the goal is renewed without them.
            if len(poses := via_poses.ahead(drive.poses, pose)) < len(drive.poses):
                drive.poses = poses
                self._navigator.send(goal.action, poses)

    def _arrive(self, pose: Pose, seconds: float) -> bool:
        """Nav2 also succeeds at the nearest free place to a goal that is blocked. No pod is lifted there."""
        drive, tolerance = self._drive, self._settings.goal_tolerance
        end = drive.poses[-1].position
        if (gap := math.dist(pose.position, end)) > tolerance:
            drive.far_after_success += seconds
            if drive.far_after_success > _PATIENCE:
                raise LegError(
                    f"Nav2 reported success, but the robot is {gap:.2f} m from the goal, and goal_tolerance "
                    f"is {tolerance:g}"
                )
            return False
        self._last_goal = end
        self.abandon()
        return drive.ends_at_stop

    def _judge(self, goal: Goal) -> None:
        """Raises LegError, unless the goal is worth sending again."""
        navigator, name = self._navigator, goal.action.name
        if goal.accepted is False:
            setback = f"{name} to accept a goal; it rejects them, as while Nav2 is inactive"
        elif goal.status is Status.UNKNOWN:
            setback = f"{name} to take the goal again; it was lost, as when Nav2 restarts"
        elif goal.status is Status.CANCELED:
            raise LegError("someone else cancelled the goal in Nav2")
        elif goal.error:
            raise LegError(f"Nav2 aborted the goal: {goal.error}")
        elif navigator.serves_another:  # To its client, being pre-empted is an abort like any other.
            setback = ""
        elif not goal.has_run:  # This is how bt_navigator refuses a goal that its action server accepted.
            setback = (
                f"{name} to start a goal; it aborts them at once, as while its other navigator runs or "
                "TF has no pose of the robot in the goal's frame"
            )
        elif navigator.would_have_heard_another:
            raise LegError("Nav2 aborted the goal and gave no cause; see the log of bt_navigator")
        else:
            return
        navigator.drop()
        self._drive.setback, self._drive.pause = setback, _RETRY
