"""The mirror, for Prometheus. Counters run from the web node's start."""

from collections import Counter
from collections.abc import Iterator, Mapping
from typing import get_args

from prometheus_client import CollectorRegistry, generate_latest
from prometheus_client.core import CounterMetricFamily, GaugeMetricFamily, Metric, SummaryMetricFamily
from prometheus_client.registry import Collector

from opmatsp_ros.dispatch import TaskState
from opmatsp_ros.web.http import schema
from opmatsp_ros.web.mirror import ENDED, Mirror

MEDIA_TYPE = "text/plain; version=0.0.4; charset=utf-8"

_OVER = *ENDED, "REJECTED"
_FIGURES = {
    "oldest_wait": ("oldest_wait_seconds", "Of the oldest queued task."),
    "late": ("tasks_late", "Open tasks that are expected to miss their deadlines."),
    "gap": ("plan_gap_ratio", "How much better than the latest plan any could be."),
    "solve_time": ("plan_solve_seconds", "Of the latest plan."),
}


def exposition(mirror: Mirror) -> bytes:
    registry = CollectorRegistry()
    registry.register(_Collector(mirror))
    return generate_latest(registry)


class _Collector(Collector):
    def __init__(self, mirror: Mirror) -> None:
        self._mirror = mirror

    def collect(self) -> Iterator[Metric]:
        """While the allocator is away, its gauges are left out rather than frozen."""
        mirror = self._mirror
        yield GaugeMetricFamily(
            "opmatsp_allocator_up", "1 while the allocator answers.", int(not mirror.absence)
        )
        ends = CounterMetricFamily("opmatsp_tasks_ended", "Tasks that have ended, by how.", labels=["state"])
        for state in _OVER:
            ends.add_metric([state], mirror.ends[state])
        yield ends
        yield SummaryMetricFamily(
            "opmatsp_task_wait_seconds", "From submission to done.", mirror.ends["DONE"], mirror.waited
        )
        yield CounterMetricFamily(
            "opmatsp_lateness_seconds", "By which tasks that are done were late.", mirror.lateness
        )
        if mirror.absence or mirror.fleet is None:
            return
        robots, tasks = mirror.fleet["robots"], Counter(row["state"] for row in mirror.tasks.values())
        states = get_args(schema.Robot.model_fields["state"].annotation)
        charges = {robot["id"]: robot["battery"] for robot in robots if robot["battery"] is not None}
        yield _gauge(
            "tasks", "Open tasks.", "state", {s.name: tasks[s.name] for s in TaskState if s.name not in _OVER}
        )
        yield _gauge(
            "robots", "Known robots.", "state", dict.fromkeys(states, 0) | Counter(r["state"] for r in robots)
        )
        yield _gauge("robot_charge_ratio", "Of each robot with a battery.", "robot", charges)
        urgent = sum(concern["level"] != "note" for concern in mirror.attention())
        yield GaugeMetricFamily("opmatsp_needs_attention", "Things that need a person.", urgent)
        for key, (name, meaning) in _FIGURES.items():
            if mirror.figures.get(key) is not None:
                yield GaugeMetricFamily(f"opmatsp_{name}", meaning, mirror.figures[key])


def _gauge(name: str, meaning: str, label: str, values: Mapping[str, float]) -> Metric:
    family = GaugeMetricFamily(f"opmatsp_{name}", meaning, labels=[label])
    for key, value in values.items():
        family.add_metric([key], value)
    return family
