"""A robot's jobs as the stops that it has to make."""

import logging
import math
from collections.abc import Iterator
from contextlib import contextmanager

from opmatsp_ros.dispatch import Follower, Job, PodState, ReportState, TaskList
from opmatsp_ros.floor.base import Floor, Point, points
from opmatsp_ros.floor.locations import describe
from opmatsp_ros.floor.reach import one_way, ways
from opmatsp_ros.model import Kind, Trip
from opmatsp_ros.traffic.control import Stop

POD, BACK, CHARGER = "pod", "pod's place", "charger"

_log = logging.getLogger("opmatsp_ros")


class Itinerary:
    """Begins and ends a follower's jobs, and reports their pods. To give a job up, it takes the pod back.

    Call `update` at every step, `arrive` at the first of `stops`, and `served` when the work there is done.
    The follower must have `reports_lifts`. With a `floor`, no pod is taken back where no lane leads back.
    """

    def __init__(self, follower: Follower, floor: Floor | None = None) -> None:
        self.follower, self._floor = follower, floor
        self.stops: list[Stop] = []
        """Those that are left of the job under way."""
        self.arrived = False
        self._ending = ReportState.DONE, ""
        """What to report after the last."""

    @property
    def planned(self) -> list[Stop]:
        """With those of the next job, for `PathFollower.head_for`."""
        upcoming = self.follower.upcoming if self.stops else []
        return self.stops + _stops_of(upcoming[0]) if upcoming else self.stops

    @property
    def is_finishing(self) -> bool:
        """Whether the job is done once its next stop is served."""
        return len(self.stops) == 1 and self._ending[0] is ReportState.DONE

    @property
    def is_on_trip(self) -> bool:
        """Whether the job under way is a drive to charge or park, with the lift down."""
        return self.follower.job is not None and isinstance(self.follower.job.task, Trip)

    @property
    def is_charging(self) -> bool:
        """Whether it has arrived at a charger. It stays until `update` ends the job; do not call `served`."""
        return self.arrived and self.stops[0].name == CHARGER

    @property
    def not_before(self) -> float:
        """The moment until which to wait at the first of `stops`, before calling `arrive`."""
        job = self.follower.job
        is_at_pod = self.stops and self.stops[0].name == POD
        return job.task.not_before if job and is_at_pod and job.task.not_before else -math.inf

    def receive(self, task_list: TaskList) -> None:
        with _despite_a_full_disk():
            self.follower.receive(task_list)

    def update(self, position: Point | None) -> None:
        """Act on a recall, and begin the next job if the robot is free. Without a position it begins none."""
        if self.is_turning_back(position):
            self.give_up(ReportState.DROPPED, "recalled")
        if position is not None and not self.stops and (job := self.follower.begin()):
            self.stops = _stops_of(job)[self.follower.carrying :]

    def is_turning_back(self, position: Point | None) -> bool:
        """A recall has nothing left to change once the pod is on its way back, or at its target."""
        if self.is_on_trip:
            return self.follower.recalled
        if not self.follower.recalled or (
            len(self.stops) == 1 and (self.stops[0].name == BACK or self.arrived)
        ):
            return False
        job, floor = self.follower.job, self._floor
        if not (job and position and floor and self.follower.carrying and one_way(floor)):
            return True
        return bool(
            ways(floor, laden=True).distances(points([position]), points([job.task.pod]))[0] < math.inf
        )

    def arrive(self) -> None:
        """At a pod, call this before the lift rises."""
        self.arrived = True
        if not self.is_on_trip:
            self._say(PodState.CARRIED)

    def served(self) -> None:
        """At the last stop, call this once the lift is down."""
        self.stops, self.arrived = self.stops[1:], False
        if not self.stops:
            if self._ending[0] is not ReportState.DONE:
                self._say(PodState.IN_PLACE)
            self._end(*self._ending)

    def give_up(self, state: ReportState, cause: str, keeps_pod: bool = False) -> None:
        """With `keeps_pod`, or if the pod is on its way back already, the robot waits for an operator."""
        stop, job = self.stops[0], self.follower.job
        detail = (
            f"{'at' if self.arrived else 'on the way to'} the {stop.name} {describe(stop.point)}: {cause}"
        )
        if job is None or not self.follower.carrying:
            self._end(state, detail)
        elif keeps_pod or stop.name == BACK:
            _log.warning(
                "The robot still has the pod of task %r, and waits for an operator: %s", job.task.id, detail
            )
            self._end(state, detail)
        else:
            self.stops, self.arrived = [Stop(job.ticket, BACK, job.task.pod, True)], False
            self._ending = state, f"{detail}; the pod is back in its place"

    def _say(self, pod: PodState) -> None:
        with _despite_a_full_disk():
            self.follower.report_pod(pod)

    def _end(self, state: ReportState, detail: str) -> None:
        self.stops, self.arrived, self._ending = [], False, (ReportState.DONE, "")
        with _despite_a_full_disk():
            self.follower.end(state, detail)


def _stops_of(job: Job) -> list[Stop]:
    ticket, task = job
    if isinstance(task, Trip):
        return [
            Stop(
                ticket,
                CHARGER if task.purpose == "charge" else "parking place",
                task.pod,
                False,
                task.handling_time,
            )
        ]
    name = "target" if task.kind is Kind.MOVE else "station"
    stops = [Stop(ticket, POD, task.pod), Stop(ticket, name, task.destination, True, task.handling_time)]
    return stops if task.kind is Kind.MOVE else [*stops, Stop(ticket, BACK, task.pod, True)]


@contextmanager
def _despite_a_full_disk() -> Iterator[None]:
    """The follower still reports a ticket that it could not save, which is better than a dead driver."""
    try:
        yield
    except OSError as error:
        _log.warning(
            "A ticket was not saved, so a restart now could repeat its task or forget a pod: %s", error
        )
