"""Windows: when to ask for a plan, and when to commit a piece of it."""

import math
from collections.abc import Iterable, Sequence
from dataclasses import replace
from itertools import takewhile
from typing import NamedTuple

from opmatsp_ros import solvers
from opmatsp_ros.dispatch.planning import diversions, objective, overdue, replies, times
from opmatsp_ros.dispatch.planning.idle_robots import IdleRobots
from opmatsp_ros.dispatch.planning.obvious import obvious_reply
from opmatsp_ros.dispatch.planning.requests import RequestBuilder
from opmatsp_ros.dispatch.robots.fleet import ON_TIME
from opmatsp_ros.dispatch.robots.record import ROUNDING, RobotRecord
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks.coverage import Coverage, groups
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.values import Reply, Request
from opmatsp_ros.model import Plan
from opmatsp_ros.solvers.registry import OURS
from opmatsp_ros.solvers.running import warm_up_for_times

SHORT_LIMIT = 0.05
"""Seconds for a solve that a robot is waiting for."""
REFRESH = 0.25
"""With no change, a plan is still revised after this share of a typical task, because its tasks have aged."""
TAKE_OVER_GAIN = 1.0
"""An idle robot takes over a planned task that it finishes this many typical tasks sooner."""
RETRIES = 8
"""A solver that ran out of time is asked again at once, this often in a row. On a map it has probably been
measuring distances, which it keeps."""


class _OpenRequest(NamedTuple):
    request: Request
    entries: dict[str, Entry]
    short: bool
    held: dict[str, Entry]
    """The committed tasks that it may move, by their robots."""
    moment: float


