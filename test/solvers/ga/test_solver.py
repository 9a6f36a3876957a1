import math
import sys

import numpy as np
import pytest
from support import brute_force
from support.strategies import ALL_WEIGHTS, random_problem

from opmatsp_ros import GaSettings, Problem, Robot, Task, load, solve
from opmatsp_ros.errors import SolverRefusedError
from opmatsp_ros.model import Costs, Weights
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.solvers.common.job import Job
from opmatsp_ros.solvers.ga.evolution import Evolution
from opmatsp_ros.solvers.settings import Settings

geatpy = pytest.importorskip("geatpy")

TABLE_3 = {
    "ega": ("soea_psy_EGA_templet", "tour", 0.7, 0.5),
    "sega": ("soea_psy_SEGA_templet", "tour", 0.7, 0.5),
    "sga": ("soea_psy_SGA_templet", "rws", 0.7, 0.5),
    "studga": ("soea_psy_studGA_templet", "tour", 0.7, 0.5),
    "awga": ("moea_psy_awGA_templet", "tour", 1, 1),
    "nsga2": ("moea_psy_NSGA2_templet", "tour", 1, 1),
    "nsga2_archive": ("moea_psy_NSGA2_archive_templet", "tour", 1, 1),
    "nsga3": ("moea_psy_NSGA3_templet", "urs", 1, 1),
}
each_ga = pytest.mark.parametrize("name", TABLE_3)
SHORT = GaSettings(generations=15)


def algorithm(name, **options):
    settings = Settings(name, ga=GaSettings(**options))
    return Evolution(name, Job(Costs.of(generate(2, 4)), Weights(1, 1), settings, math.inf)).algorithm


@each_ga
def test_the_defaults_are_the_papers(name):
    template, selection, crossover, mutation = TABLE_3[name]
    ga = algorithm(name)
    assert (type(ga), ga.selFunc) == (getattr(geatpy, template), selection)
    assert [(type(one), one.XOVR) for one in ga.recOpers] == [(geatpy.Xovpmx, crossover)] * 2
    assert [(type(one), one.Pm) for one in ga.mutOpers] == [(geatpy.Mutinv, mutation)] * 2
    assert (ga.population.sizes, ga.MAXGEN) == (100, 5000)


def test_every_setting_reaches_the_template():
    ga = algorithm("nsga2", population=7, generations=9, crossover=0, mutation=0.25)
    assert (ga.population.sizes, ga.MAXGEN, ga.recOpers[1].XOVR, ga.mutOpers[0].Pm) == (7, 9, 0, 0.25)


@each_ga
def test_it_finds_the_optimum_of_tiny_problems_for_every_term(name):
    for seed, weights in enumerate(ALL_WEIGHTS * 2):
        problem = random_problem(seed, 1 + seed % 3, 1 + seed % 4)
        staffed = seed % 2 == 1 and bool(brute_force.all_terms(problem, True))
        plan = solve(problem, name, weights=weights, use_every_robot=staffed, ga=SHORT)
        assert plan.objective == pytest.approx(brute_force.optimum(problem, weights, staffed)), seed
        assert all(plan.routes.values()) or not staffed


@each_ga
def test_it_is_within_a_tenth_of_the_optimum_on_three_robots_and_ten_tasks(name, data):
    problem = load(data / "generated/uniform-3x10.json")
    for weights, optimum in ((1, 0), 58), ((0, 1), 130):
        assert (
            solve(problem, name, weights=weights, ga=GaSettings(generations=250)).objective <= 1.1 * optimum
        )


@each_ga
def test_a_seed_repeats_silently_and_leaves_numpys_generator_alone(name, capfd):
    import matplotlib.pyplot

    problem, ga = generate(4, 30), GaSettings(population=11, generations=5)
    np.random.seed(5)
    first, again, other = (solve(problem, name, seed=seed, ga=ga).routes for seed in (2**40, 2**40, 1))
    assert first == again != other
    assert np.random.random() == np.random.RandomState(5).random()
    assert capfd.readouterr() == ("", "") and not matplotlib.pyplot.get_fignums()


@each_ga
def test_a_population_in_which_all_tie_does_no_harm(name):
    problem = Problem([Robot("r", (0, 0))], [Task("t", "move", (0, 0), target=(0, 0))])
    assert solve(problem, name, ga=GaSettings(population=4, generations=5)).routes == {"r": ["t"]}


@each_ga
def test_a_seeded_run_or_one_with_initial_routes_starts_far_ahead_of_random_individuals(name):
    problem, once = generate(5, 60), {"weights": (1, 0), "ga": GaSettings(generations=2)}
    sta = solve(problem, "sta")
    assert solve(problem, name, **once).travel > sta.travel
    assert solve(problem, name, initial_routes=sta.routes, **once).travel <= sta.travel
    seeded = GaSettings(generations=2, seeded=True)
    assert solve(problem, name, weights=(1, 0), iterations=1000, ga=seeded).travel < sta.travel


@pytest.mark.parametrize("name", ["ga", "awga", "nsga2", "nsga2_archive", "nsga3"])
def test_the_front_of_a_tiny_problem_is_the_brute_force_front(name):
    problem = generate(2, 5, seed=2)
    plan = solve(problem, name, pareto=True, ga=GaSettings(generations=40))
    assert [(one.travel, one.makespan) for one in plan.front] == brute_force.front(problem)
    assert len(plan.front) > 2


def test_ga_is_ega_for_weights_and_nsga3_for_a_front():
    ran = [solve(generate(2, 4), "ga", pareto=pareto, ga=SHORT).solver for pareto in (False, True)]
    assert ran == ["ega", "nsga3"]


def test_the_time_limit_ends_a_run_that_would_take_days():
    plan = solve(generate(3, 10), "ga", time_limit=0.05, ga=GaSettings(generations=10**9))
    assert sum(map(len, plan.routes.values())) == 10


def test_without_geatpy_it_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "geatpy", None)
    with pytest.raises(SolverRefusedError, match="pip install geatpy"):
        solve(generate(2, 4), "sga")


def test_a_population_too_large_for_memory_is_refused():
    with pytest.raises(SolverRefusedError, match="smaller population"):
        solve(generate(2, 300), "ga", ga=GaSettings(population=10_000))


@pytest.mark.parametrize("name", ["sega", "nsga2"])
def test_copies_of_one_plan_do_not_take_over_the_population(name):
    np.random.seed(0)
    settings = Settings(name, ga=GaSettings(population=20, generations=150))
    evolution = Evolution(name, Job(Costs.of(generate(3, 10)), Weights(1, 0), settings, math.inf))
    _, population = evolution.algorithm.run()
    assert len(np.unique(population.ObjV, axis=0)) == 20
