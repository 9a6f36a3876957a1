"""The solver node over real DDS."""

import math
import os
import random
import signal
from importlib.util import find_spec
from pathlib import Path

import pytest
from geometry_msgs.msg import Point
from nav_msgs.msg import OccupancyGrid
from opmatsp_ros.msg import Exclusion, Robot, Route, Task
from opmatsp_ros.srv import AssignTasks
from support.ros_harness import Ros

from opmatsp_ros.nodes.common import qos
from opmatsp_ros.solvers import SOLVER_NAMES

Code = AssignTasks.Response
GAS = {"ga", "ega", "sega", "sga", "studga", "awga", "nsga2", "nsga2_archive", "nsga3"}


def at(x, y=0):
    return Point(x=float(x), y=float(y))


def move(name, pod, target, **fields):
    return Task(id=name, kind=Task.MOVE, pod=pod, target=target, **fields)


# On a line. `a` alone drives 1 + 1 empty and ends at 6. With `b` on `far`, travel is 1 + 3, ending at 5.
ROBOTS = [Robot(id="a", position=at(0)), Robot(id="b", position=at(7))]
TASKS = [move("near", at(1), at(3)), move("far", at(4), at(6))]


def assign(ros, **fields):
    return ros.call(AssignTasks, "assign_tasks", **{"robots": ROBOTS, "tasks": TASKS} | fields)


def assign_in_a_hurry(ros, **fields):
    """With a short time limit, a busy machine can make any solver overrun. Ask until it does not."""
    return ros.until(lambda: not (reply := assign(ros, **fields)).error_msg and reply)


def routes(plan):
    return {route.robot: list(route.tasks) for route in plan.routes}


def endless(time_limit):
    """A request that `search` cannot prove, and so works on until its time is up."""
    rng = random.Random(1)

    def anywhere():
        return at(rng.uniform(0, 100), rng.uniform(0, 100))

    return AssignTasks.Request(
        robots=[Robot(id=f"r{i}", position=anywhere()) for i in range(7)],
        tasks=[move(f"t{i}", anywhere(), anywhere()) for i in range(150)],
        solver="search",
        makespan_weight=1.0,
        time_limit=time_limit,
    )


def planned(reply):
    return sorted(task for route in reply.plan.routes for task in route.tasks)


def status(pid):
    """The fields of /proc/PID/stat after the name, or those of a zombie if it is gone."""
    try:
        return Path(f"/proc/{pid}/stat").read_text().rpartition(")")[2].split()
    except OSError:
        return ["Z", "0"]


def alive(pid):
    return status(pid)[0] != "Z"


def workers(node):
    pids = (int(name) for name in os.listdir("/proc") if name.isdigit())
    return [pid for pid in pids if status(pid)[1] == str(node.pid) and alive(pid)]


def bytes_written(pid):
    return int(Path(f"/proc/{pid}/io").read_text().split("wchar:")[1].split()[0])


def start_solving(ros, node, time_limit):
    """Return a call and its worker, once that has sent the node a plan."""
    client = ros.client(AssignTasks, "assign_tasks")
    before = {pid: bytes_written(pid) for pid in workers(node)}
    call = client.call_async(endless(time_limit))
    return call, ros.until(lambda: [pid for pid in before if bytes_written(pid) > before[pid] + 1000])[0]


@pytest.fixture(scope="module")
def served(tmp_path_factory):
    with Ros(tmp_path_factory.mktemp("solver")) as ros:
        ros.solver = ros.start("solver", preload=["all"], time_limit=30, **{"ga.generations": 20})
        assign(ros)
        yield ros


def test_the_weights_decide_the_plan(served):
    short, quick = assign(served, travel_weight=1.0), assign(served, makespan_weight=1.0)
    assert (short.error_code, short.error_msg) == (Code.NONE, "")
    assert routes(short.plan) == {"a": ["near", "far"], "b": []}
    assert (short.plan.travel, short.plan.makespan, short.plan.sum_of_cost, short.plan.delay) == (2, 6, 6, 9)
    assert routes(quick.plan) == {"a": ["near"], "b": ["far"]}
    assert (quick.plan.objective, quick.plan.optimal, quick.plan.header.frame_id) == (5, True, "map")


