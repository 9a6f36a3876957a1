from concurrent.futures import ThreadPoolExecutor

import highspy
import numpy as np
import pytest
from scipy.optimize import linprog
from scipy.sparse import csr_matrix

from opmatsp_ros import solve
from opmatsp_ros.clock import Deadline
from opmatsp_ros.model import evaluate
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.solvers.exact.program import Program

# The first has more tasks than routes are listed for, so only HiGHS can close its gap.
PROOFS = {"exact": generate(3, 80, seed=1), "ilp-highs": generate(2, 7, seed=1)}


def prove(solver):
    return solve(PROOFS[solver], solver, weights=(1, 0), time_limit=30, threads=1)


def callers_run(threads):
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("threads", threads)
    highs.addVar(1, 2)
    return highs.run() == highspy.HighsStatus.kOk and linprog([1], bounds=(1, 2)).success


@pytest.mark.parametrize("solver", PROOFS)
@pytest.mark.parametrize("caller_first", [True, False])
@pytest.mark.filterwarnings("error:HiGHS")
def test_the_caller_may_use_highs_with_another_thread_count_before_and_after(solver, caller_first):
    def both():
        assert not caller_first or callers_run(3)
        assert prove(solver).optimal
        assert callers_run(3)

    with ThreadPoolExecutor(1) as unused_thread:
        unused_thread.submit(both).result()


@pytest.mark.parametrize("solver", PROOFS)
@pytest.mark.parametrize("method", ["run", "addRows", "setOptionValue"])
def test_a_failure_of_highs_is_named_and_leaves_a_valid_plan(monkeypatch, solver, method):
    monkeypatch.setattr(highspy.Highs, method, lambda *_: highspy.HighsStatus.kError)
    with pytest.warns(UserWarning, match="HiGHS failed"):
        plan = solve(PROOFS[solver], solver, weights=(1, 0), time_limit=0.5)
    assert evaluate(PROOFS[solver], plan.routes).travel == plan.travel


def test_a_program_that_lost_a_column_proves_nothing():
    program = Program(np.ones(1), np.ones(1))
    program.add_columns(np.array([5.0]), csr_matrix([[1.0]]))
    with pytest.warns(UserWarning, match="refused addCols"):
        program.add_columns(np.array([1.0]), csr_matrix([[1e30]]))
    assert program.solve_binary(10.0, Deadline(np.inf))[0] == -np.inf
