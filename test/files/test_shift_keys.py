import json

import pytest

from opmatsp_ros import InputError, load
from opmatsp_ros.files import load_tasks
from opmatsp_ros.files.instance import format_instance
from opmatsp_ros.model.problem import After
from opmatsp_ros.sim.generate import generate
from opmatsp_ros.sim.shifts import with_batteries, with_deadlines

TASKS = "id,kind,pod_x,pod_y,target_x,target_y"


def written(folder, name, text):
    (folder / name).write_text(text)
    return folder / name


def tables(folder, robots="id,x,y\nr,0,0", tasks=f"{TASKS}\nt,move,1,1,2,2"):
    return load(robots=written(folder, "r.csv", robots), tasks=written(folder, "t.csv", tasks))


def test_a_generated_shift_is_read_back_whole(tmp_path):
    problem = with_batteries(with_deadlines(generate(3, 8), 30), 500)
    assert load(written(tmp_path, "shift.json", format_instance(problem, {}, None))) == problem


def test_tables_have_the_keys_as_columns_and_a_charge_may_be_in_per_cent(tmp_path):
    robots = "id;x;y;Battery;Range (m);charge time\nr;0;0;80,5 %;4000;800\ns;0;1;0,5;4000;800\nmains;1;1;;;"
    problem = tables(
        tmp_path, robots, f"{TASKS},Not before (s),deadline\nt,move,1,1,2,2,60,300\nu,move,1,1,2,2,,"
    )
    assert [(r.battery, r.range, r.charge_time) for r in problem.robots] == [
        (0.805, 4000, 800),
        (0.5, 4000, 800),
        (None,) * 3,
    ]
    assert [(t.not_before, t.deadline) for t in problem.tasks] == [(60, 300), (0, None)]


@pytest.mark.parametrize(
    ("columns", "cells"),
    [("deadline", "Friday"), ("deadline", "2030-01-31 15:00"), ("not_before", "-5"), ("deadline (h)", "2")],
)
def test_a_column_of_a_table_that_the_first_release_read_is_ignored_whole_if_it_cannot_be_read(
    tmp_path, columns, cells
):
    with pytest.warns(UserWarning, match="ignored the column"):
        problem = tables(tmp_path, tasks=f"{TASKS},{columns}\nt,move,1,1,2,2,7\nu,move,1,1,2,2,{cells}")
    assert not any(task.is_timed for task in problem.tasks)


@pytest.mark.parametrize(
    "columns_and_cells", ["battery\nr,0,0,0.8", "battery,range\nr,0,0,80,900", "battery,range\nr,0,0,1,long"]
)
def test_so_is_a_battery_that_cannot_be_used(tmp_path, columns_and_cells):
    with pytest.warns(UserWarning, match="ignored the column"):
        assert not tables(tmp_path, f"id,x,y,{columns_and_cells}").has_batteries


def instance(folder, **times):
    task = {"id": "t", "kind": "move", "pod": [0, 0], "target": [1, 1], **times}
    return written(folder, "tasks.json", json.dumps({"robots": [], "tasks": [task]}))


@pytest.mark.parametrize(
    "spelt", ["2030-01-01T01:00+01:00", "2030-01-01 00:00:00.000Z", "2029-12-31T19:00:00-0500"]
)
def test_for_an_allocator_a_date_is_a_moment_and_a_number_counts_from_submission(tmp_path, spelt):
    (task,) = load_tasks(instance(tmp_path, not_before=60, deadline=spelt))
    assert (type(task.not_before), task.not_before) == (After, 60)
    assert (type(task.deadline), task.deadline) == (float, (60 * 365 + 15) * 86_400)


def test_a_date_is_refused_where_times_count_from_the_start_and_a_bad_one_everywhere(tmp_path):
    with pytest.raises(InputError, match="task 't': deadline must be seconds from the start, not '2030"):
        load(instance(tmp_path, deadline="2030-01-01T00:00Z"))
    with pytest.raises(InputError, match=r"or a date and time such as .*, not '2030-02-31T00:00'"):
        load_tasks(instance(tmp_path, deadline="2030-02-31T00:00"))


def test_a_column_in_per_cent_is_read_so(tmp_path):
    problem = tables(tmp_path, "id,x,y,Battery (%),range\nr,0,0,30,900\ns,1,1,1,900\nmains,2,2,,")
    assert [robot.battery for robot in problem.robots] == [0.3, 0.01, None]
