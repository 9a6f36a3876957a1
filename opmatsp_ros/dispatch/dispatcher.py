"""The protocol with robots and operators. Which robot gets which task is left to a policy."""

from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from functools import partial

from opmatsp_ros.dispatch.charging.chargers import Chargers
from opmatsp_ros.dispatch.charging.rules import Rule, TurnRule, UsualRule
from opmatsp_ros.dispatch.charging.supervisor import ChargingSupervisor
from opmatsp_ros.dispatch.explain import waits
from opmatsp_ros.dispatch.explain.changes import Changes
from opmatsp_ros.dispatch.explain.events import Announcer
from opmatsp_ros.dispatch.explain.status import status_of
from opmatsp_ros.dispatch.planning.policy import Policy
from opmatsp_ros.dispatch.planning.sta import StaPolicy
from opmatsp_ros.dispatch.planning.windows import WindowPolicy
from opmatsp_ros.dispatch.robots.record import ROUNDING
from opmatsp_ros.dispatch.settings import DispatchSettings, ineffective
from opmatsp_ros.dispatch.state import State, Supervisor
from opmatsp_ros.dispatch.supervisors.avoidance import AvoidanceSupervisor
from opmatsp_ros.dispatch.supervisors.deadlines import DeadlineSupervisor
from opmatsp_ros.dispatch.supervisors.failures import FailureSupervisor
from opmatsp_ros.dispatch.supervisors.spreading import SpreadingSupervisor, may_spread
from opmatsp_ros.dispatch.supervisors.traffic import TrafficSupervisor
from opmatsp_ros.dispatch.tasks import admission, lifecycle, reports, trips
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.tasks.journal import Journal, JournalError
from opmatsp_ros.dispatch.values import (
    Event,
    Invalid,
    Output,
    PodState,
    Reply,
    Report,
    ReportState,
    Request,
    Status,
    TaskList,
    TaskState,
)
from opmatsp_ros.floor.base import Floor
from opmatsp_ros.floor.locations import Landmarks, Locations
from opmatsp_ros.model import Plan, Robot, Task, Trip, checks, naming
from opmatsp_ros.traffic.control.values import TrafficView

POLICIES: dict[str, Callable[[State], Policy]] = {"allocator": WindowPolicy, "sta": StaPolicy}

_RULES: dict[str, Callable[[State, Chargers], Rule]] = {"allocator": TurnRule, "sta": UsualRule}
_PRUNE_EVERY = 10.0
_UNKNOWN = "no task has this id, or it ended too long ago"


