"""The robot's side of the protocol."""

import json
import math
import os
from pathlib import Path
from typing import NamedTuple

from opmatsp_ros.dispatch.values import Report, ReportState, TaskList
from opmatsp_ros.errors import InputError
from opmatsp_ros.model import Task

_VERSION = 1
_REMEMBERED = 100
"""Finished tickets kept after they leave the list, in case an old list arrives after the robot restarts."""


class Job(NamedTuple):
    """A committed task."""

    ticket: int
    task: Task


class Follower:
    """Tells a robot what to do and what to report, so that each of its tasks is done exactly once.

    Pass it every list with `receive`. When the robot is free, `begin` a job and do it; watch `recalled`
    meanwhile; then `end` it. Publish `reports` a few times a second.

    Args:
        robot: The robot's id.
        memory: A file in which finished tickets outlast a restart. Without one, a robot that restarts before
            its DONE is heard does that task again.
        repeat: Seconds between repeats of a report.
    """

    def __init__(self, robot: str, memory: str | os.PathLike[str] | None = None, repeat: float = 1.0) -> None:
        self.robot = robot
        self.job: Job | None = None
        """The job under way."""
        self._memory = None if memory is None else Path(memory).expanduser()
        self._repeat = repeat
        self._list: TaskList | None = None
        self._finished = {} if self._memory is None else _load(self._memory, robot)
        self._begun: set[int] = set()
        self._sent: dict[Report, float] = {}
        self._changed = False

    @property
    def recalled(self) -> bool:
        """Whether to give up the job under way: stop and `end` it as DROPPED, or DONE if it is too late."""
        if self.job is None or self._list is None:
            return False
        return self.job.ticket in self._list.recalled or self.job.ticket not in self._list.tickets

    def receive(self, task_list: TaskList) -> None:
        """Take a list, unless it is another robot's or is older than the last."""
        last = self._list
        stale = last is not None and last.epoch == task_list.epoch and last.revision >= task_list.revision
        if stale or task_list.robot != self.robot:
            return
        self._list, self._changed = task_list, True
        names = {job.ticket: job.task.id for job in self._committed()}
        for ticket in task_list.recalled:
            if ticket not in self._finished and (self.job is None or self.job.ticket != ticket):
                self._finish(Report(self.robot, names.get(ticket, ""), ticket, ReportState.DROPPED))

    def begin(self) -> Job | None:
        """Start the next committed task. None if there is none, or if a job is under way."""
        if self.job is not None:
            return None
        closed = {*self._finished, *(self._list.recalled if self._list else ())}
        self.job = next((job for job in self._committed() if job.ticket not in closed), None)
        if self.job is not None:
            self._begun.add(self.job.ticket)
            self._changed = True
        return self.job

    def end(self, state: ReportState, detail: str = "") -> None:
        """End the job under way as DONE, FAILED or DROPPED. Raises OSError if `memory` cannot be written."""
        if self.job is None or state is ReportState.STARTED:
            raise InputError(
                f"robot {self.robot!r}: only a job under way can end, as DONE, FAILED or DROPPED"
            )
        job, self.job = self.job, None
        self._finish(Report(self.robot, job.task.id, job.ticket, state, detail))

    def reports(self, now: float) -> list[Report]:
        """What to publish now: each new report, and now and then each that the allocator has not answered."""
        if self._changed:
            self._sent = {report: self._sent.get(report, math.inf) for report in self._standing()}
            self._changed = False
        due = [report for report, sent in self._sent.items() if not 0 <= now - sent < self._repeat]
        for report in due:
            self._sent[report] = now
        return due

    def _standing(self) -> list[Report]:
        listed = self._listed()
        self._begun &= listed
        standing = []
        for ticket in sorted(listed & self._finished.keys()):
            final = self._finished[ticket]
            started = Report(self.robot, final.task, ticket, ReportState.STARTED)
            # Whether a dropped task had begun decides if its pod is still in its place.
            standing += (
                [started, final] if ticket in self._begun and final.state is ReportState.DROPPED else [final]
            )
        if self.job is not None and self.job.ticket in listed:
            standing.append(Report(self.robot, self.job.task.id, self.job.ticket, ReportState.STARTED))
        return standing

    def _committed(self) -> list[Job]:
        return [] if self._list is None else list(map(Job, self._list.tickets, self._list.tasks))

    def _listed(self) -> set[int]:
        return set() if self._list is None else {*self._list.tickets, *self._list.recalled}

    def _finish(self, report: Report) -> None:
        self._finished[report.ticket], self._changed = report, True
        for ticket in set(list(self._finished)[:-_REMEMBERED]) - self._listed():
            del self._finished[ticket]
        if self._memory is not None:
            _save(self._memory, list(self._finished.values()))


def _load(path: Path, robot: str) -> dict[int, Report]:
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        saved = json.loads(path.read_bytes())
        if saved["version"] != _VERSION:
            raise ValueError(f"it has version {saved['version']}, not {_VERSION}")
        rows = saved["finished"]
        return {
            int(t): Report(robot, task, int(t), ReportState(state), said) for t, task, state, said in rows
        }
    except FileNotFoundError:
        return {}
    except (OSError, ValueError, TypeError, KeyError, OverflowError, RecursionError) as error:
        raise InputError(
            f"the finished tickets of robot {robot!r} cannot be read from {path}: {error}; check that its "
            "list holds no task that it has done, then remove the file"
        ) from None


def _save(path: Path, finished: list[Report]) -> None:
    rows = [(report.ticket, report.task, report.state.value, report.detail) for report in finished]
    draft = path.with_name(f"{path.name}.new")
    with draft.open("w", encoding="ascii") as file:
        json.dump({"version": _VERSION, "finished": rows}, file)
        file.flush()
        os.fsync(file.fileno())
    draft.replace(path)
    if os.name == "posix":  # The new name must outlast a power cut too.
        folder = os.open(path.parent, os.O_RDONLY)
        try:
            os.fsync(folder)
        finally:
            os.close(folder)
