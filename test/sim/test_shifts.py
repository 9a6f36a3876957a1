from dataclasses import replace

import pytest
from support.batteries import lowest_charges

from opmatsp_ros.sim.generate import generate
from opmatsp_ros.sim.shifts import with_batteries, with_deadlines
from opmatsp_ros.sim.simulate import simulate


@pytest.mark.parametrize(
    ("traffic", "hold_ups", "load"), [(False, 0, 0.5), (False, 0.2, 1.5), (True, 0.1, 0.8)]
)
def test_both_fleets_do_a_shift_above_their_reserve(traffic, hold_ups, load):
    problem = with_batteries(generate(4, 50, seed=2, size=(20, 12), load=load), 300, chargers=2)
    problem = replace(problem, reserve=0.15)
    for result in simulate(problem, traffic=traffic, hold_ups=hold_ups).to_dict(problem).values():
        assert len(result["log"]) == 50
        assert len(result["charges"]) >= 3
        lowest = min(lowest_charges(problem, result).values())
        assert lowest >= 0.15
        assert result["lowest_charge"] == pytest.approx(lowest, abs=1e-6)


@pytest.mark.parametrize("traffic", [False, True])
def test_no_pod_is_picked_up_early_and_the_allocator_keeps_deadlines_that_sta_misses(traffic):
    problem = with_deadlines(generate(3, 30, seed=4, size=(20, 12), load=1.1), slack=70, seed=4)
    tasks = [
        replace(t, release=0, not_before=t.release + 400, deadline=t.deadline + 400) for t in problem.tasks
    ]
    by_id, comparison = (
        {task.id: task for task in tasks},
        simulate(replace(problem, tasks=tasks), traffic=traffic),
    )
    for run in comparison.allocator, comparison.sta:
        assert len(run.log) == 30
        assert all(done.pickup >= by_id[done.task].not_before for done in run.log)
        overruns = {done.task: done.finish - by_id[done.task].deadline for done in run.log}
        assert run.late == {task: seconds for task, seconds in overruns.items() if seconds > 0}
    assert comparison.allocator.lateness < 0.7 * comparison.sta.lateness
