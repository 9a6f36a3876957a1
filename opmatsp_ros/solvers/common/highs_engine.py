"""The one way to HiGHS: every status is read, and every run has a thread of its own."""

import warnings
from collections.abc import Callable, Collection
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import highspy
import numpy as np

from opmatsp_ros.floor.base import Floats

Status = highspy.HighsModelStatus


class HighsEngine:
    """One model. After a call has failed, the model may be incomplete, so it is not run again.

    A failure costs the proof but not the plan, so it is a warning.
    """

    def __init__(self, **options: object) -> None:
        self.highs: Any = highspy.Highs()
        """For reading only. Changes go through `call` and `set`."""
        self._failed = False
        self._raised: list[BaseException] = []
        self.set(output_flag=False, threads=1, **options)

    def call(self, method: str, *arguments: object) -> None:
        if not self._failed and getattr(self.highs, method)(*arguments) == highspy.HighsStatus.kError:
            self._fail(f"it refused {method}")

    def set(self, **options: object) -> None:
        for name, value in options.items():
            if self.highs.setOptionValue(name, value) == highspy.HighsStatus.kError:
                self._fail(f"it refused the option {name}={value}")

    def watch(self, on_solution: Callable[[Floats], object], stop: Callable[[], bool]) -> None:
        """Pass on each whole-numbered solution, and end an integer program's run once `stop` says so."""
        raised = self._raised

        def hear(event: Any) -> None:
            try:
                on_solution(np.array(event.data_out.mip_solution))
            except BaseException as error:  # HiGHS would swallow it.
                raised.append(error)

        self.highs.cbMipSolution.subscribe(hear)
        self.highs.cbMipInterrupt.subscribe(lambda event: event.interrupt(bool(raised) or stop()))

    def run(self, expected: Collection[Any]) -> Any:
        """The model's status, or None after a failure. A status that is not `expected` is one."""
        if self._failed:
            return None
        # The first run on a thread fixes HiGHS's thread count for that thread, and later runs with another
        # count fail. On a new thread we neither meet the caller's count nor leave ours behind. Ctrl-C then
        # also reaches Python, where HiGHS cannot swallow it.
        with ThreadPoolExecutor(1) as thread:
            try:
                outcome = thread.submit(self.highs.run).result()
            except BaseException as error:
                self._raised.append(error)
        if self._raised:
            raise self._raised[0]
        status = self.highs.getModelStatus()
        if outcome == highspy.HighsStatus.kError or status not in expected:
            self._fail(f"its run ended with the status {self.highs.modelStatusToString(status)!r}")
            return None
        return status

    def _fail(self, cause: str) -> None:
        self._failed = True
        warnings.warn(
            f"HiGHS failed: {cause}; the plan is valid, but it and its bound may be weaker. Look for extreme "
            "numbers in the problem, or try another version of highspy",
            stacklevel=2,
        )