class WindowPolicy:
    """Plans the queue window by window, and commits each task just before its robot needs it."""

    def __init__(self, state: State) -> None:
        solvers.warm_up("sta", state.floor)
        warm_up_for_times("sta")
        self.plan: Plan | None = None
        self.fallback = ""
        self._state = state
        self._requests = RequestBuilder(state)
        self._overdue = overdue.Overdue()
        self._idle_robots = IdleRobots()
        self._knows_solvers = False
        """Whether the last replies all came from our own search, whose choice we can foresee."""
        self._failures = 0
        self._routes: dict[str, list[Entry]] = {}
        self._asked: _OpenRequest | None = None
        self._asked_at = self._changed_at = state.now
        self._opened: float | None = None
        """When the first change came that no request has covered."""
        self._planned_with = state.settings

    def assign(self) -> Request | None:
        state = self._state
        self._note_changes()
        if not state.ledger.offered:
            self._opened = None
            return None
        settings, needing = state.settings, self._needing_work(state.fleet.available())
        eager = settings.replan and settings.close_early
        # A robot that is still busy can wait for a plan that knows of the change; an idle one cannot.
        plan_coming = settings.replan and (self._asked is not None or (eager and self._opened is not None))
        self._commit_next([record for record in needing if not (plan_coming and record.work)])
        needing = self._needing_work(needing)
        if self._asked is None:
            if self._opened is None:
                return None
            if eager and self._could_work(needing):
                return self._unless_obvious(self._ask(short=True))
            return self._ask(short=False) if self._passed(self._opened + settings.window) else None
        if eager and not self._asked.short and self._could_work([r for r in needing if not r.work]):
            return self._unless_obvious(self._ask(short=True))
        return None

    def resolve(self, request: Request, answers: Sequence[Reply], failure: str) -> None:
        if self._asked is None or self._asked.request is not request:
            return
        state, asked, self._asked = self._state, self._asked, None
        plan, faults = replies.best_plan(request, answers)
        state.warnings += faults
        fallback = "" if plan else "; ".join(filter(None, [failure, *faults])) or "no solver answered"
        if fallback and not self.fallback:
            state.warnings.append(f"planning by STA until a solver answers: {fallback}")
        self.fallback = fallback
        self._knows_solvers = not fallback and all(answer.solver in OURS for answer in answers)
        self._failures = self._failures + 1 if fallback else 0
        tries_again = 0 < self._failures <= RETRIES and self._passed(self._asked_at + request.time_limit)
        # Planning by STA would have us measure the same distances, so the last plan serves while it can.
        if not (tries_again and all(self.route(r.id) for r in self._needing_work(state.fleet.available()))):
            self._adopt(asked, plan or solvers.run(request.problem, solvers.Settings("sta", request.weights)))
        if tries_again:
            self._opened = state.now - state.settings.window

    def _unless_obvious(self, request: Request | None) -> Request | None:
        """An idle robot need not wait for a solver that would only confirm its task."""
        state, asked = self._state, self._asked
        if request is None or asked is None or len(state.ledger.offered) > 1 or not self._knows_solvers:
            return request
        idle = {record.id for record in state.fleet.idle()}
        reply = obvious_reply(request, next(iter(state.ledger.offered)), idle)
        if reply is None or (plan := replies.best_plan(request, [reply])[0]) is None:
            return request
        self._asked = None
        self._adopt(asked, plan)
        return None

    def _adopt(self, asked: _OpenRequest, plan: Plan) -> None:
        state, request = self._state, asked.request
        self.plan = diversions.worthwhile(request, plan, asked.held)
        self.plan = times.adopt(state, self.plan, asked.moment, asked.entries)
        routes = {robot: list(route) for robot, route in self.plan.routes.items()}
        if not any(objective.chosen_weights(state.settings)):
            idle, gain = {r.id for r in state.fleet.idle()}, TAKE_OVER_GAIN * self._requests.typical
            routes = self._idle_robots.routes(request.problem, self.plan, idle, gain, state.now)
        overdue.put_first(request.problem, routes, self._overdue_among(asked.entries.values()))
        kept = {robot for robot, entry in asked.held.items() if [*routes[robot][:1]] == [entry.task.id]}
        state.divert(entry for robot, entry in asked.held.items() if robot not in kept)
        routes = {
            r: route[r in kept and not asked.held[r].is_being_diverted :] for r, route in routes.items()
        }
        state.fleet.outdated_lists.update(self._routes, (robot for robot in routes if routes[robot]))
        self._routes = {robot: [asked.entries[t] for t in route] for robot, route in routes.items() if route}
        if self._drop_outdated():
            self._open_window()
        self._note_changes()
        self._commit_next(self._needing_work(state.fleet.available()))

    def route(self, robot: str) -> Sequence[Entry]:
        return [entry for entry in self._routes.get(robot, ()) if entry.commitment is None]

    def due_in(self) -> float:
        state = self._state
        now, settings = state.now, state.settings
        waits = [math.inf]
        if self._asked is None and self._opened is not None:
            waits.append(self._opened + settings.window - now)
        elif self._asked is None and self._routes:
            waits.append(self._asked_at + self._refresh_interval() - now)
        for record in state.fleet.available() if state.ledger.offered else ():
            wait = record.ready_in(now) - settings.commit_ahead
            if len(record.work) < 2 and wait > ROUNDING:
                waits.append(wait)
            if record.id in self._routes and (task := self._routes[record.id][0].task).not_before:
                waits += [wait] if (wait := times.due_in(state, record, task)) > ROUNDING else []
        return min(waits)

    def _note_changes(self) -> None:
        state, ledger, fleet = self._state, self._state.ledger, self._state.fleet
        if state.settings != self._planned_with:
            self._planned_with, fleet.changed = state.settings, True
            fleet.outdated_lists.update(fleet.records)
        if ledger.offer_changed or fleet.changed:
            ledger.offer_changed = fleet.changed = False
            self._changed_at = state.now
            self._drop_outdated()
            self._open_window()
        elif self._asked is None and self._opened is None and self._passed(self._asked_at + ON_TIME):
            late = any(fleet.records[robot].lateness(state.now) > ON_TIME for robot in self._routes)
            if late or self._passed(self._asked_at + self._refresh_interval()):
                self._open_window()

    def _drop_outdated(self) -> bool:
        """Drop from the routes whatever no longer holds. Returns whether there was any."""
        dropped = False
        for robot, route in list(self._routes.items()):
            record = self._state.fleet.records.get(robot)
            able = record.robot if record is not None and record.condition == "available" else None
            kept = [now for e in route if able and able.can_do(e.task) and (now := self._as_planned(e))]
            if len(kept) < len(route) or any(new is not old for new, old in zip(kept, route, strict=True)):
                self._set_route(robot, kept)
                dropped |= len(kept) < len(route)
        return dropped

    def _as_planned(self, entry: Entry) -> Entry | None:
        """A task that was planned away from its robot stays in the plan while it is being given up."""
        ledger = self._state.ledger
        if entry.commitment is None:
            return entry if ledger.offered.get(entry.task.id) is entry else None
        now = ledger.open.get(entry.task.id)
        return (
            now
            if now and (now.is_being_diverted or (now.task.id in ledger.offered and now.task == entry.task))
            else None
        )

    def _commit_next(self, needing: Sequence[RobotRecord]) -> None:
        """Commit the next planned task of each of these robots, or without `replan` every planned task."""
        state, ledger = self._state, self._state.ledger
        if state.settings.replan:
            firsts = ((record, self._routes[record.id][0]) for record in needing if record.id in self._routes)
            pairs = [(r.id, entry) for r, entry in firsts if times.due_in(state, r, entry.task) <= ROUNDING]
        else:
            pairs = [(robot, entry) for robot in self._routes for entry in self._ready_part(robot)]
        offered = len(ledger.offered)
        if pairs and (committed := state.commit(pairs)):
            for robot in dict(pairs):
                self._set_route(robot, [e for e in self._routes[robot] if e.task.id not in committed])
            for _, entry in pairs:
                self._overdue.note_wait(overdue.waited(entry, state.now, ledger.moment))
            # Following the plan is no reason for a new one, unless that has made other tasks wait.
            ledger.offer_changed = len(ledger.offered) != offered - len(committed)
            self._changed_at = state.now
            if ledger.offer_changed:
                self._note_changes()

    def _ready_part(self, robot: str) -> list[Entry]:
        state, (first, *rest) = self._state, self._routes[robot]
        if times.due_in(state, state.fleet.records[robot], first.task) > ROUNDING:
            return []
        return [first, *takewhile(lambda entry: entry.task.not_before <= state.ledger.moment, rest)]

    def _ask(self, short: bool) -> Request | None:
        self._asked_at, self._opened = self._state.now, None
        held = diversions.candidates(self._state)
        for marked in self._idle_robots.called_in, self._overdue.found:
            marked -= {task for task in marked if task not in self._state.ledger.open}
        kept = {*self._overdue_among(held.values()), *self._idle_robots.called_in}
        held = {robot: entry for robot, entry in held.items() if entry.task.id not in kept}
        request = self._requests.build(self._routes, held)
        if request is not None:
            if short:
                request = replace(request, time_limit=min(request.time_limit, SHORT_LIMIT))
            entries = self._state.ledger.offered | {entry.task.id: entry for entry in held.values()}
            self._asked = _OpenRequest(request, entries, short, held, self._state.ledger.moment)
        return request

    def _overdue_among(self, entries: Iterable[Entry]) -> list[str]:
        state = self._state
        if objective.heeds_age(state.settings) and not self.fallback:
            return []
        waits = {entry.task.id: overdue.waited(entry, state.now, state.ledger.moment) for entry in entries}
        return self._overdue.among(waits, self._requests.typical)

    def _needing_work(self, records: Sequence[RobotRecord]) -> list[RobotRecord]:
        """Those whose next task should be committed now."""
        now, ahead = self._state.now, self._state.settings.commit_ahead + ROUNDING
        return [
            record
            for record in records
            if len(record.work) < 2
            and record.lateness(now) >= -ahead  # Implied by the last test, and much cheaper.
            and not (record.work and record.work[0].commitment.recall)
            and record.ready_in(now) <= ahead
        ]

    def _could_work(self, records: Sequence[RobotRecord]) -> bool:
        if not records:
            return False
        floor = self._state.floor
        cover = Coverage(floor, [record.robot for record in records if record.robot])
        tasks = [entry.task for entry in self._state.ledger.offered.values()]
        if any(task.not_before for task in tasks):
            # A robot that only waits for a planned task's time needs no hasty plan.
            planned = {entry.task.id for route in self._routes.values() for entry in route}
            soon = self._state.ledger.moment + self._requests.typical
            tasks = [t for t in tasks if not t.not_before or (t.id not in planned and t.not_before <= soon)]
        # The first task nearly always settles it.
        return any(cover.takers(group) for some in (tasks[:1], tasks) for group in groups(floor, some))

    def _set_route(self, robot: str, route: list[Entry]) -> None:
        self._state.fleet.outdated_lists.add(robot)
        if route:
            self._routes[robot] = route
        else:
            del self._routes[robot]

    def _open_window(self) -> None:
        if self._opened is None:
            self._opened = self._state.now

    def _refresh_interval(self) -> float:
        """It grows while nothing at all happens, so that a standstill costs few solves."""
        return max(REFRESH * max(self._requests.typical, self._asked_at - self._changed_at), ON_TIME)

    def _passed(self, time: float) -> bool:
        return self._state.now >= time - ROUNDING
