from prometheus_client.parser import text_string_to_metric_families
from support.http_client import events_in


def move(name):
    return {"id": name, "kind": "move", "pod": [1, 0], "target": [5, 0], "needs": ["nobody"]}


def test_the_stream_has_each_event_in_order_and_resumes_after_an_id(http):
    with http.open("GET", "/api/events") as response:
        stream = events_in(response)
        http.submit(move("a\n\ndata: x"), move("b"))
        assert http.submit(move("b") | {"priority": 2})[0]["state"] == "REJECTED"
        http.call("DELETE", "/api/tasks/b")
        heard = [next(stream) for _ in range(3)]
    told = [(kind, data["task"], data["state"]) for _, kind, data in heard]
    assert told == [("task", "a\n\ndata: x", "QUEUED"), ("task", "b", "QUEUED"), ("task", "b", "CANCELLED")]
    with http.open("GET", "/api/events", Last_Event_ID=heard[0][0]) as response:
        stream = events_in(response)
        assert [next(stream), next(stream)] == heard[1:]
    with http.open("GET", "/api/events", Last_Event_ID="of-another-run") as response:
        assert next(events_in(response))[1] == "gap"


def test_metrics_parse_with_any_id_and_go_when_the_allocator_does(http):
    def samples():
        http.call("GET", "/api/tasks")
        families = text_string_to_metric_families(http.get("/metrics"))
        return {(s.name, *s.labels.values()): s.value for family in families for s in family.samples}

    http.submit(move("a"), move("b"), move("c"))
    http.call("DELETE", "/api/tasks/b")
    found = samples()
    assert found["opmatsp_tasks", "QUEUED"] == found["opmatsp_robots", "idle"] == 2
    assert found["opmatsp_tasks_ended_total", "CANCELLED"] == found["opmatsp_allocator_up",] == 1
    assert found["opmatsp_robot_charge_ratio", 'r"1\n'] == 0.5
    http.allocator.is_away = True
    found = samples()
    assert found["opmatsp_allocator_up",] == 0 and ("opmatsp_tasks", "QUEUED") not in found


def test_a_page_is_sent_only_what_it_lacks(http):
    http.submit(move("a"))
    http.get("/api/tasks")
    first = http.get("/api/view")
    http.submit(move("b"))
    http.get("/api/tasks")
    second = http.get(f"/api/view?cursor={first['cursor']}")
    assert [(view["reset"], [row["task"] for row in view["tasks"]]) for view in (first, second)] == [
        (True, ["a"]),
        (False, ["b"]),
    ]
    assert first["trends"] is not None and second["trends"] is None
