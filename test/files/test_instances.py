import json
import re

import pytest
from support import FIXTURES

from opmatsp_ros import load
from opmatsp_ros.errors import InputError
from opmatsp_ros.files import load_tasks, text
from opmatsp_ros.files.instance import format_instance
from opmatsp_ros.model import Costs, Robot, Task

RELEASED = FIXTURES / "instance-1.0.yaml"
PICK = "id: t, kind: pick, pod: [1, 2]"


@pytest.fixture
def instance(tmp_path):
    def write(content, name="wave.yaml", encoding="utf-8"):
        (tmp_path / name).write_bytes(content.encode(encoding))
        return tmp_path / name

    return write


def test_the_instance_file_of_release_1_0_still_opens():
    problem = load(RELEASED)
    assert problem.robots == (Robot("007", (0, 0), speed=2, ready_in=3, capabilities=["lift"]),)
    assert problem.tasks == (
        Task("no", "pick", (1, 0), station=(4, 0), handling_time=5, priority=2, needs=["lift"]),
        Task("t1", "replenish", (0, 2), station=(4, 2), pod_id="P17", release=30),
        Task("t2", "move", (0, 0), target=(4, 0)),
    )
    assert (problem.floor.metric, problem.floor.robot_radius) == ("euclidean", 0.25)
    # The mask shuts the bottom aisle, so t1 goes round the shelf, and cuts no corner of it.
    assert Costs.of(problem).own.tolist() == [2 * 3, 2 * (2 + 4 + 2), 4]


@pytest.mark.parametrize("name", ["copy.json", "copy.yaml"])
def test_a_saved_instance_reads_back_the_same(tmp_path, instance, name):
    problem = load(RELEASED)
    floor = {"metric": "euclidean", "map": RELEASED.with_suffix(".map"), "robot_radius": 0.25}
    copy = load(instance(format_instance(problem, floor, tmp_path), name))
    assert (copy.robots, copy.tasks) == (problem.robots, problem.tasks)
    assert (copy.floor.grid.blocked == problem.floor.grid.blocked).all()


@pytest.mark.parametrize("name", ["wave.json", "wave.yaml", "wave.txt"])
@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"])
@pytest.mark.filterwarnings("ignore:.*Windows-1252")
def test_json_and_yaml_read_the_same_in_every_encoding(instance, name, encoding):
    document = {"robots": [{"id": "Kühl", "position": {"x": 1e-5, "y": 2, "z": 0}}], "tasks": []}
    content = json.dumps(document, ensure_ascii=False, indent=1).replace("\n", "\r\n")
    assert load(instance(content, name, encoding)).robots == (Robot("Kühl", (1e-5, 2)),)


@pytest.mark.parametrize(
    "spelt", ["007", "no", "On", "null", "1.10", "1e3", "0x1F", "12:30", "2025-03-01", "1_0"]
)
def test_a_yaml_id_keeps_its_spelling(instance, spelt):
    robots = load(instance(f"robots:\n- id: {spelt}\n  position: [010, 0]\ntasks:")).robots
    assert robots == (Robot(spelt, (10, 0)),)


def test_a_json_number_is_an_id_as_it_was_spelt(instance):
    content = '{"tasks": [{"id": 1.10, "kind": "Move", "pod": [0, 0], "target": [1, 1],'
    content += '"pod_id": 17, "station": null}]}'
    assert load_tasks(instance(content, "a.json")) == [
        Task("1.10", "move", (0, 0), target=(1, 1), pod_id="17")
    ]


def test_yaml_anchors_and_merges_are_followed(instance):
    content = "robots:\n- &a {id: a, position: &p [1, 2], speed: 3}\n"
    content += "- {id: b, <<: *a}\n- {id: c, position: *p}\ntasks: []"
    assert load(instance(content)).robots == (
        Robot("a", (1, 2), 3),
        Robot("b", (1, 2), 3),
        Robot("c", (1, 2)),
    )


def test_keywords_replace_the_keys_of_the_file(instance):
    robots = instance("id,x,y\nnew,1,1", "robots.csv")
    problem = load(RELEASED, robots=robots, metric="manhattan", robot_radius=0)
    assert problem.robots == (Robot("new", (1, 1)),) and len(problem.tasks) == 3
    assert (problem.floor.metric, problem.floor.robot_radius) == ("manhattan", 0)


