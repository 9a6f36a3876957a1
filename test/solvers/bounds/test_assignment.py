import math

import numpy as np
import pytest
from hypothesis import assume, given, settings
from scipy.optimize import linear_sum_assignment
from support.strategies import problems

from opmatsp_ros.clock import Deadline
from opmatsp_ros.model import Costs
from opmatsp_ros.solvers.bounds import relax
from opmatsp_ros.solvers.common.legs import legs_of


@settings(max_examples=150)
@given(problems(max_robots=6, max_tasks=60))
def test_the_bound_is_scipys_assignment_optimum_and_the_prices_prove_it(problem):
    costs = Costs.of(problem)
    assume(costs.n)
    relaxation = relax(legs_of(costs), Deadline(math.inf))
    legs = costs.leg_matrix()
    legs[costs.n :][~costs.allowed()] = np.inf
    with_loops = legs[linear_sum_assignment(legs)].sum()
    np.fill_diagonal(legs, np.inf)
    without_loops = legs[linear_sum_assignment(legs)].sum()

    assert with_loops - 1e-7 <= relaxation.bound <= without_loops + 1e-7
    if len(np.unique(costs.pods, axis=0)) == costs.n and len(np.unique(costs.ends, axis=0)) == len(
        costs.ends
    ):
        assert relaxation.bound == pytest.approx(without_loops)
    assert (legs - relaxation.node_price[:, None] - relaxation.task_price).min() > -1e-7
    assert relaxation.node_price.max() <= 0
    assert relaxation.node_price.sum() + relaxation.task_price.sum() == pytest.approx(
        relaxation.bound, abs=1e-7
    )
