"""Runs and plans as one web page that plays them side by side: `Recording` in web/page/types.d.ts."""

import warnings
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.text import write_text
from opmatsp_ros.model import Charge, Plan, Problem
from opmatsp_ros.plots.scenes import Scene
from opmatsp_ros.solvers import solve
from opmatsp_ros.traffic.checker.batteries import charge_along
from opmatsp_ros.web.assets import replay_page
from opmatsp_ros.web.site import describe_site

_STA_TIME_LIMIT = 1.0
"""Seconds that STA's paths get at least, under traffic."""


def save_plan_replay(problem: Problem, plan: Plan, path: Path) -> None:
    """Beside STA's plan, which is made here under the same rules."""
    plans = {"STA" if plan.solver == "sta" else "allocator": plan}
    traffic: dict[str, Any] = {}
    if plan.clearance is not None:
        traffic = {
            "traffic": True,
            "clearance": plan.clearance,
            "time_limit": max(plan.solve_time, _STA_TIME_LIMIT),
        }
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)  # The first plan has said the same of the problem.
            plans["STA"] = plans.get("STA") or solve(problem, solver="sta", **traffic)
    except InputError as error:
        warnings.warn(f"the replay is without STA, which has no plan: {error}", stacklevel=2)
    scenes = {name: Scene.of_plan(problem, each) for name, each in plans.items()}
    save_replay(problem, scenes, {name: each.charges or () for name, each in plans.items()}, path)


def save_replay(
    problem: Problem, scenes: Mapping[str, Scene], charges: Mapping[str, Sequence[Charge]], path: Path
) -> None:
    runs = [{"name": name, **_run(problem, scene, charges.get(name, ()))} for name, scene in scenes.items()]
    rows = np.array([row[:3] for run in runs for robot in run["robots"] for row in robot["path"]]).reshape(
        -1, 3
    )
    reach = [tuple(end(rows[:, 1:], axis=0).tolist()) for end in (np.min, np.max)] if len(rows) else []
    stations = [task.station for task in problem.tasks if task.station]
    recording = {
        "site": describe_site(problem.floor, problem.named, stations, reach),
        "clearance": next(iter(scenes.values())).clearance,
        "end": max(scene.end for scene in scenes.values()),
        "runs": runs,
    }
    write_text(path, replay_page(recording))


def _run(problem: Problem, scene: Scene, charges: Sequence[Charge]) -> dict[str, Any]:
    robots, known = [], {task.id: task for task in problem.tasks}
    for robot, track in zip(problem.robots, scene.tracks, strict=True):
        charge = [] if robot.battery is None else charge_along(robot, track.path(), charges).round(4).tolist()
        robots.append({"id": robot.id, "path": track.rows().round(3).tolist(), "charge": charge})
    tasks = []
    for (name, owner), (release, pickup, finish, *pod) in zip(scene.names, scene.tasks.tolist(), strict=True):
        deadline = known[name].deadline
        is_late = deadline is not None and finish > deadline + 1e-6
        tasks.append(
            {"id": name, "robot": owner, "pod": pod, "destination": known[name].destination}
            | {"release": release, "pickup": pickup, "finish": finish, "is_late": is_late}
        )
    return {"robots": robots, "tasks": sorted(tasks, key=lambda task: task["finish"])}
