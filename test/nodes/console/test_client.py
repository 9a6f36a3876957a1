"""`opmatsp submit`, `status`, `cancel` and `requeue` against a running allocator."""

import json

import pytest
from support.live_zone import Report, Zone, ids

from opmatsp_ros.cli.main import main

TABLE = "id,kind,pod_x,pod_y,target_x,target_y\n007,move,1,0,100,0\n[red]x,move,5,0,100,0\n"


@pytest.fixture
def opmatsp(ros, monkeypatch, capsys):
    """Runs a command line on the test's domain, and gives its exit code, output and errors."""
    monkeypatch.setenv("ROS_DOMAIN_ID", ros.env["ROS_DOMAIN_ID"])
    return lambda *words: (main([str(word) for word in words]), *capsys.readouterr())


def states(output):
    return {event["task"]: event["state"] for event in json.loads(output)["events"]}


def test_an_operator_submits_looks_requeues_and_cancels(ros, opmatsp, tmp_path):
    zone, there = Zone(ros, "/east"), ("--namespace", "east", "--timeout", 60)
    zone.start(robot_timeout=600)
    table, instance = tmp_path / "tasks.csv", tmp_path / "wave.json"
    table.write_text(TABLE)
    code, out, _ = opmatsp("submit", table, *there, "--json")
    assert (code, states(out)) == (0, {"007": "QUEUED", "[red]x": "QUEUED"})

    tasks = [
        {"id": name, "kind": "move", "pod": [9, 9], "target": [90, 0], "release": 5}
        for name in ("007", "new")
    ]
    instance.write_text(json.dumps({"tasks": tasks}))
    code, out, err = opmatsp("submit", instance, *there, "--json")
    assert (code, states(out)) == (1, {"007": "REJECTED", "new": "QUEUED"})
    assert "release times are ignored" in err and "rejected 1 of 2" in err

    zone.add_robot("r")
    held = zone.list_of("r", lambda held: held.committed)
    assert ids(held)[0] == "007"
    zone.health(lambda values: values["committed"] == "1")
    code, out, _ = opmatsp("status", *there)
    lines = [line.split() for line in out.splitlines()]
    assert code == 0 and ["queued", "2"] in lines and ["007", "ASSIGNED", "r"] in lines
    assert ["[red]x", "QUEUED"] in lines

    assert opmatsp("requeue", "007", *there)[0] == 0
    assert zone.list_of("r", lambda later: later.recalled).recalled == held.tickets
    zone.report(held, Report.DROPPED)
    taken = ids(zone.list_of("r", lambda later: later.committed and later.tickets != held.tickets))[0]
    assert states(opmatsp("cancel", taken, *there, "--json")[1]) == {taken: "CANCELLING"}
    assert states(opmatsp("cancel", taken, "--force", *there, "--json")[1]) == {taken: "CANCELLED"}
    code, out, _ = opmatsp("status", taken, "unheard of", *there, "--json")
    assert (code, states(out)) == (1, {taken: "CANCELLED", "unheard of": "REJECTED"})
    opmatsp("cancel", "007", "[red]x", "--force", *there)
    code, _, err = opmatsp("submit", table, *there)
    assert code == 0 and "2 of these ended earlier" in err


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        (["status", "--timeout", 0.1], "no allocator serves /get_tasks"),
        (["cancel", "t", "--namespace", "zone-1"], "not a ROS namespace"),
        (["requeue", "t", "--timeout", "nan"], "finite"),
        (["cancel", "a\0b"], "cannot be sent"),
        (["submit", "absent.csv"], "absent.csv"),
    ],
)
def test_a_command_that_cannot_work_says_why_in_one_line(opmatsp, words, cause):
    code, out, err = opmatsp(*words)
    assert (code, out, err.count("\n")) == (2, "", 1) and cause in err
