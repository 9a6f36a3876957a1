"""Which robots should charge now: in lulls and in turn, or by the usual rule of the baseline.

The constants were tuned with `benchmarks/shift.py`, on other seeds than those it reports.
"""

import heapq
import math
from collections.abc import Sequence
from typing import NamedTuple, Protocol

from opmatsp_ros.dispatch.charging.chargers import Chargers
from opmatsp_ros.dispatch.robots.battery import Battery
from opmatsp_ros.dispatch.robots.record import ROUNDING, RobotRecord
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.model import Task
from opmatsp_ros.model.problem import DEFAULT_RESERVE

USUAL_THRESHOLD = 0.2
PORTION = 0.65
"""Of the charge between reserve and full, that a robot takes on before it can be called off a turn."""
LOW = 1.2
"""A robot is low with the charge for fewer usual tasks than this."""
LULL = 2.0
"""Seconds for which a robot must be idle while tasks wait, as a plan may be coming for it."""
WORTH_A_TRIP = 0.25
"""What an idle robot must lack to go, as a share like `PORTION`."""
GAP = 0.5
"""By so much an idle robot must be lower than one on a charger, to take its place; and a busy one
lower than full, to take a turn."""
HEADROOM = 1.5
"""Turns are taken by at most this many times the robots that must charge on average."""
_WATCHED, _SECONDS_PER_ROBOT = 50, 0.001


class Wish(NamedTuple):
    record: RobotRecord
    level: float
    """Until it has this much it gets no task. With 0 it only charges for as long as it is not needed."""
    why: str
    displaces: float = math.inf
    """It may take the place of a robot that could be called off, and has at least this much."""
    stops_work: bool = False
    """Whether it gets no task even while no charger is free."""


class Rule(Protocol):
    def wishes(self, robots: Sequence[tuple[RobotRecord, Battery]]) -> list[Wish]:
        """Of these robots, which can charge and have no trip, the most urgent first."""


class UsualRule:
    """Below a threshold, go to the nearest free charger and fill up."""

    def __init__(self, state: State, chargers: Chargers) -> None:
        self._state = state

    def wishes(self, robots: Sequence[tuple[RobotRecord, Battery]]) -> list[Wish]:
        settings = self._state.settings
        threshold = min(settings.reserve + USUAL_THRESHOLD - DEFAULT_RESERVE, settings.charge_to - 0.01)
        low = sorted((pair for pair in robots if pair[1].level < threshold), key=lambda pair: pair[1].level)
        return [
            Wish(r, settings.charge_to, f"it is below {threshold:.0%}", stops_work=True)
            for r, _ in low
            if not r.work
        ]


