"""Bound and prove travel with the two-index model: cuts and pricing, then integer programs."""

from typing import NamedTuple

import numpy as np

from opmatsp_ros.clock import Deadline
from opmatsp_ros.floor.base import Floats, Ints
from opmatsp_ros.solvers.bounds import just_below
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.exact.arc_model import ArcModel
from opmatsp_ros.solvers.search.incumbent import Incumbent
from opmatsp_ros.solvers.search.preparation import Preparation

_MOST_ARCS = 10_000_000
_ARCS_PER_SECOND = 8_000_000
"""The model is only started if there is time to price all its arcs a number of times."""
_FIRST_ARCS_PER_TASK = 5
_CORE_ARCS_PER_TASK = 4
_OVERRUN_PER_TASK = 1e-4
"""Seconds by which HiGHS can pass its limit on an integer program, as some of its steps cannot be stopped."""


class Relaxed(NamedTuple):
    """The solved relaxation: any plan's travel is at least `bound` plus the reduced costs of its arcs."""

    model: ArcModel
    bound: float
    reduced: Floats


def relax_by_arcs(best: Incumbent, prepared: Preparation, deadline: Deadline) -> Relaxed | None:
    """Raise the bound on travel to that of the relaxation with all subtour cuts. None if out of reach."""
    if _arc_count(best.job) > min(_MOST_ARCS, deadline.remaining() * _ARCS_PER_SECOND):
        return None
    model, unit = ArcModel(best.job), prepared.scale
    arcs = np.union1d(model.arcs_of(best.routes), _first_arcs(model, prepared))
    program = model.program(arcs, unit)
    rounds, priced_in = 0, 0.0
    while (solution := program.solve(deadline)) is not None:
        rounds += 1
        cut = model.cut_off(arcs, solution.values, program)
        if cut and rounds % 4:
            continue
        if (before := deadline.remaining()) < priced_in:
            break
        bound, reduced = model.price(solution.duals * unit)
        best.raise_travel_bound(bound)
        entering = _entering(reduced, arcs, 1e-6 * unit)
        priced_in = before - deadline.remaining()
        if not cut and not len(entering):
            if np.all(np.abs(solution.values - np.rint(solution.values)) < 1e-6):
                best.improve(prepared.repair(model.successors(arcs[solution.values > 0.5]), deadline))
            return Relaxed(model, bound, reduced)
        model.add_arcs(program, entering, unit)
        arcs = np.concatenate([arcs, entering])
    return None


def prove_by_arcs(best: Incumbent, prepared: Preparation, relaxed: Relaxed, deadline: Deadline) -> None:
    """Close the gap when only travel counts.

    Each round solves the model on the arcs of least reduced cost, patches the cycles out of what it finds and
    cuts them off. A plan that uses any other arc costs at least the bound plus that arc's reduced cost.
    """
    model, unit, reduced = relaxed.model, prepared.scale, relaxed.reduced.ravel()
    weight, grain = best.job.weights.travel, best.bounds.travel_grain
    size = _CORE_ARCS_PER_TASK * model.n
    deadline = deadline.share(1, at_most=best.job.remaining() - _OVERRUN_PER_TASK * model.n)
    while not deadline.passed():
        cutoff = just_below(best.objective / weight, grain)
        arcs = np.flatnonzero(reduced <= cutoff - relaxed.bound + 1e-7 * unit)
        others = np.inf
        if len(arcs) > size:
            order = np.argpartition(reduced[arcs], size)
            arcs, others = arcs[order[:size]], relaxed.bound + reduced[arcs[order[size]]]
        bound, found = (
            model.program(arcs, unit).solve_binary((cutoff + 0.5 * grain) / unit, deadline)
            if len(arcs)
            else (np.inf, [])
        )
        cut = False
        for values in found:
            chosen = arcs[values > 0.5]
            best.improve(prepared.repair(model.successors(chosen), deadline))
            cut |= model.cut_off(chosen, np.ones(len(chosen)))
        best.raise_travel_bound(min(bound * unit, others, cutoff + 0.5 * grain))
        if not cut or bound * unit > just_below(best.objective / weight, grain):
            if others == np.inf:
                return
            size *= 2


def _arc_count(job: Job) -> int:
    return len(job.costs.fits) * len(job.costs.ends) * job.costs.n


def _first_arcs(model: ArcModel, prepared: Preparation) -> Ints:
    """Into each task of each layer, the few arcs that are cheapest at the assignment relaxation's prices."""
    reduced = model.cost - prepared.relaxation.node_price[model.nodes, None]
    layers, nodes, n = reduced.shape
    count = min(_FIRST_ARCS_PER_TASK, nodes - 1)
    tails = np.argpartition(np.ascontiguousarray(reduced.transpose(0, 2, 1)), count, axis=2)[:, :, :count]
    arcs: Ints = ((np.arange(layers)[:, None, None] * nodes + tails) * n + np.arange(n)[:, None]).ravel()
    return arcs[np.isfinite(model.cost.ravel()[arcs])]


def _entering(reduced: Floats, arcs: Ints, tolerance: float) -> Ints:
    """The absent arcs that are cheaper than every present arc into their task; at most three per task."""
    n, flat = reduced.shape[2], reduced.ravel()
    present = np.full(n, np.inf)
    np.minimum.at(present, arcs % n, flat[arcs])
    better = np.flatnonzero(reduced < present - tolerance)
    better = better[np.lexsort((flat[better], better % n))]
    tasks = better % n
    ranks: Ints = np.arange(len(better)) - np.searchsorted(tasks, tasks)
    return better[ranks < 3]