@pytest.mark.parametrize(
    ("content", "message"),
    [
        ("version: 2\nnovelty: 1", "version 2 is newer"),
        ("robot: []", "unknown key 'robot' in the file; did you mean 'robots'?"),
        ("robots: []", "no tasks are given"),
        ("metric: taxi", "metric 'taxi' is not one of"),
        ("robot_radius: -1", "robot_radius must be 0 or more"),
        ("robots: []\ntasks: []\nkeepout: k.yaml", "needs a map"),
        ("robots: []\ntasks: []\nmap: gone.yaml", "gone.yaml: cannot be read"),
        ("robots: []\ntasks: []\nmap: floor.pgm", "a map is a Nav2 .yaml file"),
        ("image: floor.pgm", "pass it as --map"),
        ("tasks: {a: 1}", "tasks must be a list"),
        ("tasks: [3]", "task number 1: the task must be a mapping"),
        ("tasks: [{kind: pick}]", "task number 1: id is missing"),
        ("tasks: [{id: t7, kind: pik, pod: [0, 0]}]", "task 't7': kind 'pik' is not one of pick, replenish"),
        (f"tasks: [{{{PICK}}}]", "task 't': a pick task needs a station"),
        (f"tasks: [{{{PICK}, staton: [1, 1]}}]", "task 't': unknown key 'staton'"),
        (f"tasks: [{{{PICK}, station: [1,5, 2]}}]", "task 't': station must be a point"),
        (f"tasks: [{{{PICK}, station: {{x: 1}}}}]", "task 't': station must be a point"),
        (f"tasks: [{{{PICK}, station: [.nan, 2]}}]", "task 't': station x must be a number"),
        (f"tasks: [{{{PICK}, station: [1e999, 2]}}]", "task 't': station x inf is not a finite number"),
        (f"tasks: [&t {{{PICK}, station: [1, 2]}}, *t]", "task 't': duplicate id"),
        ("robots: [{id: r, position: [0, 0], speed: 0}]", "robot 'r': speed must be greater than 0"),
        ("tasks: []\ntasks: []", "line 2: key 'tasks' is given twice"),
        ("tasks:\n\t- a", "line 2: not valid YAML: indent with spaces"),
        ("tasks: []\n---\nrobots: []", "line 2: a second YAML document"),
        ("tasks: !!python/object/apply:os.getcwd []", "line 1: the tag"),
        ("tasks: &a [*a]", "line 1: alias *a has no finished anchor"),
        ("\n", "the file is empty"),
        ("- 1", "the file must be a mapping"),
        ('{"tasks": [{"id": "t", "pod": 1, "pod": 2}]}', "key 'pod' is given twice in the entry 't'"),
        ('{"tasks": [],\n}', "not valid JSON: a comma stands before"),
        ('{"tasks":\n[', "line 2: not valid JSON: the file ends too early"),
        ('{"robots": [{"id": "r", "position": [NaN, 0]}]}', "robot 'r': position x nan is not a finite"),
        ('{"robots": [{"id": "r", "position": [true, 0]}]}', "robot 'r': position x must be a number"),
        ('{"robots": [{"id": "\\ud800", "position": [0, 0]}]}', "half of a Unicode character"),
    ],
)
def test_an_invalid_instance_is_refused_with_the_place_and_the_cause(instance, content, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(instance(content, "wave"))


@pytest.mark.parametrize("name", ["deep.json", "deep.yaml"])
@pytest.mark.parametrize("depth", [17, 200_000])
def test_deep_nesting_is_refused(instance, name, depth):
    with pytest.raises(InputError, match="limit of 16 levels"):
        load(instance("[" * depth + "]" * depth, name))


def test_aliases_that_multiply_are_refused(instance):
    lines = ["a0: &a0 [x, x]", *(f"a{i}: &a{i} [{f'*a{i - 1}, ' * 9}]" for i in range(1, 12))]
    with pytest.raises(InputError, match="line 7: aliases repeat more than the limit"):
        load(instance("\n".join(lines)))


def test_a_file_past_the_size_limit_is_refused(tmp_path):
    with (tmp_path / "big.json").open("wb") as file:
        file.truncate(text.MAX_BYTES + 1)
    with pytest.raises(InputError, match="larger than the limit of 64 MiB"):
        load(tmp_path / "big.json")


def test_a_height_is_dropped_with_a_warning(instance):
    content = (
        "tasks: []\nrobots: [{id: up, position: {x: 1, y: 2, z: 3}}, {id: b, position: {x: 1, y: 2, z: 0}}]"
    )
    with pytest.warns(UserWarning, match="z has no effect in 'up', since"):
        assert load(instance(content)).robots[0].position == (1, 2)
