"""The program that a worker runs. It never imports rclpy."""

import gc
import os
import pickle
import signal
import sys
import threading
import time
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from typing import Any

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.floor.locations import Landmarks
from opmatsp_ros.libraries import explain
from opmatsp_ros.nodes.common.log import forward_warnings
from opmatsp_ros.nodes.common.orphans import signal_when_orphaned
from opmatsp_ros.nodes.solver.workers import wire
from opmatsp_ros.solvers import run, warm_up
from opmatsp_ros.solvers.running import warm_up_for

_LEAST_TIME = 1e-3


def main(parent: int) -> None:
    _die_with(parent)
    pipe = _Pipe()
    forward_warnings(lambda text: pipe.send(wire.Notice(text)))
    with suppress(EOFError, BrokenPipeError):
        try:
            floor = _set_up(pipe.receive(), pipe.send)
        except Exception as error:
            pipe.send(_failure(error))
            return
        while True:
            order = pipe.receive()
            try:
                _solve(order, floor, pipe.send)
            except Exception as error:
                pipe.send(_failure(error))


def _die_with(parent: int) -> None:
    """Have Linux kill this process when its parent dies. Elsewhere it ends when it next uses the pipe."""
    signal_when_orphaned(signal.SIGKILL)
    if os.getppid() != parent:
        raise SystemExit


def _set_up(setup: wire.Setup, send: Callable[[object], None]) -> Floor:
    floor = setup.open_floor()
    snapshot = pickle.dumps(floor)
    for solver in setup.solvers:
        warm_up(solver, floor)
    # Otherwise a collection in mid-solve walks through everything that numba imported.
    gc.freeze()
    send(wire.Ready(floor.id, snapshot, Landmarks.of(floor)))
    return floor


def _solve(order: wire.Order, floor: Floor, send: Callable[[object], None]) -> None:
    problem = replace(order.problem, floor=floor)
    warm_up_for(problem, order.settings)
    settings = replace(order.settings, time_limit=max(order.deadline - time.monotonic(), _LEAST_TIME))
    send(wire.Solved(run(problem, settings, lambda plan: send(wire.Progress(plan)))))


def _failure(error: Exception) -> wire.Failed:
    if isinstance(error, InputError):
        return wire.Failed(str(error), bad_input=True)
    if line := explain(error):
        return wire.Failed(line, bad_input=False)
    traceback.print_exception(error)
    return wire.Failed(f"{type(error).__name__}: {error}", bad_input=False)


class _Pipe:
    """Takes over standard output, so that a library that prints cannot garble a message."""

    def __init__(self) -> None:
        self._out = os.fdopen(os.dup(1), "wb")
        os.dup2(2, 1)
        self._lock = threading.Lock()  # A solver may offer plans from several threads.

    def send(self, message: object) -> None:
        with self._lock:
            self._out.write(wire.encode(message))
            self._out.flush()

    def receive(self) -> Any:
        header = sys.stdin.buffer.read(wire.LENGTH.size)
        if len(header) < wire.LENGTH.size:
            raise EOFError
        return pickle.loads(sys.stdin.buffer.read(*wire.LENGTH.unpack(header)))
