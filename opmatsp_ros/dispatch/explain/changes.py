"""What has become of the tasks, for readers that ask now and then and keep a copy."""

import secrets
from collections import deque
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from itertools import islice
from typing import NamedTuple

from opmatsp_ros.dispatch.explain import rows
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.tasks.journal import JournalError
from opmatsp_ros.dispatch.values import Event, TaskState
from opmatsp_ros.model import Trip

PAGE = 1_000
"""Changes in one answer, so that no answer keeps the allocator from its robots."""
KEPT = 30.0
"""Seconds for which a change is kept. While nobody asks for so long, none is noted."""


class _Change(NamedTuple):
    time: float
    event: Event
    entry: Entry | None
    is_event: bool
    """Otherwise it only brings a copy up to date."""


class Changes:
    """Every `now` is in real seconds. `latest` is the announcer's. Trips are left out."""

    def __init__(self, state: State, latest: Mapping[str, Event]) -> None:
        self.state, self._latest = state, latest
        self._name, self._first, self._asked = "", 0, 0.0
        self._log: deque[_Change] = deque()
        self._told: dict[str, Event] = {}

    def note(self, events: Iterable[Event], now: float) -> None:
        """Pass it the events of every step."""
        if self._name and now - self._asked > KEPT:
            self._name, self._log, self._told = "", deque(), {}
        for event in events if self._name else ():
            self._add(event, now, is_event=True)

    def since(self, cursor: str, now: float) -> rows.Row:
        """Call it right after a step. For a cursor that is of no use, all open tasks are listed afresh."""
        self._name, self._asked = self._name or secrets.token_hex(4), now
        while self._log and now - self._log[0].time > KEPT:
            self._log.popleft()
            self._first += 1
        name, _, number = cursor.partition("-")
        start = int(number) - self._first if name == self._name and number.isdecimal() else -1
        if is_reset := not 0 <= start <= len(self._log):
            start, self._told = len(self._log), {}
        # A detail that has only gone away is no event.
        stale = [event for task, event in self._latest.items() if self._told.get(task) is not event]
        live = self.state.ledger.live
        for event in sorted(stale, key=lambda event: live[event.task].order if event.task in live else 0):
            if self._told.get(event.task) != event:
                self._add(event, now, is_event=False)
            self._told[event.task] = event
        page = list(islice(self._log, start, start + PAGE))
        return {
            "reset": is_reset,
            "changes": [(rows.task_row(change.event, change.entry), change.is_event) for change in page],
            "cursor": f"{self._name}-{self._first + start + len(page)}",
            "more": start + len(page) < len(self._log),
        }

    def rows_of(self, events: Sequence[Event]) -> list[rows.Row]:
        return [rows.task_row(event, self._entry(event)) for event in events]

    def _add(self, event: Event, now: float, is_event: bool) -> None:
        if event.state is not TaskState.REJECTED:
            self._told[event.task] = event
        if event.task not in self._latest:
            self._told.pop(event.task, None)
        entry = self._entry(event)
        if not (entry and isinstance(entry.task, Trip)):
            self._log.append(_Change(now, event, entry, is_event))

    def _entry(self, event: Event) -> Entry | None:
        with suppress(JournalError):
            return None if event.state is TaskState.REJECTED else self.state.ledger.find(event.task)
        return None
