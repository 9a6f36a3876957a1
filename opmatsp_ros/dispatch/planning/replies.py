"""From the solvers' replies to the routes that robots are given. No reply is trusted."""

from collections.abc import Sequence
from dataclasses import replace

from opmatsp_ros.dispatch.values import Reply, Request
from opmatsp_ros.errors import InputError
from opmatsp_ros.model import Plan, Problem, evaluate


def best_plan(request: Request, replies: Sequence[Reply]) -> tuple[Plan | None, list[str]]:
    """The best valid reply, priced here, and what is wrong with each invalid one.

    Exclusions are only preferences here, and a solver may not know of them. Its reply then comes last.
    """
    plans, faults = _priced(request.problem, request, replies)
    if not plans and request.problem.exclusions:
        plans, faults = _priced(replace(request.problem, exclusions={}), request, replies)
    return min(plans, key=lambda plan: (plan.lateness, plan.objective), default=None), faults


def _priced(problem: Problem, request: Request, replies: Sequence[Reply]) -> tuple[list[Plan], list[str]]:
    plans, faults = [], []
    for reply in replies:
        try:
            plan = evaluate(problem, reply.routes, request.weights)
        except InputError as error:
            faults.append(f"a solver's reply was invalid: {error}")
            continue
        gap = reply.gap if 0 <= reply.gap <= 1 else 1.0
        claims = {
            "gap": gap,
            "lower_bound": plan.objective * (1 - gap),
            "optimal": gap == 0 and not plan.lateness,
        }
        plans.append(replace(plan, solver=reply.solver, solve_time=reply.solve_time, **claims))  # type: ignore[arg-type]
    return plans, faults
