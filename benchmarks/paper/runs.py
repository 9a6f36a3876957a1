"""Single solves, and a file of their results from which an interrupted benchmark resumes."""

import json
from pathlib import Path
from typing import NamedTuple

from opmatsp_ros import GaSettings, solve
from opmatsp_ros.sim.generate import generate

WEIGHTS = {"sum_of_cost": (1, 0), "makespan": (0, 1)}
BOTH = "both"
"""The aim of a multi-objective run, whose results are the two ends of its front."""


class Run(NamedTuple):
    """Everything that decides a result, so a run with other settings is never taken for done."""

    robots: int
    tasks: int
    instance: int
    solver: str
    aim: str = "sum_of_cost"
    time_limit: float | None = None
    generations: int = 1
    seed: int = 0


class Result(NamedTuple):
    travel: float
    sum_of_cost: float
    makespan: float
    optimal: bool
    gap: float
    seconds: float
    robot_costs: list[float]


def perform(run: Run) -> Result:
    plan = solve(
        generate(run.robots, run.tasks, seed=run.instance),
        run.solver,
        weights=WEIGHTS.get(run.aim),
        pareto=run.aim == BOTH,
        time_limit=run.time_limit,
        threads=1,
        seed=run.seed,
        use_every_robot=True,  # Eq. 31.
        ga=GaSettings(generations=run.generations),
    )
    plans = plan.front or [plan]
    return Result(
        travel=min(one.travel for one in plans),
        sum_of_cost=min(one.sum_of_cost for one in plans),
        makespan=min(one.makespan for one in plans),
        optimal=plan.optimal,
        gap=plan.gap,
        seconds=plan.solve_time,
        robot_costs=[sum(v.travel + v.own_cost for v in route) for route in plan.schedule.values()],
    )


class Store:
    """One line of JSON for each finished run."""

    def __init__(self, path: Path) -> None:
        self._path = path
        self.results: dict[Run, Result] = {}
        for line in path.read_text().splitlines() if path.exists() else []:
            try:
                run, result = json.loads(line)
            except ValueError:  # Cut short by an interruption; that run is made again.
                continue
            self.results[Run(**run)] = Result(**result)

    def add(self, run: Run, result: Result) -> None:
        self.results[run] = result
        with self._path.open("a") as file:
            file.write("\n" + json.dumps([run._asdict(), result._asdict()]))
