import pytest
from geometry_msgs.msg import Point
from hypothesis import given
from hypothesis import strategies as st
from rclpy.serialization import deserialize_message, serialize_message
from rclpy.validate_topic_name import validate_topic_name

from opmatsp_ros import msg
from opmatsp_ros.errors import InputError
from opmatsp_ros.model import Problem, Robot, Task, evaluate
from opmatsp_ros.names import topic_name
from opmatsp_ros.nodes.common import convert


def sent(message):
    return deserialize_message(serialize_message(message), type(message))


def test_a_robot_survives_the_wire():
    robot = Robot("agv-3", (1, -2.5), speed=2, ready_in=7, capabilities=["lift", "cold"])
    assert convert.robot_from_message(sent(convert.robot_to_message(robot))) == robot


@pytest.mark.parametrize(
    "task",
    [
        Task("a", "pick", (1, 2), station=(0, 0)),
        Task("ü", "replenish", (1, 2), station=(3, 4), handling_time=5, priority=0),
        Task("c", "move", (0, 0), target=(3, 4), needs=["lift"], pod_id="P17"),
    ],
)
def test_a_task_survives_the_wire(task):
    assert convert.task_from_message(sent(convert.task_to_message(task))) == task


def test_a_forgotten_kind_is_refused():
    with pytest.raises(InputError, match=r"task 't': kind 0 is not one of 1 \(pick\)"):
        convert.task_from_message(msg.Task(id="t"))


def test_a_move_with_only_a_station_is_not_sent_to_the_origin():
    with pytest.raises(InputError, match="takes a target, not a station"):
        convert.task_from_message(msg.Task(id="t", kind=msg.Task.MOVE, station=Point(x=3.0)))


def test_a_plan_carries_the_costs_of_each_route_and_why_a_task_is_left():
    robots = [Robot("a", (0, 0), speed=2), Robot("idle", (9, 9))]
    tasks = [
        Task("t", "pick", (4, 0), station=(4, 3)),
        Task("u", "move", (1, 1), target=(2, 2), needs=["arm"]),
    ]
    plan = sent(convert.plan_to_message(evaluate(Problem(robots, tasks), {"a": ["t"]})))
    assert [(r.robot, r.tasks, r.travel, r.sum_of_cost, r.finish) for r in plan.routes] == [
        ("a", ["t"], 4, 10, 5),
        ("idle", [], 0, 0, 0),
    ]
    assert (plan.travel, plan.makespan, plan.unassigned) == (4, 5, ["u"])
    assert "arm" in plan.unassigned_reasons[0]


@given(st.text(min_size=1, max_size=100))
def test_ros_accepts_the_topic_name_of_any_id(robot):
    assert validate_topic_name(f"{topic_name(robot)}/task_list")
