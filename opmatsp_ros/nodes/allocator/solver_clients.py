"""Asks every solver node for a plan, and never waits for one."""

import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from functools import partial
from typing import Any

from rclpy.exceptions import InvalidServiceNameException
from rclpy.node import Node

from opmatsp_ros.dispatch import Reply, Request
from opmatsp_ros.errors import InputError
from opmatsp_ros.nodes.common import convert, omissions, qos
from opmatsp_ros.srv import AssignTasks

_NOT_FOUND = "not found"


@dataclass(eq=False)
class _Solver:
    name: str
    client: Any
    trouble: str = ""
    """Why its last answer was no plan."""
    silent: bool = False
    """It let its last deadline pass. It is still asked, but another solver's plan does not wait for it."""


@dataclass(eq=False)
class _Round:
    request: Request
    deadline: float
    waiting: dict[_Solver, Any] = field(default_factory=dict)
    replies: list[Reply] = field(default_factory=list)


class SolverClients:
    """Calls `resolve(request, replies, failure)` once for the latest request, by its deadline."""

    def __init__(
        self,
        node: Node,
        names: Sequence[str],
        floor_id: str,
        grace: float,
        resolve: Callable[[Request, Sequence[Reply], str], None],
    ) -> None:
        self._logger, self._floor_id, self._grace, self._resolve = node.get_logger(), floor_id, grace, resolve
        self._solvers = [_Solver(name, _client(node, name)) for name in dict.fromkeys(names)]
        # Rounds that are settled or superseded stay until their deadline, to learn which solvers answer.
        self._rounds: list[_Round] = []
        self._current: _Round | None = None
        self._looked = time.monotonic()

    def ask(self, request: Request) -> None:
        """With no solver to ask, `resolve` is called before this returns."""
        # The solver's own deadline is on the monotonic clock too: simulated time may stand still.
        round_ = _Round(request, time.monotonic() + 1.1 * request.time_limit + self._grace)
        self._rounds.append(round_)
        self._current = round_
        message = None
        for i, solver in enumerate(self._solvers):
            if not solver.client.service_is_ready():
                self._note(solver, _NOT_FOUND)
                continue
            message = message or self._message(request)
            message.seed = (request.seed + i) % 2**32
            round_.waiting[solver] = future = solver.client.call_async(message)
            future.add_done_callback(partial(self._on_reply, round_, solver))
        self._settle()

    def expire(self) -> None:
        """Give up on overdue calls. DDS can lose a reply, and takes many seconds to notice a dead node."""
        # Judged as of the call before: if we were held up ourselves, a waiting reply has been read since.
        judged, self._looked = self._looked, time.monotonic()
        for round_ in self._rounds:
            if judged >= round_.deadline:
                for solver, future in round_.waiting.items():
                    solver.client.remove_pending_request(future)
                    solver.silent = True
                    self._note(solver, "no reply in time")
                round_.waiting.clear()
        self._rounds = [round_ for round_ in self._rounds if round_.waiting]
        self._settle()

    def troubles(self) -> dict[str, str]:
        """For each service, what is wrong with it, or nothing."""
        for solver in self._solvers:
            if not solver.client.service_is_ready():
                solver.trouble = _NOT_FOUND
            elif solver.trouble == _NOT_FOUND:
                solver.trouble = ""
        return {solver.name: solver.trouble for solver in self._solvers}

    def _message(self, request: Request) -> AssignTasks.Request:
        return AssignTasks.Request(
            robots=[convert.robot_to_message(robot) for robot in request.problem.robots],
            tasks=[omissions.whole_message(task) for task in request.problem.tasks],
            exclusions=convert.exclusions_to_messages(request.problem.exclusions),
            solver=request.solver,
            travel_weight=float(request.weights.travel),
            makespan_weight=float(request.weights.makespan),
            delay_weight=float(request.weights.delay),
            time_limit=float(request.time_limit),
            initial_routes=convert.routes_to_messages(request.initial_routes),
            floor_id=self._floor_id,
        )

    def _on_reply(self, round_: _Round, solver: _Solver, future: Any) -> None:
        if round_.waiting.pop(solver, None) is None:
            return
        solver.silent = False
        try:
            round_.replies.append(_reply(future.result()))
            self._note(solver, "")
        except InputError as error:
            self._note(solver, str(error))
        self._settle()

    def _settle(self) -> None:
        round_ = self._current
        if round_ is None or any(not (solver.silent and round_.replies) for solver in round_.waiting):
            return
        self._current = None
        failure = "; ".join(f"{solver.name}: {solver.trouble}" for solver in self._solvers if solver.trouble)
        self._resolve(round_.request, round_.replies, failure)

    def _note(self, solver: _Solver, trouble: str) -> None:
        if trouble and not solver.trouble:
            self._logger.warning(f"solver service {solver.name}: {trouble}")
        elif solver.trouble and not trouble:
            self._logger.info(f"solver service {solver.name} answers")
        solver.trouble = trouble


def _client(node: Node, name: str) -> Any:
    try:
        return node.create_client(AssignTasks, name, qos_profile=qos.SERVICES)
    except InvalidServiceNameException:
        raise InputError(
            f"solver_services: {name!r} is not a service name; use letters, digits, '_' and '/'"
        ) from None


def _reply(response: AssignTasks.Response) -> Reply:
    if response.error_code:
        raise InputError(response.error_msg or f"error {response.error_code}")
    plan = response.plan
    return Reply(convert.routes_from_messages(plan.routes), plan.solver, plan.gap, plan.solve_time)
