"""Whose turn it is among tasks that want the same pod, and so which tasks may be planned.

Tasks with one `pod_id` stand in a line, oldest first. Those at the front of such a line, or in none, then
meet at their pod's place, where picks and replenishments go one at a time. Moves do not wait for each other:
many pods may pass through the place that they start from.
"""

from collections.abc import Hashable, Iterable

from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.model import Kind, Point, Task
from opmatsp_ros.model.problem import place_of


def same_pod(one: Task, other: Task) -> bool:
    """Whether the pod that one task has left in doubt may be the one that the other wants."""
    if one.pod_id and other.pod_id:
        return one.pod_id == other.pod_id
    both_moves = one.kind is other.kind is Kind.MOVE
    return one.id == other.id or (not both_moves and place_of(one) == place_of(other))


class _Lines:
    """Entries by key. The head of a line is the task that a robot holds, or else the oldest."""

    def __init__(self) -> None:
        self.heads: dict[Hashable, Entry] = {}
        self._lines: dict[Hashable, dict[str, Entry]] = {}

    def put(self, key: Hashable, task: str, entry: Entry | None) -> None:
        line = self._lines.setdefault(key, {})
        if entry is None:
            line.pop(task, None)
        else:
            line[task] = entry
        head = self.heads.pop(key, None)
        if not line:
            del self._lines[key]
            return
        rivals = line.values() if head is None or head.task.id == task else (head, entry or head)
        self.heads[key] = min(rivals, key=lambda rival: (rival.commitment is None, rival.order))


class _Place:
    def __init__(self) -> None:
        self.tasks: dict[str, Entry] = {}
        self.picks = _Lines()
        """A line for each set of needs, priority and times, so that none waits for a task served later."""


class Turns:
    def __init__(self) -> None:
        self.offered: dict[str, Entry] = {}
        """The open tasks that may be planned."""
        self.held: dict[str, str] = {}
        """Tasks that are not offered for a cause outside the ledger, and that cause."""
        self._pods = _Lines()
        self._places: dict[Point, _Place] = {}
        self._fronts: dict[str, Entry] = {}
        """The open tasks that wait for no other with their `pod_id`."""
        self._doubts: dict[Hashable, dict[str, Entry]] = {}
        """The entries that have left a pod in doubt, by `pod_id` and by place."""

    def update(self, task: str, old: Entry | None, new: Entry | None) -> tuple[set[str], bool]:
        """Replace a live entry. Returns the tasks whose turn may have changed, and whether `offered` has."""
        affected = {task}
        for entry in old, new:
            if entry is not None and entry.pod_in_doubt:
                self._note_doubt(entry, entry is new)
                affected.update(other.task.id for other in self.wanting(entry.task))
        before, after = self._fronts.get(task), new if new and new.outcome is None else None
        if (either := new or old) and (pod_id := either.task.pod_id):
            before = self.first_on_pod(pod_id)
            self._pods.put(pod_id, task, after)
            after = self.first_on_pod(pod_id)
        if before is not after:
            for entry, present in (before, False), (after, True):
                affected.update(self._move(entry, present) if entry else ())
        return affected, sum(map(self._reconsider, affected)) > 0

    def hold(self, held: dict[str, str]) -> tuple[set[str], bool]:
        """Replace `held`. Returns as `update` does."""
        affected, self.held = {task for task, _ in held.items() ^ self.held.items()}, held
        return affected, sum(map(self._reconsider, sorted(affected))) > 0

    def first_on_pod(self, pod_id: str) -> Entry | None:
        return self._pods.heads.get(pod_id)

    def ahead_of(self, entry: Entry) -> Entry | None:
        """The task that an open, uncommitted one must wait for."""
        task = entry.task
        if task.id not in self._fronts:
            return self.first_on_pod(task.pod_id)
        if task.kind is Kind.MOVE:
            return None
        heads = self._places[place_of(task)].picks.heads
        first = next((head for head in heads.values() if head.commitment), heads[_class_of(task)])
        return None if first.task.id == task.id else first

    def doubts_over(self, task: Task) -> list[Entry]:
        """The entries that leave it in doubt whether this task's pod is in its place."""
        if not self._doubts:
            return []
        near = self._doubts.get(task.pod_id, {}) | self._doubts.get(place_of(task), {})
        return [entry for entry in near.values() if same_pod(entry.task, task)]

    def wanting(self, task: Task) -> list[Entry]:
        """The open tasks that may be next to want this task's pod."""
        place, first = self._places.get(place_of(task)), self.first_on_pod(task.pod_id)
        near = (place.tasks if place else {}) | ({first.task.id: first} if first else {})
        return [entry for entry in near.values() if same_pod(task, entry.task)]

    def _note_doubt(self, entry: Entry, present: bool) -> None:
        for key in filter(None, (entry.task.pod_id, place_of(entry.task))):
            doubts = self._doubts.setdefault(key, {})
            if present:
                doubts[entry.task.id] = entry
            elif doubts.pop(entry.task.id) and not doubts:
                del self._doubts[key]

    def _move(self, entry: Entry, present: bool) -> Iterable[str]:
        """Have a task come to its place, or leave. Returns the tasks that this may concern."""
        task, key = entry.task, place_of(entry.task)
        place = self._places.get(key) or self._places.setdefault(key, _Place())
        if present:
            self._fronts[task.id] = place.tasks[task.id] = entry
        else:
            del self._fronts[task.id], place.tasks[task.id]
            if not place.tasks:
                del self._places[key]
        if task.kind is Kind.MOVE:
            return [task.id]
        before = list(place.picks.heads.values())
        place.picks.put(_class_of(task), task.id, entry if present else None)
        return [head.task.id for head in (entry, *before, *place.picks.heads.values())]

    def _reconsider(self, task: str) -> bool:
        entry = self._fronts.get(task)
        if entry is None or task in self.held or not self._may_plan(entry):
            return self.offered.pop(task, None) is not None
        changed = self.offered.get(task) is not entry
        self.offered[task] = entry
        return changed

    def _may_plan(self, entry: Entry) -> bool:
        return not (
            entry.commitment or entry.out_of_retries or self.ahead_of(entry) or self.doubts_over(entry.task)
        )


def _class_of(task: Task) -> Hashable:
    return frozenset(task.needs), task.priority, task.not_before, task.deadline
