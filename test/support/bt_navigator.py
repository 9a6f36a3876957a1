"""What Nav2's bt_navigator does with goals, by its source and with its default trees. It needs no ROS."""

import math
from dataclasses import dataclass

from opmatsp_ros.robot.nav2.goal import Status
from opmatsp_ros.robot.steering import Pose

TO_POSE, THROUGH_POSES = "navigate_to_pose", "navigate_through_poses"
STEP = 0.1
"""Metres that the robot moves at each tick."""
REPLAN = 60
"""Ticks between two plans: 3 s."""


@dataclass
class Order:
    action: str
    id: bytes
    poses: list
    status: Status | None = None
    code: int = 0
    text: str = ""
    is_cancelling: bool = False


class BtNavigator:
    def __init__(self):
        self.orders, self.running, self.trail = [], None, [Pose(0.0, 0.0, 0.0)]
        self.is_active = self.moves = self.obeys_cancels = True
        self.short_by = 0.2
        self._goals, self._path, self._ticks = [], [], 0

    def take(self, action, goal_id, poses):
        """A goal that the action server has accepted."""
        order, running = Order(action, goal_id, list(poses)), self.running
        self.orders.append(order)
        if running and (running.action != action or running.is_cancelling):
            order.status = Status.ABORTED
            return order
        if running:
            running.status = Status.ABORTED
        if not running or action == TO_POSE:
            self._ticks = 0
        self.running, self._goals = order, [pose.position for pose in poses]
        return order

    def end(self, status, code=0, text=""):
        order, self.running = self.running, None
        order.status, order.code, order.text = status, code, text

    def tick(self):
        """Returns the order that gives feedback."""
        order, here = self.running, self.trail[-1].position
        if order is None:
            return None
        if order.is_cancelling and self.obeys_cancels:
            return self.end(Status.CANCELED)
        if self._ticks % REPLAN == 0:
            while len(self._goals) > 1 and math.dist(here, self._goals[0]) <= 0.7:
                del self._goals[0]
            self._path = list(self._goals)
        self._ticks += 1
        while len(self._path) > 1 and math.dist(here, self._path[0]) < STEP:
            del self._path[0]
        if len(self._path) == 1 and math.dist(here, self._path[0]) <= self.short_by:
            self.end(Status.SUCCEEDED)
        elif self.moves:
            yaw = math.atan2(self._path[0][1] - here[1], self._path[0][0] - here[0])
            self.trail.append(Pose(here[0] + STEP * math.cos(yaw), here[1] + STEP * math.sin(yaw), yaw))
        return order
