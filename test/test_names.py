import pytest

from opmatsp_ros.errors import InputError
from opmatsp_ros.names import topic_name, topic_names


@pytest.mark.parametrize(
    ("robot", "name"),
    [
        ("r0", "r0"),
        ("tb_1", "tb_1"),
        ("agv-3", "agv_3"),
        ("12", "robot_12"),
        ("_x", "robot__x"),
        ("hall/ä 1", "hall___1"),
    ],
)
def test_an_id_maps_to_its_documented_name(robot, name):
    assert topic_name(robot) == name


def test_two_ids_with_one_name_are_refused():
    assert topic_names(["a-1", "a-1", "7"]) == {"a-1": "a_1", "7": "robot_7"}
    with pytest.raises(InputError, match=r"'a-1' and 'a\.1'"):
        topic_names(["a-1", "a.1"])


@pytest.mark.parametrize("robot", ["", "r" * 101])
def test_an_id_that_cannot_name_a_topic_is_refused(robot):
    with pytest.raises(InputError, match="1 to 100 characters"):
        topic_name(robot)
