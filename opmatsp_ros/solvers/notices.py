"""What `solve` warns of: values that have no effect, and robots and tasks that are left out.

Each function gives lines of text. `run` asks for none of them, since a fleet calls it for every window.
"""

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import asdict

from opmatsp_ros.floor.base import Point, robot_radius
from opmatsp_ros.model import Kind, Plan, Problem, Task, Weights, unfit_robots
from opmatsp_ros.model.eligibility import Eligibility
from opmatsp_ros.model.listing import by_cause, first_few, quoted
from opmatsp_ros.model.problem import place_of
from opmatsp_ros.solvers.registry import OURS, SOLVERS
from opmatsp_ros.solvers.settings import GaSettings, Settings


def before_solving(problem: Problem, settings: Settings) -> Iterator[str]:
    yield from _unused_settings(settings)
    if settings.initial_routes and settings.solver != "sta":
        yield from _unused_routes(problem, settings.initial_routes)
    yield from _unused_priorities(problem.tasks, settings)
    if ignored := [name for name in ("release", "pod_id") if any(getattr(t, name) for t in problem.tasks)]:
        yield f"solve ignores {' and '.join(ignored)}; use simulate to honour them"
    yield from shared_pods(problem.tasks)
    yield from _unused_times(problem.tasks, settings)
    yield from unused_batteries(problem)
    if settings.traffic and problem.kept_clearance < (width := 2 * robot_radius(problem.floor)) - 1e-9:
        yield (
            f"the clearance of {problem.kept_clearance:g} m is less than the {width:g} m "
            "that a robot is wide, so robots may touch"
        )


def after_solving(problem: Problem, settings: Settings, plan: Plan) -> Iterator[str]:
    if problem.tasks and len(plan.unassigned) < len(problem.tasks):
        yield from _unused_threads(settings, plan.solver)
    if plan.unassigned:
        yield (
            f"no robot may take {len(plan.unassigned):,} of the tasks, which stay unassigned: "
            f"{by_cause(plan.unassigned)}; correct the tasks, the robots or the map"
            + (", or add a charger" if problem.has_batteries else "")
        )
    if plan.late:
        late = first_few(
            [f"{task!r} by {round(seconds, 2):g} s" for task, seconds in _latest_first(plan.late)]
        )
        yield f"{len(plan.late):,} of the tasks are late: {late}"
    if not all(plan.routes.values()) and (unfit := unfit_robots(problem)):
        yield (
            f"no task can go to {len(unfit):,} of the robots: {by_cause(unfit)}; "
            "correct the robots, the tasks or the map"
        )


def unused_batteries(problem: Problem) -> Iterator[str]:
    if ids := [r.id for r in problem.robots if r.battery is None and (r.range or r.charge_time)]:
        yield f"range and charge_time have no effect on the robots {quoted(ids)}, which have no battery"


def _latest_first(late: Mapping[str, float]) -> list[tuple[str, float]]:
    return sorted(late.items(), key=lambda item: -item[1])


def _unused_times(tasks: Sequence[Task], settings: Settings) -> Iterator[str]:
    due = [task for task in tasks if task.deadline is not None]
    if ids := [task.id for task in due if (task.deadline or 0.0) < task.not_before]:
        yield f"the tasks {quoted(ids)} are due before their not_before, so they must be late; correct either"
    if due and settings.solver == "sta":
        yield "deadline has no effect on the routes of solver 'sta', which takes the nearest task; use 'auto'"
    elif ids := [task.id for task in due if not task.priority]:
        yield f"the deadlines of the tasks {quoted(ids)} have no effect on the routes, as their priority is 0"


def _unused_settings(settings: Settings) -> Iterator[str]:
    solver, genetic = settings.solver, SOLVERS[settings.solver].genetic
    paper = asdict(GaSettings())
    if not genetic and (
        changed := [name for name, value in asdict(settings.ga).items() if value != paper[name]]
    ):
        yield f"the GA settings ({', '.join(changed)}) have no effect on solver {solver!r}; use solver 'ga'"
    if settings.iterations is not None:
        if genetic and not settings.ga.seeded:
            yield f"iterations has no effect on solver {solver!r}; set the GA's generations instead"
        elif solver == "exact" and settings.time_limit is None:
            yield (
                "iterations does not end the proof of solver 'exact', which may run for hours; "
                "set a time limit"
            )
        elif not genetic and solver not in OURS:
            yield f"iterations has no effect on solver {solver!r}; leave it out, or use solver 'search'"
    if solver == "sta":
        for name in ("seed", "initial_routes"):
            if getattr(settings, name):
                yield f"{name} has no effect on solver 'sta', which follows a fixed rule; use solver 'auto'"


def _unused_threads(settings: Settings, ran: str) -> Iterator[str]:
    if settings.threads is None or settings.threads == 1:
        return
    if ran not in ("search", "exact", "ilp-gurobi"):
        yield f"threads has no effect on solver {ran!r}, which uses one; leave it out"
    elif settings.iterations is not None or settings.pareto:
        other = "pareto" if settings.pareto else "iterations"
        yield f"threads has no effect with {other}, which runs on one; leave one of them out"
    elif settings.threads > settings.cores:
        yield (
            f"threads is {settings.threads}, but this process may use only {settings.cores} of the cores; "
            "lower it"
        )


def _unused_routes(problem: Problem, routes: Mapping[str, Sequence[str]]) -> Iterator[str]:
    robots = {robot.id: r for r, robot in enumerate(problem.robots)}
    tasks = {task.id: t for t, task in enumerate(problem.tasks)}
    eligible = Eligibility(problem)
    uses = Counter(task for route in routes.values() for task in route)
    skipped = {}
    for robot, route in routes.items():
        for task in route:
            if robot not in robots:
                skipped[task] = f"robot {robot!r} is not in the problem"
            elif task not in tasks:
                skipped[task] = "not in the problem"
            elif not eligible.fits[eligible.robot_class[robots[robot]], eligible.task_class[tasks[task]]]:
                skipped[task] = f"robot {robot!r} may not take it"
            elif uses[task] > 1:
                skipped[task] = "listed more than once"
    if skipped:
        yield f"initial_routes is not followed for the tasks {by_cause(skipped)}; correct or remove them"


def _unused_priorities(tasks: Sequence[Task], settings: Settings) -> Iterator[str]:
    delay = Weights(*settings.weights).delay if settings.weights else 0.0
    if delay and tasks and not any(task.priority for task in tasks):
        yield "the delay weight has no effect, since every task's priority is 0; raise some"
    elif any(task.priority != 1 for task in tasks):
        if settings.solver == "sta" or not SOLVERS[settings.solver].takes_delay:
            yield (
                f"priority has no effect on the routes of solver {settings.solver!r}; "
                "use solver 'auto' with a delay weight, such as the weights 1,0,1"
            )
        elif not delay and all(task.deadline is None for task in tasks):
            yield (
                "priority has no effect on the routes without a delay weight; "
                "set the third weight, as in 1,0,1"
            )


def shared_pods(tasks: Sequence[Task]) -> Iterator[str]:
    at: dict[Point, list[str]] = {}
    for task in tasks:
        if task.kind is not Kind.MOVE:
            at.setdefault(place_of(task), []).append(task.id)
    if shared := [f"{quoted(ids)} at ({x:g}, {y:g})" for (x, y), ids in at.items() if len(ids) > 1]:
        yield (
            f"several tasks fetch the same pod: {first_few(shared, '; ')}; "
            "solve plans them independently, so two "
            "robots may be sent for one pod at once. Merge them, or use simulate, which runs them in turn"
        )
