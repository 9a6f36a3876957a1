"""Windows: when to ask for a plan, and when to commit a piece of it."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from opmatsp_ros import solvers
from opmatsp_ros.dispatch.desk import ROUNDING, Desk
from opmatsp_ros.dispatch.planning import objective, replies
from opmatsp_ros.dispatch.planning.requests import Drafter
from opmatsp_ros.dispatch.robots.fleet import SURPRISE
from opmatsp_ros.dispatch.robots.record import Member
from opmatsp_ros.dispatch.settings import DispatchSettings
from opmatsp_ros.dispatch.tasks.coverage import Coverage, groups
from opmatsp_ros.dispatch.tasks.entry import Entry
from opmatsp_ros.dispatch.tasks.journal import Journal
from opmatsp_ros.dispatch.values import Reply, Request
from opmatsp_ros.floor.base import Floor

SHORT_LIMIT = 0.05
"""Seconds for a solve that a robot is waiting for."""
REFRESH = 0.25
"""With no news, a plan is still revised after this share of a typical task, because its tasks have aged."""
PATIENCE = 1.0
"""In typical tasks: see `replies.employ`."""


class _Asked(NamedTuple):
    request: Request
    entries: dict[str, Entry]
    hurried: bool


class Dispatcher(Desk):
    """Plans the queue window by window, and commits each task just before its robot needs it.

    The caller has each `Output.request` solved, wherever it likes, and passes the answers to `resolve`.
    """

    def __init__(
        self, floor: Floor, journal: Journal | None = None, settings: DispatchSettings | None = None
    ) -> None:
        super().__init__(floor, journal, settings)
        solvers.warm_up("sta", floor)
        self._drafter = Drafter(floor)
        self._routes: dict[str, list[Entry]] = {}
        self._asked: _Asked | None = None
        self._asked_at = self._stirred_at = self._ledger.clock
        self._opened: float | None = None
        """When the first news came that no request has covered."""
        self._planned_with = self.settings

    def resolve(self, request: Request, answers: Sequence[Reply], now: float, failure: str = "") -> None:
        """Adopt the best valid answer, or plan by STA if there is none; `failure` may say why.

        Call it once for each request. One that a newer request has superseded is ignored.
        """
        self._tick(now)
        if self._asked is None or self._asked.request is not request:
            return
        asked, self._asked = self._asked, None
        plan, faults = replies.best_plan(request, answers)
        self._warnings += faults
        fallback = "" if plan else "; ".join(filter(None, [failure, *faults])) or "no solver answered"
        if fallback and not self._fallback:
            self._warnings.append(f"planning by STA until a solver answers: {fallback}")
        self._fallback = fallback
        self.plan = plan or solvers.solve(request.problem, "sta", weights=request.weights)
        self._review()
        routes = self.plan.routes
        if not any(objective.chosen_weights(self.settings)):
            idle = {member.id for member in self._idle()}
            routes = replies.employ(request.problem, self.plan, idle, PATIENCE * self._drafter.typical)
        self._robots.stale.update(self._routes, routes)
        self._routes = {robot: [asked.entries[t] for t in route] for robot, route in routes.items() if route}
        if self._reconcile():
            self._open_window()
        self._take_news()
        self._feed(self._hungry(self._robots.available()))

    def due_in(self) -> float:
        """Seconds until `step` has planning to do, if every robot stays on time. For simulations."""
        now, settings = self._ledger.clock, self.settings
        waits = [math.inf]
        if self._asked is None and self._opened is not None:
            waits.append(self._opened + settings.window - now)
        elif self._asked is None and self._routes:
            waits.append(self._asked_at + self._shelf_life() - now)
        for member in self._robots.available() if self._ledger.offered else ():
            wait = member.ready_in(now) - settings.commit_ahead
            if len(member.work) < 2 and wait > ROUNDING:
                waits.append(wait)
        return max(min(waits), ROUNDING)

    def _assign(self) -> Request | None:
        self._take_news()
        if not self._ledger.offered:
            self._opened = None
            return None
        settings, hungry = self.settings, self._hungry(self._robots.available())
        eager = settings.replan and settings.close_early
        # A robot that is still busy can wait for a plan that knows the news; an idle one cannot.
        plan_coming = settings.replan and (self._asked is not None or (eager and self._opened is not None))
        self._feed([member for member in hungry if not (plan_coming and member.work)])
        hungry = self._hungry(hungry)
        if self._asked is None:
            if self._opened is None:
                return None
            if eager and self._could_work(hungry):
                return self._ask(hurried=True)
            return self._ask(hurried=False) if self._passed(self._opened + settings.window) else None
        if eager and not self._asked.hurried and self._could_work([m for m in hungry if not m.work]):
            return self._ask(hurried=True)
        return None

    def _revisable(self, robot: str) -> Sequence[Entry]:
        return self._routes.get(robot, ())

    def _take_news(self) -> None:
        ledger, robots = self._ledger, self._robots
        if self.settings != self._planned_with:
            self._planned_with, robots.changed = self.settings, True
            robots.stale.update(robots.members)
        if ledger.offer_changed or robots.changed:
            ledger.offer_changed = robots.changed = False
            self._stirred_at = ledger.clock
            self._reconcile()
            self._open_window()
        elif self._asked is None and self._opened is None and self._passed(self._asked_at + SURPRISE):
            late = any(robots.members[robot].lateness(ledger.clock) > SURPRISE for robot in self._routes)
            if late or self._passed(self._asked_at + self._shelf_life()):
                self._open_window()

    def _reconcile(self) -> bool:
        """Drop from the routes whatever no longer holds. Returns whether there was any."""
        offered, dropped = self._ledger.offered, False
        for robot, route in list(self._routes.items()):
            member = self._robots.members.get(robot)
            able = member.robot if member is not None and member.condition == "available" else None
            kept = [e for e in route if able and offered.get(e.task.id) is e and able.can_do(e.task)]
            if len(kept) < len(route):
                self._set_route(robot, kept)
                dropped = True
        return dropped

    def _feed(self, hungry: Sequence[Member]) -> None:
        """Commit the next planned task of each of these robots, or without `replan` every planned task."""
        if self.settings.replan:
            pairs = [(m.id, self._routes[m.id][0]) for m in hungry if m.id in self._routes]
        else:
            pairs = [(robot, entry) for robot, route in self._routes.items() for entry in route]
        if pairs and self._commit(pairs):
            self._ledger.offer_changed = False
            self._stirred_at = self._ledger.clock
            for robot in dict(pairs):
                self._set_route(robot, self._routes[robot][1:] if self.settings.replan else [])

    def _ask(self, hurried: bool) -> Request | None:
        now = self._asked_at = self._ledger.clock
        self._opened = None
        robots = [member.when_free(now) for member in self._robots.available()]
        entries = sorted(self._ledger.offered.values(), key=lambda entry: entry.order)
        request = self._drafter.draft(robots, entries, self._routes, self.settings, now)
        if request is not None:
            if hurried:
                request = replace(request, time_limit=min(request.time_limit, SHORT_LIMIT))
            self._asked = _Asked(request, dict(self._ledger.offered), hurried)
        return request

    def _hungry(self, members: Sequence[Member]) -> list[Member]:
        """Those whose next task should be committed now."""
        now, ahead = self._ledger.clock, self.settings.commit_ahead + ROUNDING
        return [
            member
            for member in members
            if len(member.work) < 2
            and member.lateness(now) >= -ahead  # Implied by the last test, and much cheaper.
            and not (member.work and member.work[0].hold.recall)
            and member.ready_in(now) <= ahead
        ]

    def _could_work(self, members: Sequence[Member]) -> bool:
        if not members:
            return False
        cover = Coverage(self.floor, [member.robot for member in members if member.robot])
        tasks = [entry.task for entry in self._ledger.offered.values()]
        # The first task nearly always settles it.
        return any(cover.takers(group) for some in (tasks[:1], tasks) for group in groups(self.floor, some))

    def _set_route(self, robot: str, route: list[Entry]) -> None:
        self._robots.stale.add(robot)
        if route:
            self._routes[robot] = route
        else:
            del self._routes[robot]

    def _open_window(self) -> None:
        if self._opened is None:
            self._opened = self._ledger.clock

    def _shelf_life(self) -> float:
        """It grows while nothing at all happens, so that a standstill costs few solves."""
        return max(REFRESH * max(self._drafter.typical, self._asked_at - self._stirred_at), SURPRISE)

    def _passed(self, time: float) -> bool:
        return self._ledger.clock >= time - ROUNDING
