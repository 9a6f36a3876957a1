"""One run of annealing, in three stages: cool, mend what is still late, and settle."""

import math
import time

import numpy as np

from opmatsp_ros.clock import Deadline
from opmatsp_ros.model import Routes
from opmatsp_ros.rng import Rng
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.search.moves.candidates import Candidates
from opmatsp_ros.solvers.search.moves.chains import chains_of, load, routes_of
from opmatsp_ros.solvers.search.moves.exchange import no_cuts
from opmatsp_ros.solvers.search.schedule import prices_of_a_metre
from opmatsp_ros.solvers.timed import tuning as t
from opmatsp_ros.solvers.timed.clocks import clocks_of, set_warp, time_all
from opmatsp_ros.solvers.timed.sweep import Goal, Schedule, Workspace, sweep


class Annealer:
    """For one thread. `enough` is the lateness and objective at which a run ends early."""

    def __init__(self, job: Job, candidates: Candidates, rng: Rng) -> None:
        costs = job.costs
        self.enough = -1.0, -1.0
        self._job, self._candidates, self._chains = job, candidates, chains_of(costs)
        self._work = Workspace(
            clocks_of(costs), no_cuts(), rng, np.zeros(len(costs.ends), np.int64), np.zeros(3)
        )

    def run(self, start: Routes, warp: bool, iterations: float, deadline: Deadline) -> Routes:
        """Over the iterations or the time, whichever ends first. With `warp` it aims at no lateness."""
        job, record = self._job, self._work.record
        load(self._chains, job.legs, start)
        cool, mend, settle = self._schedules(warp, min(iterations, t.PER_SECOND * deadline.remaining()))
        record[:] = np.inf
        self._stage(cool, self.enough, t.COOLING * iterations, deadline.share(t.COOLING))
        iterations *= 1 - t.COOLING
        if warp and self._work.clocks["late"].any():
            found = record.copy(), self._work.best.copy()
            record[:] = np.inf
            self._stage(mend, (0.0, math.inf), t.MENDING * iterations, deadline.share(t.MENDING))
            if found[0].tolist() < record.tolist():
                record[:], self._work.best[:] = found
            iterations *= 1 - t.MENDING
        if record[0] < np.inf:
            load(self._chains, job.legs, self._best())
        self._stage(settle, self.enough, iterations, deadline)
        return self._best()

    def _best(self) -> Routes:
        return routes_of(self._work.best, self._job.costs.n, self._job.costs.m)

    def _stage(
        self, schedule: Schedule, enough: tuple[float, float], iterations: float, deadline: Deadline
    ) -> None:
        job, work, done = self._job, self._work, 0
        set_warp(work.clocks, schedule.warp)
        time_all(self._chains, work.clocks)
        goal = Goal(job.weights, job.weights.tie_break, job.settings.use_every_robot, enough)
        seconds = max(deadline.remaining(), 1e-9)
        schedule = schedule._replace(iterations=iterations, started=time.monotonic(), seconds=seconds)
        while done >= 0:
            done = sweep(self._chains, job.legs, self._candidates, goal, schedule, work, done, deadline.cell)

    def _schedules(self, warp: bool, iterations: float) -> tuple[Schedule, Schedule, Schedule]:
        """A run that is too short to cool from the top starts colder, and so keeps what it was given."""
        costs, weights, scale = self._job.costs, self._job.weights, self._candidates.scale
        by_makespan, by_delay = prices_of_a_metre(costs, weights)
        unit, speed = weights.travel + by_makespan + by_delay or 1.0, float(costs.speed.mean())
        due = costs.priority[self._work.clocks["deadline"][: costs.n] < np.inf]
        heat, penalty = unit * scale, unit * speed / (float(due.mean()) if len(due) else 1.0)
        slope = weights.makespan / costs.m * speed / scale
        first, last = (t.PENALTY_FIRST, t.PENALTY_LAST) if warp else (t.LATE_FIRST, t.LATE_LAST)
        length = min(
            max(math.log(max(iterations / costs.n, 1) / t.TOO_FEW) / math.log(t.AMPLE / t.TOO_FEW), 0), 1
        )

        def pair(start: float, end: float) -> tuple[float, float]:
            return end * (start / end) ** length if end else 0.0, end

        cool = Schedule(
            temperature=pair(t.HOT * heat, t.COLD * heat),
            penalty=pair(first * penalty, last * penalty),
            stiffness=pair(slope / t.WIDTH_FIRST, slope / t.WIDTH_LAST),
            travel=pair(
                weights.travel + t.TRAVEL_FIRST * by_makespan, weights.travel + t.TRAVEL_LAST * by_makespan
            ),
            warp=warp,
            focus=t.FOCUS,
        )
        cold = cool._replace(stiffness=(cool.stiffness[1],) * 2, travel=(cool.travel[1],) * 2)
        mend = cold._replace(
            temperature=(t.MEND_FIRST * heat, t.MEND_LAST * heat),
            penalty=(last * penalty, last * penalty),
            focus=1.0,
        )
        settle = cold._replace(
            temperature=(t.SETTLE * heat, t.SETTLED * heat),
            penalty=(t.HARD * penalty, t.HARDEST * penalty),
            warp=False,
        )
        return cool, mend, settle
