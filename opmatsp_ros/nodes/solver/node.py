"""The `solver` node: serves `assign_tasks` from a pool of warm workers."""

import time
from collections.abc import Callable
from concurrent.futures import Future
from contextlib import suppress
from functools import partial
from queue import SimpleQueue
from typing import Any

import rclpy.task
from nav_msgs.msg import OccupancyGrid
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.clock import Clock, ClockType
from rclpy.exceptions import InvalidHandle, InvalidTopicNameException
from rclpy.node import Node

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.floor.locations import Locations
from opmatsp_ros.nodes.common import convert, omissions, qos
from opmatsp_ros.nodes.common.floor import FloorParameters, declare_locations, grid_from_message
from opmatsp_ros.nodes.common.frames import declare_frame
from opmatsp_ros.nodes.common.parameters import Parameters
from opmatsp_ros.nodes.solver.requests import Defaults
from opmatsp_ros.nodes.solver.workers.call import Answer, Trouble
from opmatsp_ros.nodes.solver.workers.pool import Pool
from opmatsp_ros.nodes.solver.workers.wire import Setup
from opmatsp_ros.nodes.spin import spin
from opmatsp_ros.solvers import SOLVER_NAMES, Settings, notices
from opmatsp_ros.solvers.running import BATTERIES, PARTS, TIMES
from opmatsp_ros.srv import AssignTasks

MAX_WORKERS = 64


