"""The robot's side of the protocol."""

import math
import os
from pathlib import Path

from opmatsp_ros.dispatch import ticket_file
from opmatsp_ros.dispatch.values import Job, PodState, Report, ReportState, TaskList
from opmatsp_ros.errors import InputError

_REMEMBERED = 100
"""Finished tickets kept after they leave the list, in case an old list arrives after the robot restarts."""


class Follower:
    """Tells a robot what to do and what to report, so that each of its tasks is done exactly once.

    Pass it every list with `receive`. When the robot is free, `begin` a job and do it; watch `recalled`
    meanwhile; then `end` it. Publish `reports` a few times a second.

    Args:
        robot: The robot's id.
        memory: A file in which tickets outlast a restart. Without one, a robot that restarts before its DONE
            is heard does that task again, and one that restarts with a pod does not know that it has it.
        repeat: Seconds between repeats of a report.
        reports_lifts: The robot promises to call `report_pod`, and to take a pod back before it gives up.
    """

    def __init__(
        self,
        robot: str,
        memory: str | os.PathLike[str] | None = None,
        repeat: float = 1.0,
        *,
        reports_lifts: bool = False,
    ) -> None:
        self.robot = robot
        self.job: Job | None = None
        """The job under way."""
        self._memory = None if memory is None else Path(memory).expanduser()
        self._repeat = repeat
        self._list: TaskList | None = None
        saved = ticket_file.Tickets([]) if self._memory is None else ticket_file.load(self._memory, robot)
        self._finished = {report.ticket: report for report in saved.finished}
        self._interrupted = saved.lifted
        """The job that was under way before a restart, until it is begun again."""
        self._untouched = PodState.IN_PLACE if reports_lifts else PodState.UNKNOWN
        self._pod = saved.pod if saved.lifted else self._untouched
        self._begun: set[int] = set()
        self._sent: dict[Report, float] = {}
        self._changed = False

    @property
    def recalled(self) -> bool:
        """Whether to give up the job under way: take its pod back and `end` it as DROPPED, or finish it.

        A job that is only diverted is no longer recalled once its pod has been reported as CARRIED.
        """
        if self.job is None or self._list is None:
            return False
        if self.job.ticket in self._list.diverted and self._pod is PodState.IN_PLACE:
            return True
        return self.job.ticket in self._list.recalled or self.job.ticket not in self._list.tickets

    @property
    def carrying(self) -> bool:
        """Whether the job under way has its pod on the robot. After a restart, a job may begin so."""
        return self.job is not None and self._pod is PodState.CARRIED

    @property
    def loaded(self) -> bool:
        """Whether a job has ended with its pod on the robot, and no operator has seen to that yet."""
        return any(self._finished[t].pod is PodState.CARRIED for t in self._listed() & self._finished.keys())

    @property
    def upcoming(self) -> list[Job]:
        """The committed jobs that are yet to begin."""
        closed = {*self._finished, *(self._list.recalled if self._list else ()), self.job and self.job.ticket}
        return [job for job in self._committed() if job.ticket not in closed]

    def receive(self, task_list: TaskList) -> None:
        """Take a list, unless it is another robot's or is older than the last."""
        last = self._list
        stale = last is not None and last.epoch == task_list.epoch and last.revision >= task_list.revision
        if stale or task_list.robot != self.robot:
            return
        self._list, self._changed = task_list, True
        names = {job.ticket: job.task.id for job in self._committed()}
        under_way = self.job or self._interrupted
        for ticket in task_list.recalled:
            if ticket not in self._finished and (under_way is None or under_way.ticket != ticket):
                name = names.get(ticket, "")
                self._finish(Report(self.robot, name, ticket, ReportState.DROPPED, pod=self._untouched))

    def begin(self) -> Job | None:
        """Start the next committed task. None if there is none, if a job is under way, or while `loaded`."""
        if self.job is not None or self._list is None or self.loaded:
            return None
        self.job, self._interrupted = self._interrupted or next(iter(self.upcoming), None), None
        if self.job is not None:
            self._begun.add(self.job.ticket)
            self._changed = True
        return self.job

    def report_pod(self, pod: PodState) -> None:
        """Say CARRIED before the lift rises, and IN_PLACE or MISPLACED once it is down again.

        For a job that is done, `end` is enough. Raises OSError if `memory` cannot be written.
        """
        if self.job is None or self._untouched is PodState.UNKNOWN or pod is PodState.UNKNOWN:
            raise InputError(
                f"robot {self.robot!r}: only a follower with reports_lifts and a job under way can report "
                "its pod, as CARRIED, IN_PLACE or MISPLACED"
            )
        if pod is not self._pod:
            self._pod, self._changed = PodState(pod), True
            self._save()

    def end(self, state: ReportState, detail: str = "") -> None:
        """End the job under way as DONE, FAILED or DROPPED. Raises OSError if `memory` cannot be written."""
        if self.job is None or state is ReportState.STARTED:
            raise InputError(
                f"robot {self.robot!r}: only a job under way can end, as DONE, FAILED or DROPPED"
            )
        job, pod = self.job, PodState.UNKNOWN if state is ReportState.DONE else self._pod
        self.job, self._pod = None, self._untouched
        self._finish(Report(self.robot, job.task.id, job.ticket, state, detail, pod))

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
            # Without word of the lift, whether a dropped task had begun decides if its pod is in its place.
            if ticket in self._begun and (final.state, final.pod) == (ReportState.DROPPED, PodState.UNKNOWN):
                standing.append(Report(self.robot, final.task, ticket, ReportState.STARTED))
            standing.append(final)
        if (job := self.job or self._interrupted) is not None and job.ticket in listed:
            standing.append(Report(self.robot, job.task.id, job.ticket, ReportState.STARTED, pod=self._pod))
        return standing

    def _committed(self) -> list[Job]:
        return [] if self._list is None else list(map(Job, self._list.tickets, self._list.tasks))

    def _listed(self) -> set[int]:
        return set() if self._list is None else {*self._list.tickets, *self._list.recalled}

    def _finish(self, report: Report) -> None:
        self._finished[report.ticket], self._changed = report, True
        for ticket in set(list(self._finished)[:-_REMEMBERED]) - self._listed():
            del self._finished[ticket]
        self._save()

    def _save(self) -> None:
        if self._memory is not None:
            lifted = None if self._pod is self._untouched else self.job or self._interrupted
            ticket_file.save(self._memory, ticket_file.Tickets([*self._finished.values()], lifted, self._pod))
