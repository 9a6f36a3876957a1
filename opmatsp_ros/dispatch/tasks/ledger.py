"""The live tasks in memory, always equal to the journal. Finished ones are only in the journal."""

from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace

from opmatsp_ros.dispatch.tasks.entry import Commitment, Entry
from opmatsp_ros.dispatch.tasks.journal import Journal, JournalError
from opmatsp_ros.dispatch.tasks.turns import Turns


class Ledger:
    """Entries by task, by ticket, by robot and by pod. Change them only by `put`, inside `transaction`."""

    def __init__(self, journal: Journal) -> None:
        self.journal = journal
        self.epoch, self.run, self._serial, self.clock = journal.begin_run()
        self.moment = 0.0
        """The time on the caller's clock."""
        self.error = ""
        """Why the last write failed, until one succeeds."""
        self.live: dict[str, Entry] = {}
        """The open tasks, and finished ones with an unanswered ticket or a lost pod."""
        self.open: dict[str, Entry] = {}
        self.returned: dict[str, Entry] = {}
        """The open tasks that came back from a robot, and that no robot has now."""
        self.due: dict[str, Entry] = {}
        """The open tasks with a deadline."""
        self.turns = Turns()
        self.offered = self.turns.offered
        self.offer_changed = False
        """Set whenever `offered` changes; whoever plans resets it."""
        self.touched: set[str] = set()
        """Robots whose tickets changed; whoever publishes lists clears it."""
        self.updated: dict[str, Entry] = {}
        """The entries that may have something new to say; whoever publishes events clears it."""
        self._tickets: dict[int, str] = {}
        self._robots: dict[str, set[int]] = {}
        self._pending: dict[str, Entry] = {}
        self._undo: dict[str, Entry | None] = {}
        self._affected: set[str] = set()
        for entry in journal.live():
            self._index(entry.task.id, entry)
        self._affected.clear()

    def find(self, task: str) -> Entry | None:
        return self._pending.get(task) or self.live.get(task) or self.journal.find(task)

    def by_ticket(self, ticket: int) -> Entry | None:
        """The task of a ticket that has not been answered."""
        return self.live[self._tickets[ticket]] if ticket in self._tickets else None

    def tickets_of(self, robot: str) -> list[tuple[Commitment, Entry]]:
        """A robot's unanswered tickets in order, forced-out ones included."""
        entries = ((t, self.live[self._tickets[t]]) for t in sorted(self._robots.get(robot, ())))
        return [(entry.commitment_of(ticket), entry) for ticket, entry in entries]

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
                others = (self.open[task] for task in self._affected if task in self.open)
                self.updated |= self._pending
                self.updated |= {e.task.id: e for e in sorted(others, key=lambda entry: entry.order)}
        except BaseException as error:
            for task, entry in self._undo.items():
                self._index(task, entry)
            self.offer_changed = offer_changed
            if isinstance(error, JournalError):
                self.error = str(error)
            raise
        finally:
            self._pending, self._undo, self._affected = {}, {}, set()

    def hold(self, causes: dict[str, str]) -> None:
        """Keep these tasks, and no others, from being offered. That is not stored."""
        affected, changed = self.turns.hold(causes)
        self.offer_changed |= changed
        self.updated |= {task: self.open[task] for task in sorted(affected) if task in self.open}

    def prune(self, before: float) -> bool:
        """Forget some of the tasks that ended before a time. Returns whether there may be more."""
        with suppress(JournalError), self.transaction():
            for entry in [e for e in self.live.values() if e.ended is not None and e.ended < before]:
                if not self._awaits_operator(entry):
                    self.put(replace(entry, forced=(), pod_lost=""))
        try:
            more, self.error = self.journal.prune(before, self.clock), ""
        except JournalError as error:
            more, self.error = False, str(error)
        return more

    def _awaits_operator(self, entry: Entry) -> bool:
        """Time alone neither unloads a robot nor finds a pod that a task waits for."""
        strands = entry.pod_in_doubt and bool(self.turns.wanting(entry.task))
        return strands or any(commitment.stuck for commitment in entry.forced)

    def _index(self, task: str, new: Entry | None) -> None:
        old, new = self.live.pop(task, None), new if new and new.live else None
        if old is not None:
            self.open.pop(task, None)
            self.returned.pop(task, None)
            self.due.pop(task, None)
            for ticket, robot, *_ in old.commitments:
                del self._tickets[ticket]
                self._robots[robot].remove(ticket)
                if not self._robots[robot]:
                    del self._robots[robot]
                self.touched.add(robot)
        if new is not None:
            self.live[task] = new
            for ticket, robot, *_ in new.commitments:
                self._tickets[ticket] = task
                self._robots.setdefault(robot, set()).add(ticket)
                self.touched.add(robot)
            if new.outcome is None:
                self.open[task] = new
                if new.task.deadline is not None:
                    self.due[task] = new
                if new.avoid and new.commitment is None:
                    self.returned[task] = new
        affected, changed = self.turns.update(task, old, new)
        self._affected |= affected
        self.offer_changed |= changed