class SolverNode(Node):
    """The service appears only once the workers are warm, so that no request pays for compilation."""

    def __init__(self) -> None:
        super().__init__("solver")
        parameters = Parameters(self)
        declare = parameters.declare
        self._defaults = Defaults.declare(parameters)
        self._floor = FloorParameters.declare(parameters)
        self._listed = declare_locations(parameters)
        self._frame = declare_frame(parameters)
        topic = declare(
            "map_topic", "", "A latched OccupancyGrid topic to take the map from, in place of `map`."
        )
        self._size = declare("workers", 2, "Processes that solve, and so requests that are served at once.")
        preload = declare(
            "preload",
            ["all"],
            "Solvers to load at start besides `solver`; also `deadlines`, `batteries`, and `traffic`, which "
            "`all` leaves out. Others load on first use.",
        )
        self._refuse_origin = omissions.declare_refusal(parameters)
        if topic:
            parameters.warn_of_unused("while `map_topic` is set", "map")
        parameters.warn_of_unknown()
        if not 1 <= self._size <= MAX_WORKERS:
            raise InputError(f"parameter 'workers' must be from 1 to {MAX_WORKERS}, not {self._size}")
        names = [name if name in PARTS else Settings(name).solver for name in preload if name != "all"]
        names += (*SOLVER_NAMES, TIMES, BATTERIES) if "all" in preload else ()
        self._solvers = [self._defaults.solver, *names]

        self._pool: Pool | None = None
        self._starting: Pool | None = None
        self._next_grid: Grid | None = None
        self._last_digest = ""
        self._finished: SimpleQueue[Callable[[], None]] = SimpleQueue()
        self._wake = self.create_guard_condition(self._on_wake)
        # A trigger that came just as the middleware reset the guard would leave a caller unanswered.
        self.create_timer(0.2, self._on_wake, clock=Clock(clock_type=ClockType.STEADY_TIME))
        self._from_topic = bool(topic)
        if topic:
            self._follow_maps(topic)
        else:
            self._start_pool(self._floor.opener())

    def destroy_node(self) -> None:
        for pool in filter(None, (self._pool, self._starting)):
            pool.close()
        super().destroy_node()

    def _when_done(self, future: Future[Any], then: Callable[[], None]) -> None:
        """Run `then` on the executor's thread once a pool has completed `future` on its own."""

        def hand_over(_: object) -> None:
            self._finished.put(then)
            with suppress(InvalidHandle):  # The node is gone.
                self._wake.trigger()

        future.add_done_callback(hand_over)

    def _on_wake(self) -> None:
        while not self._finished.empty():
            self._finished.get()()

    def _follow_maps(self, topic: str) -> None:
        try:
            maps = self.create_subscription(OccupancyGrid, topic, self._on_map, qos.LATCHED)
        except InvalidTopicNameException:
            raise InputError(f"parameter 'map_topic': {topic!r} is not a valid topic name") from None
        self.get_logger().info(f"waiting for a map on {maps.topic_name}")

    def _on_map(self, message: OccupancyGrid) -> None:
        try:
            grid = grid_from_message(message, self._frame)
        except InputError as error:
            self.get_logger().error(f"ignoring a map: {error}")
            return
        if (digest := grid.digest()) != self._last_digest:
            self._last_digest, self._next_grid = digest, grid
            self._start_on_next_grid()

    def _start_on_next_grid(self) -> None:
        if self._next_grid is not None and self._starting is None:
            self._start_pool(self._floor.opener(self._next_grid))
            self._next_grid = None

    def _start_pool(self, open_floor: Callable[[], Floor]) -> None:
        self._starting = Pool(self._size, Setup(open_floor, self._solvers))
        self._when_done(self._starting.ready, partial(self._on_pool_started, self._starting))

    def _on_pool_started(self, pool: Pool) -> None:
        """Until now the previous pool, if any, has gone on serving the previous map."""
        self._starting = None
        if error := pool.ready.exception():
            pool.close()
            if not self._from_topic:
                raise error
            self.get_logger().error(f"ignoring a map: {error}")
        else:
            self._locations = Locations(self._listed, pool.landmarks)
            if self._pool is None:
                self._offer_service()
            else:
                self._pool.retire()
            self._pool = pool
            self.get_logger().info(f"ready on floor {pool.ready.result()}")
        self._start_on_next_grid()

    def _offer_service(self) -> None:
        self.create_service(
            AssignTasks,
            "assign_tasks",
            self._assign_tasks,
            qos_profile=qos.SERVICES,
            callback_group=ReentrantCallbackGroup(),
        )

    async def _assign_tasks(
        self, request: AssignTasks.Request, response: AssignTasks.Response
    ) -> AssignTasks.Response:
        answer = await self._answer(request, response)
        response.error_code = getattr(AssignTasks.Response, answer.trouble.name)
        response.error_msg = answer.note
        if answer.note:
            self.get_logger().warning(answer.note, throttle_duration_sec=1.0)
        if plan := answer.plan:
            response.plan = convert.plan_to_message(plan)
            if request.pareto:
                response.front = [convert.plan_to_message(point) for point in plan.front or [plan]]
            stamp = self.get_clock().now().to_msg()
            for message in (response.plan, *response.front):
                message.header.stamp, message.header.frame_id = stamp, self._frame
        return response

    async def _answer(self, request: AssignTasks.Request, response: AssignTasks.Response) -> Answer:
        taken_at = time.monotonic()
        assert self._pool is not None
        floor_id = self._pool.ready.result()
        if request.floor_id not in ("", floor_id):
            return Answer(
                Trouble.WRONG_FLOOR,
                f"this solver is on floor {floor_id!r}, not {request.floor_id!r}; "
                "give it the caller's map and the other parameters of its floor",
            )
        try:
            order = self._defaults.order(request, self._locations, taken_at)
            remarks = {task.id: omissions.remark(task, self._refuse_origin) for task in request.tasks}
            if lines := omissions.summary({task: text for task, text in remarks.items() if text}):
                self.get_logger().warning("; ".join(lines), throttle_duration_sec=1.0)
            # Not logged: an allocator may ask about such tasks, and then commits them in turn.
            response.warnings = [*lines, *notices.shared_pods(order.problem.tasks)]
            solving = self._pool.solve(order)
        except InputError as error:
            return Answer(Trouble.INVALID_REQUEST, str(error))
        solved = rclpy.task.Future(executor=self.executor)
        self._when_done(solving, partial(solved.set_result, None))
        await solved
        return solving.result()


def main() -> None:
    spin(SolverNode)
