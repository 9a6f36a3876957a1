"""An operator's calls to a running allocator, one at a time."""

import json
import os
import time
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import closing, contextmanager
from typing import Any

import rclpy
from diagnostic_msgs.msg import DiagnosticArray
from rclpy.exceptions import InvalidNamespaceException
from rclpy.executors import SingleThreadedExecutor
from rclpy.node import Node

from opmatsp_ros import msg, srv
from opmatsp_ros.dispatch import Event
from opmatsp_ros.errors import InputError, UnansweredError
from opmatsp_ros.floor.locations import name_of
from opmatsp_ros.model import Point, Task, checks
from opmatsp_ros.model.naming import names_in
from opmatsp_ros.nodes.common import diagnostics, qos
from opmatsp_ros.nodes.common.convert import LAST_STAMP, point_from_message, point_to_message
from opmatsp_ros.nodes.common.omissions import whole_message
from opmatsp_ros.nodes.protocol import event_from_message
from opmatsp_ros.nodes.spin import start_ros
from opmatsp_ros.traffic.control.values import Closure

_BATCH = 500
"""Tasks in one request, so that a long table does not keep the allocator from its robots."""
_REPEAT_AFTER = 3.0


class Console:
    """Each call raises UnansweredError if no allocator is found, or it does not answer, in `timeout` s."""

    def __init__(self, node: Node, timeout: float) -> None:
        self._node, self._timeout = node, timeout
        self._executor = SingleThreadedExecutor(context=node.context)
        self._executor.add_node(node)
        self._clients: dict[str, Any] = {}
        self._is_given_up = False
        self._health: dict[str, str] | None = None
        self._vehicles: dict[str, str] | None = None
        node.create_subscription(DiagnosticArray, diagnostics.TOPIC, self._on_diagnostics, 100)

    def close(self) -> None:
        self._node.destroy_node()
        self._executor.shutdown()

    def give_up(self) -> None:
        """From any thread: no call waits any longer."""
        self._is_given_up = True

    def refusal(self, task: Task) -> str:
        """Why no message can hold the task, if so."""
        if max(task.not_before, task.deadline or 0.0) > LAST_STAMP:
            key = "not_before" if task.not_before > LAST_STAMP else "deadline"
            return (
                f"task {task.id!r}: {key} is {vars(task)[key]:.0f} s, but a ROS stamp holds no time after "
                "January 2038; correct it"
            )
        try:
            _check_names((task.id, task.pod_id, *task.needs, *names_in(task).values()))
        except InputError as error:
            return str(error)
        return ""

    def submit(self, tasks: Sequence[Task]) -> list[Event]:
        for refusal in filter(None, map(self.refusal, tasks)):
            raise InputError(refusal)
        events = []
        for first in range(0, len(tasks), _BATCH):
            batch = [whole_message(task) for task in tasks[first : first + _BATCH]]
            events += self._call(srv.SubmitTasks, "submit_tasks", _REPEAT_AFTER, tasks=batch)
        return events

    def cancel(self, ids: Sequence[str], force: bool) -> list[Event]:
        return self._call(srv.CancelTasks, "cancel_tasks", _REPEAT_AFTER, ids=_check_names(ids), force=force)

    def requeue(self, ids: Sequence[str], force: bool) -> list[Event]:
        """Never repeated: by then the task may be with its next robot, which would lose it too."""
        return self._call(
            srv.RequeueTasks, "requeue_tasks", self._timeout, ids=_check_names(ids), force=force
        )

    def get(self, ids: Sequence[str]) -> list[Event]:
        return self._call(srv.GetTasks, "get_tasks", _REPEAT_AFTER, ids=_check_names(ids))

    def overview(
        self,
        cursor: str = "",
        ids: Sequence[str] = (),
        pause: Sequence[str] = (),
        unpause: Sequence[str] = (),
    ) -> dict[str, Any]:
        _check_names([*ids, *pause, *unpause])
        request = srv.Overview.Request(cursor=cursor, ids=ids, pause=pause, unpause=unpause)
        response = self._ask(srv.Overview, "_overview", _REPEAT_AFTER, request)
        if response.error_msg:
            raise InputError(response.error_msg)
        return dict(json.loads(response.json))

    def change_traffic(
        self,
        close: Sequence[tuple[str, bool, Sequence[Point | str]]] = (),
        reopen: Sequence[str] = (),
        remove: Sequence[str] = (),
        hold: Sequence[str] = (),
        unhold: Sequence[str] = (),
    ) -> list[Closure]:
        """`close` holds each closure's name, whether it is a lane, and its points. Returns all in force."""
        closures = [
            msg.Closure(
                name=name,
                lane=is_lane,
                points=[point_to_message((0, 0) if isinstance(place, str) else place) for place in places],
                point_names=_check_names(map(name_of, places)),
            )
            for name, is_lane, places in close
        ]
        _check_names([*reopen, *remove, *hold, *unhold, *(closure.name for closure in closures)])
        request = srv.ChangeTraffic.Request(
            close=closures, open=reopen, remove=remove, hold=hold, unhold=unhold
        )
        client = self._client(srv.ChangeTraffic, "change_traffic")
        self._wait(lambda: client.service_is_ready() or self._health is not None, self._timeout)
        if not client.service_is_ready() and self._health and "clearance" not in self._health:
            raise InputError("the allocator runs without traffic control; restart it with traffic:=true")
        response = self._ask(srv.ChangeTraffic, "change_traffic", self._timeout, request)
        if response.error_code:
            raise InputError(response.error_msg)
        return [Closure(c.name, tuple(map(point_from_message, c.points)), c.lane) for c in response.closures]

    def health(self) -> dict[str, str]:
        """The allocator's diagnostics; empty if they do not come. A vda5050 node's follow."""
        self._wait(lambda: self._health is not None, self._timeout)
        if self._health and "vda5050" in self._health:
            self._wait(lambda: self._vehicles is not None, min(self._timeout, _REPEAT_AFTER))
        return self._health | (self._vehicles or {}) if self._health else {}

    def _call(self, kind: Any, name: str, repeat_after: float, **fields: Any) -> list[Event]:
        return list(
            map(event_from_message, self._ask(kind, name, repeat_after, kind.Request(**fields)).events)
        )

    def _ask(self, kind: Any, name: str, repeat_after: float, request: Any) -> Any:
        client, service = self._client(kind, name), self._node.resolve_service_name(name)
        if not self._wait(client.service_is_ready, self._timeout):
            raise UnansweredError(
                f"no allocator serves {service} on ROS domain {os.environ.get('ROS_DOMAIN_ID') or 0}; start "
                "one with `ros2 launch opmatsp_ros allocator.launch.py`, or check --namespace "
                "and the domain"
            )
        deadline, futures = time.monotonic() + self._timeout, []
        while (left := deadline - time.monotonic()) > 0 and not self._is_given_up:
            futures.append(client.call_async(request))
            if self._wait(lambda: any(future.done() for future in futures), min(left, repeat_after)):
                break
        answers = [future.result() for future in futures if future.done()]
        for future in (future for future in futures if not future.done()):
            client.remove_pending_request(future)
        within = " before this node was stopped" if self._is_given_up else f" within {self._timeout:g} s"
        if answers:
            return answers[0]
        raise UnansweredError(
            f"{service} did not answer{within}; it may still have acted, so look with `opmatsp status`"
        )

    def _client(self, kind: Any, name: str) -> Any:
        if name not in self._clients:
            self._clients[name] = self._node.create_client(kind, name, qos_profile=qos.SERVICES)
        return self._clients[name]

    def _wait(self, condition: Callable[[], bool], seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while not condition() and time.monotonic() < deadline and not self._is_given_up:
            self._executor.spin_once(timeout_sec=0.02)
        return condition()

    def _on_diagnostics(self, message: DiagnosticArray) -> None:
        self._health = diagnostics.read(message, self._node.get_namespace()) or self._health
        self._vehicles = diagnostics.read_vehicles(message, self._node.get_namespace()) or self._vehicles


@contextmanager
def connect(namespace: str, timeout: float) -> Iterator[Console]:
    checks.positive("the timeout", timeout)
    context = rclpy.Context()
    start_ros(args=["--ros-args", "--disable-external-lib-logs"], context=context)  # No log file each time.
    try:
        with closing(Console(_node(namespace, context), timeout)) as console:
            yield console
    finally:
        context.try_shutdown()


def _node(namespace: str, context: Any) -> Node:
    try:
        return Node(
            f"_opmatsp_{os.getpid()}",
            namespace="/" + namespace.strip("/"),
            context=context,
            enable_rosout=False,
            start_parameter_services=False,
        )
    except InvalidNamespaceException:
        raise InputError(f"{namespace!r} is not a ROS namespace; use letters, digits, '_' and '/'") from None


def _check_names(names: Iterable[str]) -> list[str]:
    """A ROS string ends at a NUL, so the rest would name another task, and must be valid UTF-8."""
    listed = list(names)
    for name in listed:
        if "\0" in name or name.encode(errors="replace").decode() != name:
            raise InputError(f"{name!r} cannot be sent over ROS; use a name without that character")
    return listed
