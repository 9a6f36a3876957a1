from dataclasses import replace

import numpy as np
import pytest
from numba import njit

from opmatsp_ros import solve
from opmatsp_ros.floor.grid.floor import MapFloor
from opmatsp_ros.floor.grid.occupancy import Grid
from opmatsp_ros.model import Costs, evaluate, leg_table
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.solvers.common.legs import decoded

pytestmark = pytest.mark.filterwarnings("ignore:several tasks fetch the same pod")


def test_a_code_is_never_long_and_at_most_a_two_thousandth_short():
    lengths = 10 ** np.random.default_rng(0).uniform(-3, 6, 10_000)
    share = leg_table.decode(leg_table.encode(lengths)) / lengths
    assert share.min() > 1 - 2**-11 and share.max() <= 1
    nothing, tiny, huge, no_way = leg_table.decode(leg_table.encode(np.array([0, 1e-9, 1e12, np.inf])))
    assert (nothing, tiny, no_way) == (0, 0, np.inf) and 1e6 < huge < 1e12


def test_compiled_code_reads_every_code_as_numpy_does():
    codes, read = np.arange(2**16).astype(np.uint16), njit(lambda code: decoded(code))
    assert [read(code) for code in codes] == leg_table.decode(codes).tolist()


@pytest.mark.parametrize("solver", ["sta", "search"])
def test_a_table_of_codes_gives_as_good_a_plan_with_exact_figures_and_a_true_bound(solver, monkeypatch):
    floor = MapFloor(Grid(np.random.default_rng(0).random((80, 80)) < 0.1, 0.3), "euclidean")
    problem = generate(4, 40, floor=floor)
    settings = {"weights": (1, 0), "iterations": 100_000} if solver == "search" else {"weights": (1, 0)}
    exact = solve(problem, solver, **settings)
    with monkeypatch.context() as patch:
        patch.setattr(leg_table, "MAX_EXACT_ENTRIES", 0)
        patch.setattr(leg_table, "_BLOCK", 600)
        assert Costs.of(problem).table.codes.shape == (44, 40)
        coded = solve(problem, solver, **settings)
    assert coded.travel == evaluate(problem, coded.routes).travel == pytest.approx(exact.travel, rel=0.02)
    assert 0.999 * exact.lower_bound < coded.lower_bound <= exact.lower_bound


def test_with_deadlines_or_batteries_legs_are_never_rounded(monkeypatch):
    monkeypatch.setattr(leg_table, "MAX_EXACT_ENTRIES", 0)
    plain = generate(1, 3, floor=MapFloor(Grid(np.zeros((80, 80), bool), 0.3), "euclidean"))
    due = replace(plain, tasks=[replace(task, deadline=99) for task in plain.tasks])
    charged = replace(plain, robots=[replace(plain.robots[0], battery=1, range=999)])
    for problem, is_exact in (plain, False), (due, True), (charged, True):
        costs = Costs.of(problem)
        assert (costs.leg_matrix() == costs.floor.table(costs.ends, costs.pods)).all() == is_exact
