"""What a mock run came to, beside the same tasks under STA."""

import json
from collections import Counter
from dataclasses import dataclass, field

import numpy as np

from opmatsp_ros import plots
from opmatsp_ros.files.text import write_text
from opmatsp_ros.model.listing import quoted
from opmatsp_ros.nodes.mock_fleet.scenario import MockScenario
from opmatsp_ros.sim.run import Comparison, Run
from opmatsp_ros.sim.simulate import run_sta
from opmatsp_ros.sim.table import comparison_lines
from opmatsp_ros.traffic.checker import closest_approach


@dataclass
class Solves:
    """The plans that the allocator published."""

    by_solver: Counter[str] = field(default_factory=Counter)
    seconds: float = 0.0

    def add(self, solver: str, seconds: float) -> None:
        self.by_solver[solver] += 1
        self.seconds += seconds

    @property
    def mean_time(self) -> float:
        return self.seconds / max(self.by_solver.total(), 1)


def conclude(scenario: MockScenario, run: Run, solves: Solves) -> bool:
    """Print and save the comparison. Returns whether every task that can be done was done exactly once."""
    comparison = Comparison(run, run_sta(scenario.problem, traffic=scenario.traffic))
    times = Counter(trip.task for trip in run.log)
    faults = {
        "done more than once": [task for task, count in times.items() if count > 1],
        "cancelled, rejected or known already": [t.task for t in comparison.sta.log if t.task not in times],
    }
    lines = ["", *comparison_lines(comparison), ""]
    lines += [f"The totals do not compare. Tasks {why}: {quoted(ids)}." for why, ids in faults.items() if ids]
    if not any(faults.values()):
        lines.append(f"Each of {len(times):,} tasks was done exactly once.")
    if run.driven and (near := closest_approach([np.array(path) for path in run.driven.values()])):
        lines.append(f"No two robots came nearer than {near.distance:.2f} m.")
    if comparison.sta.unfinished:
        lines.append(f"No robot can do: {quoted(comparison.sta.unfinished)}.")
    print("\n".join([*lines, *_cost_of_solving(solves, scenario.speedup)]), flush=True)
    if scenario.result:
        timing = {"speedup": scenario.speedup, "plans": solves.by_solver, "mean_solve_time": solves.mean_time}
        result = comparison.to_dict(scenario.problem if scenario.traffic else None)
        write_text(scenario.result, json.dumps(result | timing) + "\n")
    for path in scenario.pictures:
        plots.save_runs(scenario.problem, comparison.legs, path, comparison.charges)
        print(
            f"{'The replay is' if path.suffix.lower() == '.html' else 'The routes are'} in {path}", flush=True
        )
    return not any(faults.values())


def _cost_of_solving(solves: Solves, speedup: float) -> list[str]:
    counts = ", ".join(f"{count:,} by {solver}" for solver, count in solves.by_solver.most_common())
    lines = [f"Plans: {counts or 'none'}; {solves.mean_time * 1000:.0f} ms each on average."]
    if speedup != 1:
        lines.append(
            f"The clock ran at {speedup:g} times real time, so to the fleet a solve took "
            f"{solves.mean_time * speedup:.2f} s, and messages were slowed alike."
        )
    return [
        *lines,
        "The allocator's figures include solving and messages. STA's replay is charged for neither.",
    ]
