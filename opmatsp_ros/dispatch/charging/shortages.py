"""The tasks for which every robot is too low, and the robots that should charge for them."""

import heapq
import math

from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks.coverage import Coverage, groups

_PERIOD = 1.0
_FEW = 200
"""With up to this many tasks on offer, each change to them is looked at without waiting for that."""
_MOST = 50
"""Tasks, the oldest first, that robots charge for at one time."""
_OVER = 0.01
"""So that the robot still has enough when the plan comes."""


class Shortages:
    def __init__(self, state: State) -> None:
        self.levels: dict[str, tuple[float, str]] = {}
        """Robot id -> the charge that it should reach, and for which task."""
        self._state, self._reviewed, self._low = state, -math.inf, dict[str, list[str]]()

    def review(self) -> None:
        state, settings = self._state, self._state.settings
        is_news = state.ledger.offer_changed and len(state.ledger.offered) <= _FEW
        if state.now - self._reviewed < _PERIOD and not is_news:
            return
        self._reviewed, self.levels, short = state.now, {}, {}
        records = {r.id: r for r in state.fleet.records.values() if r.condition in ("available", "withheld")}
        entries = heapq.nsmallest(settings.plan_limit, state.ledger.offered.values(), key=lambda e: e.order)
        low = state.too_low(records.values(), [entry.task for entry in entries])
        # A robot that has charged enough for a task is news to the plan.
        state.fleet.changed |= any(
            len(low.get(task, ())) < len(robots) and task in state.ledger.offered
            for task, robots in self._low.items()
        )
        self._low, tasks = low, [entry.task for entry in entries if entry.task.id in low]
        cover = Coverage(state.floor, [record.robot for record in records.values() if record.robot and tasks])
        for task, group in zip(tasks, groups(state.floor, tasks), strict=True) if tasks else ():
            if not (takers := cover.takers(group)) or not set(takers).issubset(low[task.id]):
                continue
            short[task.id] = "every robot that could do it is too low"
            if len(short) > _MOST:
                continue
            levels = {r: battery.level for r in takers if (battery := records[r].battery)}
            best = records[max(levels, key=lambda r: ("charge" in records[r].features, levels[r]))]
            needed = settings.reserve + float(state.endurance.needs(best, [task], best.end)[0])
            short[task.id] += (
                f": {best.id} has {levels[best.id]:.0%}, and needs {needed:.0%} with the reserve"
            )
            wanted = min(needed + _OVER, settings.charge_to), task.id
            self.levels[best.id] = max(self.levels.get(best.id, wanted), wanted)
        changed = short.keys() ^ state.short_of_charge.keys()
        state.ledger.updated |= {
            task: state.ledger.open[task] for task in sorted(changed) if task in state.ledger.open
        }
        state.short_of_charge = short
