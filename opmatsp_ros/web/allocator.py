"""What the web node needs of an allocator."""

from collections.abc import Sequence
from typing import Any, Protocol

from opmatsp_ros.dispatch import Event
from opmatsp_ros.model import Point, Task
from opmatsp_ros.traffic.control.values import Closure

Json = dict[str, Any]


class Allocator(Protocol):
    """Each call blocks, and one thread at a time may call.

    A refusal is an InputError, and no answer is an UnansweredError.
    """

    def refusal(self, task: Task) -> str:
        """Why the task cannot even be sent, if so."""

    def submit(self, tasks: Sequence[Task]) -> list[Event]: ...

    def cancel(self, ids: Sequence[str], force: bool) -> list[Event]: ...

    def requeue(self, ids: Sequence[str], force: bool) -> list[Event]: ...

    def overview(
        self,
        cursor: str = "",
        ids: Sequence[str] = (),
        pause: Sequence[str] = (),
        unpause: Sequence[str] = (),
    ) -> Json:
        """As in Overview.srv."""

    def change_traffic(
        self,
        close: Sequence[tuple[str, bool, Sequence[Point | str]]] = (),
        reopen: Sequence[str] = (),
        remove: Sequence[str] = (),
        hold: Sequence[str] = (),
        unhold: Sequence[str] = (),
    ) -> list[Closure]: ...
