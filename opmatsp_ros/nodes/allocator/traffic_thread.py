"""Runs traffic control on a thread of its own, so that neither it nor the dispatcher waits for the other."""

import threading
import time
from collections import deque
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, TypeVar

from opmatsp_ros.errors import InputError
from opmatsp_ros.model import Robot
from opmatsp_ros.traffic.control.controller import TrafficControl
from opmatsp_ros.traffic.control.values import Progress, Release, TrafficView

T = TypeVar("T")

_PAUSE = 0.01, 0.025
"""Seconds between two steps, at least and at most. The least lets a burst of reports share one write."""
_BACKLOG = 20_000


class TrafficThread:
    """`publish` and `warn` are called on that thread, and all methods on the node's."""

    def __init__(
        self,
        control: TrafficControl,
        now: Callable[[], float],
        publish: Callable[[Release], None],
        warn: Callable[[str], None],
    ) -> None:
        self._control, self._now, self._publish, self._warn = control, now, publish, warn
        self._reports: deque[Progress] = deque(maxlen=_BACKLOG)
        self._sightings: dict[str, Robot] = {}
        self._calls: deque[tuple[Callable[[TrafficControl], Any], Future[Any]]] = deque()
        self._views: deque[TrafficView] = deque(maxlen=1)
        self._news, self._is_ending = threading.Event(), False
        self._failure: Future[None] = Future()
        self._thread = threading.Thread(target=self._run, name="traffic", daemon=True)
        self._thread.start()

    def hear(self, progress: Progress) -> None:
        self._reports.append(progress)
        self._news.set()

    def see(self, robot: Robot) -> None:
        self._sightings[robot.id] = robot

    def call(self, function: Callable[[TrafficControl], T]) -> T:
        """Wait for the next step, and return or raise what the function does."""
        future: Future[T] = Future()
        self._calls.append((function, future))
        self._news.set()
        while not future.done():
            self.check()
            time.sleep(0.002)
        return future.result()

    def check(self) -> None:
        """Raise whatever has ended the thread. An allocator that releases nothing must not seem well."""
        if self._failure.done():
            self._failure.result()

    def new_view(self) -> TrafficView | None:
        self.check()
        return self._views.pop() if self._views else None

    def end(self) -> None:
        self._is_ending = True
        self._thread.join()

    def _run(self) -> None:
        try:
            while not self._is_ending:
                self._news.clear()
                self._step()
                time.sleep(_PAUSE[0])
                self._news.wait(_PAUSE[1] - _PAUSE[0])
        except Exception as error:
            self._failure.set_exception(error)

    def _step(self) -> None:
        control, now = self._control, self._now()
        for progress in (self._reports.popleft() for _ in range(len(self._reports))):
            try:
                control.hear(progress, now)
            except InputError as error:
                self._warn(f"ignoring the progress of robot {progress.robot!r}: {error}")
        for _, robot in (self._sightings.popitem() for _ in range(len(self._sightings))):
            control.see(robot.id, robot.position, robot.speed, now)
        while self._calls:
            function, future = self._calls.popleft()
            try:
                future.set_result(function(control))
            except InputError as error:
                future.set_exception(error)
        output = control.step(now)
        for release in output.releases:
            self._publish(release)
        for warning in output.warnings:
            self._warn(warning)
        if output.view:
            self._views.append(output.view)
