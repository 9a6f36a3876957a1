import pytest
import rclpy
from rclpy.parameter import Parameter

from opmatsp_ros.errors import InputError
from opmatsp_ros.nodes.common.parameters import Parameters


def declared(ros, typed, default):
    node = rclpy.create_node("n", context=ros.node.context, cli_args=["--ros-args", "-p", f"x:={typed}"])
    try:
        return Parameters(node).declare("x", default, "")
    finally:
        node.destroy_node()


def test_what_people_type_gets_the_type_of_the_default(ros):
    for typed, default, value in [
        ("2", 1.0, 2.0),
        ("3.0", 1, 3),
        ("12", "", "12"),
        ("[]", ["a"], []),
        ("['']", ["a"], []),
        ("[12, 13]", [], ["12", "13"]),
        ("[a, b]", [], ["a", "b"]),
        ("a", [], ["a"]),
    ]:
        result = declared(ros, typed, default)
        assert (result, type(result)) == (value, type(value))


def test_a_value_of_another_kind_is_refused_by_name(ros):
    for typed, default in [("soon", 1.0), ("true", 1.0), ("2.5", 1), ("1", False), ("1.10", ""), ("[]", 1.0)]:
        with pytest.raises(InputError, match="parameter 'x' must be"):
            declared(ros, typed, default)


def test_only_changeable_parameters_change_and_only_to_accepted_values(ros):
    applied = {}

    def apply(changes):
        if changes["window"] < 0:
            raise InputError("too small")
        applied.update(changes)

    def change(name, value):
        return ros.node.set_parameters([Parameter(name, value=value)])[0]

    parameters = Parameters(ros.node)
    parameters.declare("window", 1.0, "", changeable=True)
    parameters.declare("map", "", "")
    parameters.on_change(apply)
    assert change("window", 2).successful
    assert change("window", -1).reason == "too small"
    assert "must be a number" in change("window", "x").reason
    assert not change("map", "other.yaml").successful
    assert applied == {"window": 2.0}
    assert ros.node.get_parameter("window").value == 2
