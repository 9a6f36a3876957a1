"""A solve at a terminal: it shows how it gets on, and Ctrl-C makes it finish with what it has."""

import math
import signal
import socket
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager

from opmatsp_ros.cli.output import figure
from opmatsp_ros.clock import HURRY
from opmatsp_ros.model import Plan

_QUIET_FOR = 1.5
"""Seconds, so that a usual solve shows nothing."""
_PERIOD = 0.25


class Watch:
    def __init__(self, limit: float) -> None:
        self.is_interrupted = False
        self._limit, self._started = limit, time.monotonic()
        self._plan: Plan | None = None

    def note(self, plan: Plan) -> None:
        self._plan = plan

    def line(self) -> str:
        """Empty while there is no reason to show one."""
        seconds, plan = time.monotonic() - self._started, self._plan
        if self.is_interrupted:
            return "finishing the best plan so far; Ctrl-C again gives it up"
        parts = [f"{seconds:.0f}" + (f" of {self._limit:g} s" if self._limit < math.inf else " s")]
        if plan is None:
            parts += ["no plan yet"]
        else:
            parts += [f"lateness {figure(plan.lateness)}"] if plan.lateness else []
            parts += [f"objective {figure(plan.objective)}"]
            parts += [f"gap {plan.gap:.2%}"] if plan.lower_bound else []
        return f"{', '.join(parts)}; Ctrl-C takes the best so far" if seconds > _QUIET_FOR else ""


@contextmanager
def watching(limit: float) -> Iterator[Watch]:
    """Python's handler of a signal waits for compiled code to return, so a thread hears of it first."""
    watch = Watch(limit)
    if (
        threading.current_thread() is not threading.main_thread()
        or signal.getsignal(signal.SIGINT) is signal.SIG_IGN
    ):
        yield watch
        return

    def on_interrupt(*_: object) -> None:
        signal.signal(signal.SIGINT, signal.default_int_handler)

    reader, writer = socket.socketpair()
    with reader, writer:
        writer.setblocking(False)
        thread = threading.Thread(target=_attend, args=(watch, reader))
        wakeup, handler = signal.set_wakeup_fd(writer.fileno()), signal.signal(signal.SIGINT, on_interrupt)
        thread.start()
        try:
            yield watch
        finally:
            signal.signal(signal.SIGINT, handler)
            signal.set_wakeup_fd(wakeup)
            writer.close()
            thread.join()
            HURRY.set(False)


def _attend(watch: Watch, signals: socket.socket) -> None:
    signals.settimeout(_PERIOD)
    shown = ""
    while True:
        try:
            heard = signals.recv(64)
        except TimeoutError:
            heard = None
        if heard and signal.SIGINT in heard:
            watch.is_interrupted = True
            HURRY.set(True)
        line = "" if heard == b"" else watch.line()
        if line != shown and sys.stderr.isatty():
            print(f"\r\033[K{(shown := line)[:79]}", end="", file=sys.stderr, flush=True)
        if heard == b"":
            return
