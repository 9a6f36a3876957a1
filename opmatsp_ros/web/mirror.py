"""The web node's copy of what the allocator knows. More readers cost the allocator nothing."""

import json
from collections import Counter
from collections.abc import Sequence
from functools import lru_cache
from typing import Any

from opmatsp_ros.web.allocator import Json
from opmatsp_ros.web.backlog import Backlog
from opmatsp_ros.web.trends import Trends

ENDED = "DONE", "FAILED", "CANCELLED"
KEPT_ENDED = 500
"""Finished tasks that the page lists."""
KEPT_EVENTS = 50_000

_SHOWN_FAILED = 20


class Mirror:
    """For one thread. `floor` is the id of the floor that the page draws."""

    def __init__(self, floor: str) -> None:
        self.absence = "it has not answered yet"
        """Why the allocator is not heard; empty while it is."""
        self.tasks: dict[str, Json] = {}
        """The open ones in the order in which they came, and those that ended last."""
        self.fleet: Json | None = None
        self.figures: Json = {}
        self.events: Backlog[Json | None] = Backlog(KEPT_EVENTS)
        """None stands where some may be missing."""
        self.ends: Counter[str] = Counter()
        self.waited = self.lateness = 0.0
        self.trends, self.version = Trends(), 0
        self.others: Sequence[Json] = ()
        """What other nodes say needs a person."""
        self._floor, self._epoch = floor, ""
        self._concerns: list[Json] = []
        self._ended: dict[str, None] = {}
        self._changes: Backlog[str] = Backlog(KEPT_EVENTS)
        self._fleet_text = lru_cache(maxsize=1)(lambda version: _compact(self.fleet))
        self._trends_text = lru_cache(maxsize=1)(lambda version: _compact(self.trends.series()))

    def take(self, overview: Json) -> None:
        if overview["reset"]:
            self._reset(overview["epoch"])
        self.fleet, self.figures, self._concerns = (
            overview["fleet"],
            overview["figures"],
            overview["attention"],
        )
        if overview["floor"] != self._floor:
            text = (
                "the allocator has another floor than this page draws; give both nodes the same map and "
                "metric"
            )
            self._concerns.insert(0, {"level": "error", "text": text})
        self.trends.tick(overview["fleet"]["now"], self.figures.get("gap"))
        for row, is_event in overview["changes"]:
            if is_event:
                self._count(row)
            if row["state"] != "REJECTED":
                self._put(row)
        self.absence = ""
        self.version += 1

    def lose(self, cause: str) -> None:
        self.absence = cause
        self.version += 1

    def attention(self) -> list[Json]:
        """Errors first."""
        if self.absence:
            return []
        failed = [row for task in reversed(self._ended) if (row := self.tasks[task])["state"] == "FAILED"]
        own = [
            {
                "level": "warning",
                "text": f"task {row['task']} has failed: {row['detail']}",
                "task": row["task"],
            }
            for row in failed[:_SHOWN_FAILED]
        ]
        return sorted([*self.others, *self._concerns, *own], key=lambda each: each["level"] != "error")

    def is_news_to(self, cursor: str) -> bool:
        return cursor != self._cursor()

    def view(self, cursor: str, site: str) -> str:
        """What a page lacks that has seen all up to the cursor, as JSON: `View` in page/types.d.ts."""
        changes, trends, *_ = [*cursor.split("."), ""]
        changed = self._changes.since(changes)
        ids = dict.fromkeys(self.tasks if changed is None else changed)
        own = {
            "site": site,
            "cursor": self._cursor(),
            "absence": self.absence and "the allocator does not answer",
            "attention": self.attention(),
            "reset": changed is None,
            "tasks": [self.tasks[task] for task in ids if task in self.tasks],
            "gone": [task for task in ids if task not in self.tasks],
            "done": self.ends["DONE"],
        }
        is_known = changed is not None and trends == str(self.trends.version)
        series = "null" if is_known else self._trends_text(self.trends.version)
        return f'{{"fleet":{self._fleet_text(self.version)},"trends":{series},{_compact(own)[1:]}'

    def _cursor(self) -> str:
        return f"{self._changes.cursor()}.{self.trends.version}.{self.version}"

    def _reset(self, epoch: str) -> None:
        """The allocator lists its open tasks afresh. What has ended on the same journal stays so."""
        self.events.append(None)
        self._ended = self._ended if epoch == self._epoch else {}
        self.tasks = {task: self.tasks[task] for task in self._ended}
        self._epoch, self._changes = epoch, Backlog(KEPT_EVENTS)

    def _count(self, row: Json) -> None:
        if row["state"] != "REJECTED":  # Its id may be that of a task that goes on.
            self.events.append(row)
        if row["state"] in (*ENDED, "REJECTED"):
            self.ends[row["state"]] += 1
        if row["state"] == "DONE":
            wait, late = row.get("wait", 0.0), row.get("late", 0.0)
            self.waited, self.lateness = self.waited + wait, self.lateness + late
            self.trends.count(wait, late)

    def _put(self, row: Json) -> None:
        task = row["task"]
        self.tasks[task] = row
        self._changes.append(task)
        self._ended.pop(task, None)
        if row["state"] in ENDED:
            self._ended[task] = None
        if len(self._ended) > KEPT_ENDED:
            oldest = next(iter(self._ended))
            del self._ended[oldest], self.tasks[oldest]
            self._changes.append(oldest)


def _compact(value: Any) -> str:
    return json.dumps(value, separators=(",", ":"))