def test_the_reply_warns_of_a_point_left_out_and_of_a_pod_that_two_tasks_fetch(served):
    picks = [Task(id=name, kind=Task.PICK, pod=at(2), station=at(9)) for name in ("one", "two")]
    reply = assign(served, tasks=[Task(id="vague", kind=Task.PICK, pod=at(1)), *picks])
    assert reply.error_code == Code.NONE and len(planned(reply)) == 3
    left_out, shared = reply.warnings
    assert "task 'vague': its station is (0, 0)" in left_out and "'one', 'two' at (2, 0)" in shared
    assert assign(served).warnings == []


def test_an_excluded_robot_does_not_get_the_task(served):
    reply = assign(served, travel_weight=1.0, exclusions=[Exclusion(task="near", robots=["a"])])
    assert "near" in routes(reply.plan)["b"]


def test_three_zero_weights_mean_the_defaults(served):
    assert assign(served).plan.objective == 2 + 2 * 6 == 4 + 2 * 5


def test_every_robot_is_used_on_request(served):
    assert assign(served, travel_weight=1.0, use_every_robot=True).plan.travel == 4


def test_pareto_returns_the_front(served):
    assert [(plan.travel, plan.makespan) for plan in assign(served, pareto=True).front] == [(2, 6), (4, 5)]


def test_a_plan_is_never_worse_than_the_initial_routes(served):
    request = endless(0.5)
    fields = {name: getattr(request, name) for name in ("robots", "tasks", "solver", "makespan_weight")}
    good = assign_in_a_hurry(served, **fields, time_limit=0.5).plan
    rushed = assign_in_a_hurry(served, **fields, time_limit=1e-4, initial_routes=good.routes)
    assert rushed.plan.makespan <= good.makespan + 1e-9
    assert len(planned(rushed)) == 150


@pytest.mark.parametrize("name", SOLVER_NAMES)
def test_each_solver_answers_under_its_own_name(served, name):
    library = "geatpy" if name in GAS else "gurobipy" if "gurobi" in name else "numpy"
    if find_spec(library) is None:
        reply = assign(served, solver=name)
        assert (reply.error_code, "pip install" in reply.error_msg) == (Code.INVALID_REQUEST, True)
        return
    reply = assign_in_a_hurry(served, solver=name, makespan_weight=1.0, time_limit=1.0)
    assert reply.plan.makespan == 5
    assert reply.plan.solver.startswith({"auto": ("search", "exact", "auto"), "ga": "ega"}.get(name, name))


def test_tasks_that_nobody_may_take_are_listed_and_the_rest_planned(served):
    reply = assign(served, tasks=[*TASKS, move("heavy", at(1), at(2), needs=["crane"])])
    assert (planned(reply), reply.plan.unassigned) == (["far", "near"], ["heavy"])
    assert assign(served, robots=[]).plan.unassigned == ["near", "far"]
    assert routes(assign(served, tasks=[]).plan) == {"a": [], "b": []}


@pytest.mark.parametrize(
    ("fields", "cause"),
    [
        ({"tasks": [Task(id="t")]}, "task 't': kind 0"),
        ({"tasks": [TASKS[0], TASKS[0]]}, "duplicate id"),
        ({"tasks": [move("t", at(math.nan), at(1))]}, "task 't': pod x"),
        ({"robots": [Robot(id="r", speed=0.0)]}, "robot 'r': speed"),
        ({"robots": [Robot()]}, "id must be"),
        ({"robots": [Robot(id="r")] * 2001}, "limit of 2,000"),
        ({"solver": "magic"}, "'magic' is not one of"),
        ({"travel_weight": -1.0}, "travel weight"),
        ({"delay_weight": math.nan}, "delay weight"),
        ({"time_limit": -1.0}, "time limit"),
        ({"time_limit": math.inf}, "time limit"),
        ({"time_limit": 601.0}, "max_time_limit"),
        ({"solver": "ilp", "delay_weight": 1.0}, "no delay term"),
        ({"initial_routes": [Route(robot="a"), Route(robot="a")]}, "two routes"),
    ],
)
def test_a_bad_request_gets_a_code_and_its_cause(served, fields, cause):
    reply = assign(served, **fields)
    assert reply.error_code == Code.INVALID_REQUEST
    assert cause in reply.error_msg


