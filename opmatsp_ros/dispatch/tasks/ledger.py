"""The live tasks in memory, always equal to the journal. Finished ones are only in the journal."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from opmatsp_ros.dispatch.tasks.entry import Commitment, Entry
from opmatsp_ros.dispatch.tasks.journal import Journal, JournalError


class Ledger:
    """Entries by task, by ticket, by robot and by pod. Change them only by `put`, inside `transaction`."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.epoch, self.run, self._serial, self.clock = journal.begin_run()
        self.error = ""
        """Why the last write failed, until one succeeds."""
        self.open: dict[str, Entry] = {}
        self.offered: dict[str, Entry] = {}
        """The open tasks that may be planned: not committed, and first in line for their pod."""
        self.offer_changed = False
        """Set whenever `offered` changes; whoever plans resets it."""
        self.touched: set[str] = set()
        """Robots whose tickets changed; whoever publishes lists clears it."""
        self.updated: dict[str, Entry] = {}
        """The entries that may have something new to say; whoever publishes events clears it."""
        self.live: dict[str, Entry] = {}
        """The open tasks, and finished ones with an unanswered ticket."""
        self._tickets: dict[int, str] = {}
        self._robots: dict[str, set[int]] = {}
        self._pods: dict[str, dict[str, Entry]] = {}
        self._heads: dict[str, Entry] = {}
        self._pending: dict[str, Entry] = {}
        self._undo: dict[str, Entry | None] = {}
        for entry in journal.live():
            self._index(entry.task.id, entry)

    def find(self, task: str) -> Entry | None:
        return self._pending.get(task) or self.live.get(task) or self.journal.find(task)

    def by_ticket(self, ticket: int) -> Entry | None:
        """The task of a ticket that has not been answered."""
        return self.live[self._tickets[ticket]] if ticket in self._tickets else None

    def tickets_of(self, robot: str) -> list[tuple[Commitment, Entry]]:
        """A robot's unanswered tickets in order, forced-out ones included."""
        entries = ((t, self.live[self._tickets[t]]) for t in sorted(self._robots.get(robot, ())))
        return [
            (commitment, entry)
            for t, entry in entries
            for commitment in _commitments(entry)
            if commitment.ticket == t
        ]

    def first_on_pod(self, pod_id: str) -> Entry | None:
        return self._heads.get(pod_id)

    def next_serial(self) -> int:
        self._serial += 1
        return self._serial

    def put(self, entry: Entry) -> None:
        self._undo.setdefault(entry.task.id, self.live.get(entry.task.id))
        self._pending[entry.task.id] = entry
        self._index(entry.task.id, entry)

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Store all that is put meanwhile, or none of it."""
        offer_changed = self.offer_changed
        try:
            yield
            if self._pending:
                self.journal.write(self._pending.values(), self._serial, self.clock)
                self.error = ""
                self.updated |= self._pending
        except BaseException as error:
            for task, entry in self._undo.items():
                self._index(task, entry)
            self.offer_changed = offer_changed
            if isinstance(error, JournalError):
                self.error = str(error)
            raise
        finally:
            self._pending, self._undo = {}, {}

    def prune(self, before: float) -> bool:
        """Forget some of the tasks that ended before a time. Returns whether there may be more."""
        with suppress(JournalError), self.transaction():
            for entry in [e for e in self.live.values() if e.ended is not None and e.ended < before]:
                self.put(replace(entry, forced=()))
        try:
            more, self.error = self.journal.prune(before, self.clock), ""
        except JournalError as error:
            more, self.error = False, str(error)
        return more

    def _index(self, task: str, new: Entry | None) -> None:
        old = self.live.pop(task, None)
        if old is not None:
            self.open.pop(task, None)
            self._pods.get(old.task.pod_id, {}).pop(task, None)
            self._withdraw(old)
            for commitment in _commitments(old):
                del self._tickets[commitment.ticket]
                self._robots[commitment.robot].remove(commitment.ticket)
                if not self._robots[commitment.robot]:
                    del self._robots[commitment.robot]
                self.touched.add(commitment.robot)
        if new is not None and new.live:
            self.live[task] = new
            for commitment in _commitments(new):
                self._tickets[commitment.ticket] = task
                self._robots.setdefault(commitment.robot, set()).add(commitment.ticket)
                self.touched.add(commitment.robot)
        queued = new if new is not None and new.outcome is None else None
        if queued is not None:
            self.open[task] = queued
        either = new or old
        if either is not None and either.task.pod_id:
            self._line_up(either.task.pod_id, task, queued)
        elif queued is not None:
            self._offer(queued)

    def _line_up(self, pod_id: str, task: str, entry: Entry | None) -> None:
        """Keep the head of a pod's line: the task that a robot holds, or else the oldest."""
        line = self._pods.setdefault(pod_id, {})
        if entry is not None:
            line[task] = entry
        before = self._heads.pop(pod_id, None)
        if not line:
            del self._pods[pod_id]
            return
        rivals = line.values() if before is None or before.task.id == task else (before, entry or before)
        head = self._heads[pod_id] = min(rivals, key=lambda e: (e.commitment is None, e.order))
        if before is not None and before is not head:
            self._withdraw(before)
        self._offer(head)

    def _offer(self, entry: Entry) -> None:
        if entry.commitment is None and not entry.pod_lost and entry.task.id not in self.offered:
            self.offered[entry.task.id] = entry
            self.offer_changed = True

    def _withdraw(self, entry: Entry) -> None:
        if self.offered.pop(entry.task.id, None) is not None:
            self.offer_changed = True


def _commitments(entry: Entry) -> tuple[Commitment, ...]:
    return entry.forced if entry.commitment is None else (*entry.forced, entry.commitment)