class TurnRule:
    """Charge when idle; and when busy, as late as a queue at the chargers allows, a portion at a time."""

    def __init__(self, state: State, chargers: Chargers) -> None:
        self._state, self._chargers = state, chargers

    def wishes(self, robots: Sequence[tuple[RobotRecord, Battery]]) -> list[Wish]:
        state, settings = self._state, self._state.settings
        span = settings.charge_to - settings.reserve
        lasts = {record.id: self._lasts(record, battery) for record, battery in robots}
        robots = sorted(robots, key=lambda pair: lasts[pair[0].id])
        (due, places), wishes = self._turns(robots, lasts), []
        due_tasks = self._due_tasks() if robots else []
        for record, battery in robots:
            if not is_nearly_free(state, record):
                continue
            level = state.endurance.spare(record, state.now, settings) + settings.reserve
            enough = min(max(level, settings.reserve) + PORTION * span, settings.charge_to)
            if level > settings.charge_to - WORTH_A_TRIP * span:
                continue
            if self._is_needed(record, (enough - level) / battery.rate, due_tasks):
                continue
            if lasts[record.id] <= 0:
                wishes.append(Wish(record, enough, "it is low", enough))
            elif lasts[record.id] <= due and places > 0 and level < settings.charge_to - GAP * span:
                places -= 1
                wishes.append(Wish(record, enough, "it is its turn", enough))
            elif not record.work and (
                not state.ledger.offered or state.now >= record.idle_since + LULL - ROUNDING
            ):
                wishes.append(Wish(record, 0.0, "it is idle", battery.level + GAP * span))
        return wishes

    def _due_tasks(self) -> list[Task]:
        """The queued ones that can still be on time, as far as a fleet could take them on at once."""
        state = self._state
        queued = (entry.task for task, entry in state.ledger.due.items() if task in state.ledger.offered)
        in_time = (task for task in queued if task.priority and _time_left(state, task) > 0)
        return heapq.nsmallest(2 * len(state.fleet.records), in_time, key=lambda task: task.deadline or 0.0)

    def _is_needed(self, record: RobotRecord, charging: float, due: Sequence[Task]) -> bool:
        """Whether more tasks fall due during its charge than the others can take, and it could do one now."""
        state = self._state
        if not due or record.robot is None:
            return False
        away = charging + 2 * state.endurance.typical / record.robot.speed
        pressing = [task for task in due if _time_left(state, task) < away]
        if len(pressing) < len(state.fleet.available()) + (record.condition != "available"):
            return False
        spare = state.endurance.spare(record, state.now, state.settings)
        own = [task for task in pressing if record.robot.can_do(task)]
        return bool(own) and bool((state.endurance.needs(record, own, record.end) <= spare).any())

    def _lasts(self, record: RobotRecord, battery: Battery) -> float:
        """Seconds of steady work until it is low."""
        state = self._state
        spare = state.endurance.spare(record, state.now, state.settings) - LOW * state.endurance.usual_need(
            record
        )
        return spare / _drain_at_work(record, battery)

    def _turns(
        self, robots: Sequence[tuple[RobotRecord, Battery]], lasts: dict[str, float]
    ) -> tuple[float, int]:
        """Robots that last no longer are due, if none is to run low in a queue; and how many more may go."""
        state, chargers = self._state, self._chargers.working()
        if (
            not robots
            or not chargers
            or not (state.ledger.offered or any(record.work for record, _ in robots))
        ):
            return 0, 0
        held = sum(charger.user is not None and charger.user.condition == "withheld" for charger in chargers)
        duty = sum(1 / (1 + battery.rate / _drain_at_work(record, battery)) for record, battery in robots)
        places = min(len(chargers), math.ceil(HEADROOM * duty * (1 + held / len(robots))))
        portion = PORTION * (state.settings.charge_to - state.settings.reserve)
        free, is_pressing, task = [0.0] * places, False, 0.0
        for rank, (record, battery) in enumerate(robots, held):
            task = state.endurance.typical / (record.robot.speed if record.robot else 1.0)
            start = heapq.heappop(free)
            is_pressing |= lasts[record.id] < start + task / 2 and rank >= places
            heapq.heappush(free, start + task / 2 + portion / battery.rate)
        # One that has just begun a task seems a task lower than one that is about to.
        lowest = lasts[robots[min(places, len(robots)) - 1][0].id]
        return lowest + task if is_pressing else 0.0, places - held


def period(state: State) -> float:
    """Seconds between two looks at the batteries. A large fleet gets fewer, as each takes longer."""
    return max(len(state.fleet.records) - _WATCHED, 0) * _SECONDS_PER_ROBOT


def is_nearly_free(state: State, record: RobotRecord) -> bool:
    """Whether its next task is about to be committed, if it does not go to charge."""
    ahead = (
        state.settings.commit_ahead
        + period(state)
        + (LULL if record.condition == "withheld" else 0.0)
        + 2 * ROUNDING
    )
    return not record.work or record.ready_in(state.now) <= ahead


def _time_left(state: State, task: Task) -> float:
    return (task.deadline or 0.0) - state.ledger.moment


def _drain_at_work(record: RobotRecord, battery: Battery) -> float:
    speed = record.robot.speed / record.pace.value if record.robot else 1.0
    return battery.per_metre * speed + battery.per_second