def test_a_solver_on_another_floor_refuses(served):
    assert assign(served, floor_id="manhattan").error_code == Code.NONE
    assert assign(served, floor_id="euclidean").error_code == Code.WRONG_FLOOR


def test_a_burst_of_callers_each_get_their_own_plan(served):
    client = served.client(AssignTasks, "assign_tasks")
    requests = [AssignTasks.Request(robots=ROBOTS, tasks=[move(f"t{i}", at(1), at(2))]) for i in range(40)]
    calls = [client.call_async(request) for request in requests]
    served.until(lambda: all(call.done() for call in calls))
    assert [planned(call.result()) for call in calls] == [[f"t{i}"] for i in range(40)]


def test_a_short_call_overtakes_a_long_one_and_a_crash_returns_the_best_plan_so_far(ros):
    node = ros.start("solver", threads=1, time_limit=60)
    first, first_worker = start_solving(ros, node, 300.0)
    assert assign(ros).error_code == Code.NONE
    assert not first.done()

    # With both workers taken, a third caller is still answered.
    os.kill(first_worker, signal.SIGSTOP)
    second, second_worker = start_solving(ros, node, 300.0)
    assert assign(ros, time_limit=0.01).error_code == Code.BUSY

    os.kill(first_worker, signal.SIGKILL)
    ros.until(first.done)
    assert (first.result().error_code, len(planned(first.result()))) == (Code.NONE, 150)
    assert "died" in first.result().error_msg
    assert assign(ros).error_code == Code.NONE
    assert not second.done()

    # One worker is idle now, and one deep in compiled code.
    orphans = workers(node)
    assert len(orphans) == 2 and second_worker in orphans
    node.kill()
    ros.until(lambda: not any(map(alive, orphans)))


def test_a_worker_that_hangs_is_killed_and_replaced_and_its_caller_answered(ros):
    node = ros.start("solver", workers=1, threads=1, time_limit=60)
    call, hung = start_solving(ros, node, 3.0)
    os.kill(hung, signal.SIGSTOP)
    ros.until(call.done)
    assert (call.result().error_code, len(planned(call.result()))) == (Code.NONE, 150)
    assert "overran" in call.result().error_msg
    ros.until(lambda: not alive(hung))
    assert assign(ros).error_code == Code.NONE

    # One that hangs before it has any plan costs its caller only the time limit.
    (replacement,) = workers(node)
    os.kill(replacement, signal.SIGSTOP)
    assert assign(ros, time_limit=0.01).error_code == Code.TIMEOUT

    assert node.interrupt() == 0
    assert not alive(replacement)
    assert "Traceback" not in node.log


def test_the_map_comes_from_a_latched_topic_and_follows_it(ros):
    def grid(rows, frame="map"):
        message = OccupancyGrid(data=[100 * (cell == "#") for row in rows for cell in row])
        message.header.frame_id = frame
        message.info.width, message.info.height, message.info.resolution = len(rows[0]), len(rows), 1.0
        return message

    def travel():
        robots, tasks = [Robot(id="a", position=at(0.5, 0.5))], [move("t", at(2.5, 0.5), at(2.5, 1.5))]
        return assign(ros, robots=robots, tasks=tasks).plan.travel

    maps = ros.publisher(OccupancyGrid, "map", qos.LATCHED)
    maps.publish(grid([".#.", ".#.", "..."]))
    node = ros.start("solver", map_topic="map", workers=1, solver="sta", time_limit=30)
    assert travel() == 6
    (old_worker,) = workers(node)

    maps.publish(grid(["...", "...", "..."], frame="odom"))
    ros.until(lambda: "frame is 'odom'" in node.log)
    maps.publish(grid([".#.", "...", "..."]))
    ros.until(lambda: not alive(old_worker))
    assert travel() == 4


@pytest.mark.parametrize(
    ("parameters", "cause"),
    [
        ({"solver": "magic"}, "'magic' is not one of"),
        ({"workers": 0}, "'workers' must be"),
        ({"map": "missing.yaml", "workers": 1}, "missing.yaml"),
    ],
)
def test_a_bad_parameter_ends_the_node_with_one_line(ros, parameters, cause):
    node = ros.start("solver", **parameters)
    assert node.wait() == 2
    (line,) = node.log.splitlines()
    assert cause in line