class Dispatcher:
    """Every `now` is in seconds on one clock of the caller's choice, which may start anywhere, stop and jump.

    Calls change the state, and store it before they return; `step` hands out what follows from them.
    The caller has each `Output.request` solved, wherever it likes, and passes the answers to `resolve`.
    `policy` is `allocator`, or `sta` for the baseline, which makes no requests.
    `locations` is as in `Problem`.
    """

    def __init__(
        self,
        floor: Floor,
        journal: Journal | None = None,
        settings: DispatchSettings | None = None,
        *,
        policy: str = "allocator",
        locations: naming.Listed = (),
    ) -> None:
        make_policy = POLICIES[checks.one_of("policy", policy, POLICIES)]
        named = Locations(naming.checked(locations), Landmarks.of(floor))
        self._state = state = State(floor, named, journal or Journal(), settings or DispatchSettings())
        self._ledger, self._fleet, self._warnings = state.ledger, state.fleet, state.warnings
        self._policy_name, self._policy = policy, make_policy(state)
        self._warnings += ineffective(state.settings, policy)
        self._failures = FailureSupervisor(state)
        self._traffic = TrafficSupervisor(state)
        self._charging = ChargingSupervisor(state, _RULES[policy])
        self._supervisors: list[Supervisor] = [self._failures, AvoidanceSupervisor(state), self._traffic]
        self._deadlines = DeadlineSupervisor(state)
        self._spreading = SpreadingSupervisor(state)
        self._announcer = Announcer(state)
        self._now: float | None = None
        self._pruned = state.now
        self._journal_error = ""

    @property
    def floor(self) -> Floor:
        return self._state.floor

    @property
    def locations(self) -> Locations:
        return self._state.locations

    @property
    def settings(self) -> DispatchSettings:
        """They may be replaced at any time."""
        return self._state.settings

    @settings.setter
    def settings(self, settings: DispatchSettings) -> None:
        known = ineffective(self._state.settings, self._policy_name)
        self._warnings += [line for line in ineffective(settings, self._policy_name) if line not in known]
        self._state.settings = settings

    @property
    def plan(self) -> Plan | None:
        """The latest plan, as it was when it was adopted."""
        return self._policy.plan

    def observe(
        self, robot: Robot, now: float, paused: bool = False, features: Collection[str] = (), detail: str = ""
    ) -> None:
        """Hear where a robot is. A new one joins. A paused one keeps its committed tasks and gets no more.

        `features` are what it can do besides tasks: `charge`, `park`, and `wait` at a pod that is not ready.
        `detail` is its own word on why it is paused or does not advance.
        """
        self._tick(now)
        if isinstance(robot.position, str):
            (robot,) = naming.resolve_all([robot], self.locations)
        self._fleet.observe(robot, paused, frozenset(features), detail[: reports.LONGEST_DETAIL])

    def leave(self, robot: str, now: float) -> None:
        """Treat a robot as lost at once, and forget it when it holds no ticket. It may join again."""
        self._tick(now)
        if robot in self._fleet.records:
            self._fleet.records[robot].left = True

    def note_unheard(self, causes: Mapping[str, str]) -> None:
        """Say why no position comes from these robots, known or not, for tasks' details and the status."""
        self._fleet.unheard = causes

    def note_traffic(self, view: TrafficView, now: float) -> None:
        """Hear from traffic control when robots will finish, why they wait, and what is cut off."""
        self._tick(now)
        self._traffic.note(view)

    def submit(
        self, tasks: Sequence[Task | Invalid], now: float, notes: Mapping[str, str] | None = None
    ) -> list[Event]:
        """Take tasks in. A known one changes nothing, and is answered with its present state.

        `notes` gives some of the tasks, by id, a remark that stays in their detail while they are queued.
        """
        self._tick(now)
        self._review()
        beyond_range = partial(
            self._state.endurance.beyond_range, self._fleet.records.values(), self.settings
        )
        try:
            with self._ledger.transaction():
                refusals = admission.admit_all(
                    self._ledger,
                    self.floor,
                    self.locations,
                    tasks,
                    self.settings.queue_limit,
                    notes or {},
                    beyond_range,
                )
            self._announcer.announce()
        except JournalError as error:
            refusals = [self._refusal_unstored(task, error) for task in tasks]
        accepted = [task.id for task, refusal in zip(tasks, refusals, strict=True) if not refusal]
        states = iter(self.get(accepted) if accepted else ())
        answers = [
            Event(task.id, TaskState.REJECTED, detail=refusal, names=naming.names_in(task))
            if refusal
            else next(states)
            for task, refusal in zip(tasks, refusals, strict=True)
        ]
        self._announcer.events += [answer for answer in answers if answer.state is TaskState.REJECTED]
        return answers

    def cancel(self, ids: Sequence[str], now: float, force: bool = False) -> list[Event]:
        """A committed task is recalled, and is CANCELLING until its robot answers, unless forced."""
        return self._operate(lambda entry: lifecycle.cancel(self._ledger, entry, force), ids, now, force)

    def requeue(self, ids: Sequence[str], now: float, force: bool = False) -> list[Event]:
        """Plan committed, stranded or failed tasks afresh. Forcing risks that two robots do the same task.

        For a task whose pod is in doubt, this says that the pod is in its place.
        """

        def requeue(entry: Entry) -> None:
            record = self._fleet.records[entry.commitment.robot] if entry.commitment else None
            lifecycle.requeue(self._ledger, entry, force, record is not None and record.condition == "lost")

        return self._operate(requeue, ids, now, force)

    def get(self, ids: Sequence[str] = ()) -> list[Event]:
        """The state of these tasks, or with no ids of all open tasks in the order they came."""
        if not ids:
            return self._describe(sorted(self._ledger.open.values(), key=lambda entry: entry.order))
        try:
            found = {task: entry for task in ids if (entry := self._find(task))}
        except JournalError as error:
            return [Event(task, TaskState.REJECTED, detail=str(error)) for task in ids]
        known = dict(zip(found, self._describe(list(found.values())), strict=True))
        return [known.get(task) or Event(task, TaskState.REJECTED, detail=_UNKNOWN) for task in ids]

    def report(self, report: Report, now: float) -> None:
        """Hear from a robot about a ticket. If that cannot be stored, the robot's next repeat is tried."""
        self._tick(now)
        with suppress(JournalError):
            entry = self._ledger.by_ticket(report.ticket)
            held = (commitment.ticket for commitment, _ in self._ledger.tickets_of(report.robot))
            if entry is None or report.task not in ("", entry.task.id) or report.ticket not in held:
                self._refuse(report)
                return
            if isinstance(entry.task, Trip):
                with self._ledger.transaction():
                    has_failed = trips.hear(self._ledger, entry, report)
                if has_failed:
                    self._charging.note_failure(self._fleet.records[report.robot], report.detail[:100])
            elif report.state is ReportState.STARTED:
                with self._ledger.transaction():
                    reports.note_progress(self._ledger, entry, report)
            else:
                self._answer(entry, report)
            self._announcer.announce()

    def step(self, now: float) -> Output:
        """Let time pass, commit what is due, and hand out all that has come of it since the last step."""
        self._tick(now)
        self._review(with_charging=True)
        request = self._policy.assign()
        if self._policy_name != "sta":
            self._spreading.review()
        self._deadlines.review()
        self._announcer.announce()
        self._prune()
        if self._ledger.error and self._ledger.error != self._journal_error:
            self._warnings.append(
                f"{self._ledger.error}; nothing is accepted or committed until that is mended"
            )
        self._journal_error = self._ledger.error
        lists = self._fleet.changed_lists(self._policy.route, self.settings)
        output = Output(lists, self._announcer.events, self._warnings.copy(), request)
        self._announcer.events = []
        self._warnings.clear()
        return output

    def resolve(self, request: Request, answers: Sequence[Reply], now: float, failure: str = "") -> None:
        """Adopt the best valid answer, or plan by STA if there is none; `failure` may say why.

        Call it once for each request. One that a newer request has superseded is ignored.
        """
        self._tick(now)
        self._review(with_charging=True)
        self._policy.resolve(request, answers, failure)
        self._deadlines.review()
        self._announcer.announce()

    def due_in(self) -> float:
        """Seconds until `step` has planning to do, if every robot stays on time. For simulations."""
        waits = [self._policy.due_in(), self._charging.due_in(), self._spreading.due_in()]
        return max(min(*waits, *(each.due_in() for each in self._supervisors)), ROUNDING)

    def robots(self) -> list[Robot]:
        """The robots that are not lost, as last observed."""
        return [m.robot for m in self._fleet.records.values() if m.robot and m.condition != "lost"]

    def open_tasks(self) -> list[Task]:
        """Without the trips."""
        return [entry.task for entry in self._ledger.open.values() if not isinstance(entry.task, Trip)]

    def lists(self) -> list[TaskList]:
        """Every known robot's latest list."""
        return list(self._fleet.lists.values())

    def status(self) -> Status:
        return status_of(self._state, self._policy, self._announcer.latest, self._charging.chargers)

    def _changes(self) -> Changes:
        """For our own web node. It shows the inside, so it is no part of the public surface."""
        return Changes(self._state, self._announcer.latest)

    def _spread_robots(self) -> frozenset[str]:
        """For our own traffic control, which is not to park them."""
        is_on = self.settings.spread and self._policy_name != "sta"
        return frozenset(r.id for r in self._fleet.records.values() if is_on and may_spread(r))

    def _answer(self, entry: Entry, report: Report) -> None:
        """A final report."""
        ledger, record = self._ledger, self._fleet.records[report.robot]
        failure, repeated = reports.is_failure(entry, report), entry.commitment_of(report.ticket).stuck
        if repeated and report.pod is PodState.CARRIED:
            return
        with ledger.transaction():
            if failure:
                counts = self._failures.counts(entry, record.id)
                reports.fail(ledger, entry, report, self.settings.retries if counts else None)
            else:
                reports.answer(ledger, entry, report, record.may_have_set_off(report.ticket, ledger.clock))
        self._fleet.answered(report)
        self._fleet.sync()
        if failure:
            self._failures.note_failure(record, entry.task.id, report.detail)
        elif report.state is ReportState.DONE:
            self._failures.note_done(record)
            if entry.outcome is TaskState.DONE:
                self._warnings.append(f"task {entry.task.id!r} was forced, and {record.id} has done it again")
        elif report.pod is PodState.CARRIED:
            self._warnings.append(
                f"robot {record.id!r} could not take back the pod of task {entry.task.id!r}, and waits for "
                "an operator; the task's detail says what to do"
            )
        self._failures.review()

    def _tick(self, now: float) -> None:
        """Our clock follows the caller's, but never back, nor far enough in one jump to lose a robot."""
        if self._now is not None and now > self._now:
            self._ledger.clock += min(now - self._now, self.settings.robot_timeout / 2)
        self._now = self._ledger.moment = now

    def _review(self, with_charging: bool = False) -> None:
        """Robots are sent to charge only just before the policy acts, when all news has come in."""
        for supervisor in self._supervisors:
            supervisor.review()
        changed = self._fleet.review(self.settings)
        if with_charging and self._charging.review():
            changed += self._fleet.review(self.settings)
        held = [self._ledger.open[work.task.id] for record in changed for work in record.work]
        if changed or self._ledger.updated:
            self._announcer.announce([*held, *self._ledger.offered.values()] if changed else ())

    def _operate(
        self, operation: Callable[[Entry], None], ids: Sequence[str], now: float, force: bool
    ) -> list[Event]:
        """On a trip, either operation is a cancel."""
        self._tick(now)
        self._review()
        try:
            with self._ledger.transaction():
                for entry in filter(None, map(self._find, ids)):
                    if not isinstance(entry.task, Trip):
                        operation(entry)
                    elif entry.commitment is not None:
                        self._fleet.records[entry.commitment.robot].pause_trips(self._state.now)
                        trips.cancel(self._ledger, entry, force)
        except JournalError as error:
            return [Event(task, TaskState.REJECTED, detail=f"nothing was changed: {error}") for task in ids]
        self._announcer.announce()
        return self.get(ids) if ids else []

    def _find(self, task: str) -> Entry | None:
        return self._ledger.find(task) if admission.storable(task) else None

    def _refusal_unstored(self, task: Task | Invalid, error: JournalError) -> str:
        """What was stored before the journal failed is still answered truly."""
        if isinstance(task, Invalid):
            return task.reason
        with suppress(JournalError):
            if self._find(task.id) is not None:
                return admission.admit_all(
                    self._ledger, self.floor, self.locations, [task], limit=0, notes={}
                )[0]
        return f"it could not be stored, so submit it again later: {error}"

    def _refuse(self, report: Report) -> None:
        entry = self._find(report.task)
        answered = entry is not None and report.ticket in entry.settled
        if not answered and (report.task or report.state is not ReportState.DROPPED):
            self._warnings.append(
                f"ignored {report.state.name} from robot {report.robot!r}: it does not hold task "
                f"{report.task!r} with ticket {report.ticket}"
            )

    def _describe(self, entries: Sequence[Entry]) -> list[Event]:
        return waits.describe(self._state, self._policy, entries)

    def _prune(self) -> None:
        clock, keep = self._ledger.clock, self.settings.keep_finished
        if clock - self._pruned >= min(_PRUNE_EVERY, keep):
            if not self._ledger.prune(clock - keep):
                self._pruned = clock
            self._announcer.announce()
