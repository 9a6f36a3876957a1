"""Names in place of points, from every kind of input to every kind of output."""

import csv
import json
import pickle
from dataclasses import replace

import pytest
from support import ROOT
from support.graphs import RING, RING_EDGES, lane_floor

from opmatsp_ros import InputError, Location, Problem, Robot, Task, load, solve
from opmatsp_ros.cli.main import main
from opmatsp_ros.files import load_tasks
from opmatsp_ros.files.instance import format_instance
from opmatsp_ros.files.tables.reading import read_robots, read_tasks

PLACES = {"A-01-02": (4, 5), "A-02-05": (12, 8), "PACK-1": (0, 4), "DOCK": (20, 0)}


def write(path, text):
    path.write_text(text)
    return path


def test_names_give_the_plan_of_their_coordinates_and_come_back_in_it():
    def problem(at, **more):
        tasks = [
            Task("a", "pick", at("A-01-02"), at("PACK-1")),
            Task("b", "move", (9, 9), target=at("A-02-05")),
        ]
        return Problem([Robot("r", at("DOCK"))], tasks, **more)

    named, plain = problem(str, locations=PLACES), problem(PLACES.get)
    assert named.tasks == plain.tasks
    plans = [
        solve(each, "sta").to_dict() | {"solve_time": 0}
        for each in (pickle.loads(pickle.dumps(named)), plain)
    ]
    assert plans[0] == plans[1] | {
        "names": {"a": {"pod": "A-01-02", "station": "PACK-1"}, "b": {"target": "A-02-05"}}
    }


@pytest.mark.parametrize("others", [0, 5_000])
def test_an_unknown_name_is_refused_with_the_closest_and_with_the_other_unknown_ones(others):
    places = PLACES | {f"Z-{i:04}": (i, 0) for i in range(others)}
    tasks = [Task("a", "pick", "a-01-2", "PACK-1"), Task("b", "pick", "DOCK", "PAK")]
    with pytest.raises(
        InputError, match=r"task 'a': pod 'a-01-2' is not .* mean 'A-01-02'.*also unknown: 'PAK'"
    ):
        Problem([], tasks, locations=places)


def test_a_name_without_any_locations_says_how_to_write_a_point():
    with pytest.raises(InputError, match=r"robot 'r': position '1, 2' .* no locations are given.*\[x, y\]"):
        Problem([Robot("r", "1, 2")], [])


@pytest.mark.parametrize(
    ("locations", "message"),
    [
        ([Location("P", (0, 0)), Location("P", (1, 0))], "location 'P': duplicate name"),
        ([Location("P", (0, 0), "chargr")], "role 'chargr' is not one of charger, parking"),
        ({"P": "P"}, "location 'P': position 'P' is not a known location"),
        ("locations.csv", "must map names to points"),
    ],
)
def test_bad_locations_are_refused(locations, message):
    with pytest.raises(InputError, match=message):
        Problem([], [], locations=locations)


def test_a_location_may_be_a_graphs_node_and_wins_over_its_name_and_role():
    floor = lane_floor(RING, RING_EDGES, charger="B C")
    listed = [Location("HOME", "D", "parking"), Location("A", (5, 0)), Location("C", "C", "parking")]
    named = Problem([], [], floor, locations=listed).named
    assert (named.find("HOME"), named.find("A")) == (RING["D"], (5, 0))
    assert [[point.name for point in named.with_role(role)] for role in ("charger", "parking")] == [
        ["B"],
        ["HOME", "C"],
    ]


def test_an_instance_may_list_its_locations_or_name_a_table_and_is_written_back_whole(tmp_path):
    write(tmp_path / "places.csv", "Location;X;Y;Role\n007;1,5;2;Parking\n")
    rest = "robots: [{id: r, position: 007}]\ntasks: []"
    for form in "places.csv", "[{name: 007, position: [1.5, 2], role: parking}]":
        problem = load(write(tmp_path / "a.yaml", f"locations: {form}\n{rest}"))
        assert (problem.robots[0].position, problem.locations) == (
            (1.5, 2),
            (Location("007", (1.5, 2), "parking"),),
        )
    assert load(write(tmp_path / "b.json", format_instance(problem, {}, tmp_path))) == problem


@pytest.mark.parametrize("extra", [",pod,station,target\n{},P7,Pack,Rack", ",pod,Pod,position\n{},P7,P8,x"])
def test_a_table_that_release_1_read_gives_the_same_tasks_whatever_its_other_columns(tmp_path, extra):
    path = write(tmp_path / "t.csv", "id,kind,pod_x,pod_y,target_x,target_y" + extra.format("t,move,1,2,3,4"))
    with pytest.warns(UserWarning, match="ignored the columns 'pod'"):
        assert read_tasks(path) == [Task("t", "move", (1, 2), target=(3, 4))]


def test_a_table_may_give_some_points_by_name_and_others_by_coordinates(tmp_path):
    path = write(tmp_path / "r.csv", "id,x,y,position\na,1,2,\nb,,,DOCK\n")
    assert read_robots(path) == [Robot("a", (1, 2)), Robot("b", "DOCK")]


def test_a_row_of_names_above_the_header_is_no_title(tmp_path):
    with pytest.raises(InputError, match="row 1: this looks like data"):
        read_tasks(write(tmp_path / "t.csv", "a,Pick,A-01,PACK,\nid,kind,pod,station,target\n"))


def test_tasks_to_submit_keep_the_names_that_only_the_allocator_can_look_up():
    tasks = {task.id: task for task in load_tasks(ROOT / "examples/hall.yaml")}
    assert (tasks["t1"].pod, tasks["t6"].pod, tasks["t7"].pod) == ("A-02", "S19", (16, 12))
    assert replace(tasks["t7"], id="again").pod.name == "RETURNS"


def test_the_command_writes_names_into_a_plan_and_never_as_formulas(tmp_path, capsys):
    places = write(tmp_path / "l.csv", "name,x,y\n=A1,4,5\nPACK,0,4\n")
    robots, tasks = (
        write(tmp_path / "r.csv", "id,x,y\nr,0,0\n"),
        write(tmp_path / "t.csv", "id,kind,pod,station\nt,pick,=A1,PACK\n"),
    )
    command = [
        "solve",
        "--robots",
        str(robots),
        "--tasks",
        str(tasks),
        "--locations",
        str(places),
        "--solver",
        "sta",
    ]
    assert main([*command, "--out", str(tmp_path / "plan.csv")]) == 0
    assert "t (=A1 to PACK)" in capsys.readouterr().out
    (row,) = csv.DictReader((tmp_path / "plan.csv").read_text().splitlines())
    assert (row["pod"], row["station"], row["target"], row["travel"]) == ("'=A1", "PACK", "", "9")
    assert main([*command, "--out", str(tmp_path / "plan.json")]) == 0
    assert json.loads((tmp_path / "plan.json").read_text())["schedule"][0]["pod"] == "=A1"
