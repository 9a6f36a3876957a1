"""The web node beside a real allocator."""

import math
from urllib.parse import quote

import jsonschema
from support import surface
from support.http_client import Http, events_in
from support.live_zone import Report, Zone

from opmatsp_ros.web.http import schema


def move(name, **more):
    return {"id": name, "kind": "move", "pod": [0, 0], "target": [101, 0]} | more


def assert_as_described(http, *paths):
    """Also, nothing is sent that the schema does not name."""
    described = http.get("/openapi.json")
    for model in described["components"]["schemas"].values():
        model["additionalProperties"] = False
    for path in paths:
        own = described["paths"][path]["get"]["responses"]["200"]["content"]["application/json"]["schema"]
        jsonschema.validate(http.get(path), own | {"components": described["components"]})


def test_a_warehouse_system_loses_nothing_when_the_allocator_is_killed(ros, tmp_path):
    zone = Zone(ros, "/east")
    web = ros.start("web", "-r", "__ns:=/east", "-r", "__node:=page", port=0)
    http = Http.of(ros, web)
    status, answer = http.call("POST", "/api/tasks", {"tasks": [move("early")]})
    assert status == 503 and "no allocator serves /east/" in answer["detail"]
    zone.start(journal=tmp_path / "journal")
    turned = zone.add_robot("r 1", battery=0.5, range=1e4, charge_time=9.0).pose.orientation
    turned.z, turned.w = math.sin(0.5), math.cos(0.5)
    zone.add_robot("r2", (5, 5))
    ros.until(lambda: len(http.call("GET", "/api/robots")[1].get("robots", ())) == 2)
    assert [(http.robot(name)["heading"], http.robot(name)["battery"]) for name in ("r 1", "r2")] == [
        (1, 0.5),
        (None, None),
    ]

    stream = events_in(http.open("GET", "/api/events"))
    tasks = (
        move("a/1", needs=["r 1"], deadline=9999),
        move("nul\0"),
        move("far", deadline="2040-01-01T00:00Z"),
    )
    events = http.submit(*tasks)
    assert [event["state"] for event in events] == ["QUEUED", "REJECTED", "REJECTED"]
    assert "'nul\\x00'" in events[1]["detail"] and "deadline is 2208988800" in events[2]["detail"]
    zone.report(zone.list_of("r_1", lambda held: held.committed), Report.STARTED, pod=Report.POD_CARRIED)
    ros.until(lambda: http.robot("r 1")["carrying"])
    paused = http.post("/api/robots/pause", {"ids": ["r2"]})["robots"]
    assert {robot["id"]: robot["state"] for robot in paused} == {"r 1": "working", "r2": "paused"}
    zone.health(lambda values: values["paused"] == "r2")
    assert not any(robot["paused"] for robot in http.post("/api/robots/unpause", {"ids": ["r2"]})["robots"])
    assert http.call("POST", "/api/robots/pause", {"ids": ["r3"]}) == (
        422,
        {"detail": "no robot is called 'r3'"},
    )
    assert_as_described(http, "/api/tasks", "/api/robots", "/api/status", "/api/closures")
    surface.assert_kept("http", surface.http_names(http.get("/openapi.json"), http.get("/metrics")))

    before = http.get("/api/tasks/" + quote("a/1", safe=""))
    zone.allocator.kill()
    assert http.call("GET", "/api/tasks")[0] == 503
    zone.start(journal=tmp_path / "journal")
    ros.until(lambda: http.call("GET", "/api/tasks")[0] == 200)
    assert http.submit(tasks[0])[0]["state"] == "STARTED"
    assert [row["deadline"] for row in http.get("/api/tasks")["events"]] == [before["deadline"]]
    zone.report(zone.list_of("r_1"), Report.DONE)
    ros.until(lambda: not http.get("/api/tasks")["events"])
    heard = []
    while "DONE" not in heard:
        _, kind, data = next(stream)
        heard.append(data.get("state", kind))
    assert list(dict.fromkeys(heard)) == ["QUEUED", "ASSIGNED", "STARTED", "gap", "DONE"]
    jsonschema.validate(tasks[0], schema.new_tasks()["properties"]["tasks"]["items"])
    assert web.interrupt() == 0 and "Traceback" not in web.log


def test_it_refuses_to_start_on_a_public_address_without_a_token(ros):
    web = ros.start("web", host="0.0.0.0", port=0)
    assert web.wait() == 2
    assert web.log.count("\n") == 1 and "token_file" in web.log
