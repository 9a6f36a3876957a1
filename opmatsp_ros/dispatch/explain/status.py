"""The figures and causes that the diagnostics show."""

from collections.abc import Mapping

from opmatsp_ros.dispatch.charging.chargers import Chargers
from opmatsp_ros.dispatch.explain import robots, waits
from opmatsp_ros.dispatch.planning.policy import Policy
from opmatsp_ros.dispatch.robots.battery import Battery
from opmatsp_ros.dispatch.state import State
from opmatsp_ros.dispatch.tasks import coverage
from opmatsp_ros.dispatch.values import Event, Status, TaskState

EXPLAINED = 20
"""Tasks whose cause a status gives."""
_BARS = "▁▂▃▄▅▆▇█"


def status_of(state: State, policy: Policy, latest: Mapping[str, Event], chargers: Chargers) -> Status:
    """`latest` holds the last event of each live task."""
    ledger, records, plan = state.ledger, state.fleet.records.values(), policy.plan
    waiting = [entry.submitted for entry in ledger.open.values() if entry.commitment is None]
    lost, overdue, paused = (
        tuple(sorted(record.id for record in records if record.condition == condition))
        for condition in ("lost", "overdue", "paused")
    )
    stranded = [task for task, event in latest.items() if event.state is TaskState.STRANDED]
    groups = coverage.groups(state.floor, [entry.task for entry in ledger.offered.values()])
    charging = [record for record in records if record.condition == "withheld" and chargers.of(record)]
    cover = coverage.Coverage(
        state.floor, [r.robot for r in (*state.fleet.available(), *charging) if r.robot]
    )
    unfit = [task for task, group in zip(ledger.offered, groups, strict=True) if not cover.takers(group)]
    halted = (
        r
        for r in records
        if r.standstill or (r.outlook and r.outlook.troubled and r.outlook.finishes is not None)
    )
    stalled = [work.task.id for record in halted for work in record.work]
    cut_off = [task for task in ledger.turns.held if task in ledger.open]
    blocked = [task for task in (*stalled, *unfit, *cut_off) if latest[task].state is not TaskState.STRANDED]
    # Half each at least, so that a flood of one kind does not hide the other.
    shown = [*stranded[: max(EXPLAINED // 2, EXPLAINED - len(blocked))], *blocked][:EXPLAINED]
    shown += [task for task in (*state.short_of_charge, *state.late) if task in ledger.open][: EXPLAINED // 2]
    batteries = {r.id: r.battery for r in records if r.battery and r.condition != "lost"}
    levels = [battery.level for battery in batteries.values()]
    explained = waits.describe(state, policy, [ledger.open[task] for task in shown])
    troubled = {record.id for record in records if robots.is_troubled(state, record)}
    troubled.update(robot for robot, outlook in state.traffic.outlooks.items() if outlook.troubled)
    return Status(
        queued=len(waiting),
        committed=len(ledger.open) - len(waiting) - sum(record.trip is not None for record in records),
        stranded=len(stranded),
        oldest_wait=state.now - min(waiting, default=state.now),
        robots=len(records),
        lost=lost,
        overdue=overdue,
        paused=paused,
        solver=plan.solver if plan else "",
        solve_time=plan.solve_time if plan else 0.0,
        gap=plan.gap if plan else 0.0,
        fallback=policy.fallback,
        journal_error=ledger.error,
        blocked=len(blocked),
        troubled=tuple(sorted(troubled)),
        task_causes={event.task: event.detail for event in explained},
        robot_causes=robots.causes(state, list(set(groups))),
        traffic_error=state.traffic.error,
        late=len(state.late.keys() & ledger.open.keys()),
        batteries={
            robot: _course(batteries[robot]) for robot in sorted(batteries, key=lambda r: batteries[r].level)
        },
        lowest_charge=min(levels, default=None),
        mean_charge=sum(levels) / len(levels) if levels else None,
        charging=tuple(sorted(record.id for record in records if chargers.of(record))),
        charger_faults={c.place.name: c.fault for c in chargers.all if c.avoided_until > state.now},
    )


def _course(battery: Battery) -> str:
    """The last hour as bars, and the figures that plans go by."""
    bars = "".join(
        _BARS[min(int(level * len(_BARS)), len(_BARS) - 1)] for level in (*battery.history, battery.level)
    )
    return f"{battery.level:.0%} {bars}, range {1 / battery.per_metre:,.0f} m"
