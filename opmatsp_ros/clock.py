"""Deadlines that compiled code can watch and that another thread can bring forward."""

import threading
import time
from typing import Any
from weakref import WeakSet

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from opmatsp_ros.compiled import inline
from opmatsp_ros.floor.base import Floats

# The clock behind time.monotonic: macOS has the first, Linux the second.
_CLOCK = getattr(time, "CLOCK_UPTIME_RAW", time.CLOCK_MONOTONIC)


class Deadline:
    """A moment on `time.monotonic`. Kernels take its `cell` and ask `expired`.

    `HURRY` ends it, unless it `is_firm`, as for work without which there is no plan at all.
    """

    def __init__(self, moment: float, is_firm: bool = False) -> None:
        self.cell: Floats = np.array([moment], dtype=np.float64)
        self._parts: list[Deadline] = []
        self.is_firm = is_firm
        if not is_firm:
            HURRY.watch(self)

    def remaining(self) -> float:
        return float(self.cell[0]) - time.monotonic()

    def passed(self) -> bool:
        return self.remaining() <= 0

    def share(self, fraction: float, at_most: float = np.inf) -> "Deadline":
        """An earlier deadline, after a fraction of the remaining time. It ends when this one is ended."""
        part = Deadline(np.inf, self.is_firm)
        self._parts.append(part)
        left = self.remaining()
        part.cell[0] = time.monotonic() + min(fraction * left if left > 0 else left, at_most)
        if self.cell[0] == -np.inf:  # Another thread may have ended both meanwhile.
            part.end()
        return part

    def end(self) -> None:
        """Stop all work that watches this deadline."""
        self.cell[0] = -np.inf
        for part in self._parts:
            part.end()


class _Hurry:
    """While it is on, every solver in this process is out of time, and returns the best that it has."""

    def __init__(self) -> None:
        self.is_on = False
        self._deadlines, self._lock = WeakSet[Deadline](), threading.Lock()

    def watch(self, deadline: Deadline) -> None:
        with self._lock:
            self._deadlines.add(deadline)
            if self.is_on:
                deadline.end()

    def set(self, is_on: bool) -> None:
        """Not from a signal handler, which may have interrupted the lock's holder."""
        with self._lock:
            self.is_on = is_on
            for deadline in self._deadlines if is_on else ():
                deadline.end()


HURRY = _Hurry()


@intrinsic
def _monotonic(_: Any) -> Any:
    """Call clock_gettime by name: numba has no clock, and cannot cache a kernel that calls through ctypes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        int32, int64, double = ir.IntType(32), ir.IntType(64), ir.DoubleType()
        timespec = cgutils.alloca_once(builder, int64, size=2)
        prototype = ir.FunctionType(int32, [int32, timespec.type])
        builder.call(
            cgutils.get_or_insert_function(builder.module, prototype, "clock_gettime"),
            [int32(_CLOCK), timespec],
        )
        seconds, nanoseconds = (
            builder.sitofp(builder.load(builder.gep(timespec, [int32(field)])), double) for field in (0, 1)
        )
        return builder.fadd(seconds, builder.fmul(nanoseconds, double(1e-9)))

    return types.float64(), generate


@inline
def now() -> float:
    """`time.monotonic` for kernels. About 30 ns."""
    moment: float = _monotonic()
    return moment


@inline
def expired(deadline: Floats) -> bool:
    return bool(now() >= deadline[0])
