import io
import json
from urllib.parse import quote

import openpyxl
import pytest


def move(name, **more):
    return {"id": name, "kind": "move", "pod": [1, 0], "target": [5, 0], "needs": ["nobody"]} | more


def test_each_task_gets_an_event_and_a_bad_one_names_its_field_and_value(http):
    bad = move("k", kind="pik"), move("p", pod=[1, "x"]), move("n", target="PAKC"), move("u", prio=2), 5
    events = http.submit(move("a"), *bad, move("d", deadline="soon"), move("\ud800"), move(7, target="PACK"))
    assert [event["state"] for event in events] == ["QUEUED", *["REJECTED"] * 7, "QUEUED"]
    causes = (
        "kind 'pik'",
        "pod y must be a number such as 2.5, not 'x'",
        "target 'PAKC'",
        "'prio'",
        "number 6",
    )
    for event, cause in zip(events[1:], [*causes, "deadline", "half of a Unicode"], strict=False):
        assert cause in event["detail"]
    assert (events[-1]["task"], events[-1]["names"]) == ("7", {"target": "PACK"})
    assert [(row["task"], row["target"]) for row in http.get("/api/tasks")["events"]] == [
        ("a", [5, 0]),
        ("7", [0, 4]),
    ]


def test_a_repeat_changes_nothing_even_with_a_deadline_from_now(http):
    http.submit(move("a", deadline=100))
    http.allocator.rig.now += 2
    http.post("/api/tasks/cancel", {"ids": ["unknown"]})
    assert http.submit(move("a", deadline=100))[0]["state"] == "QUEUED"
    assert [row["deadline"] for row in http.get("/api/tasks")["events"]] == [100]
    assert "another priority" in http.submit(move("a", deadline=100, priority=2))[0]["detail"]
    assert [http.call("DELETE", "/api/tasks/a")[1]["state"] for _ in range(2)] == ["CANCELLED"] * 2
    again = http.post("/api/tasks", {"tasks": [move("a", deadline=100)]})
    assert again["events"][0]["state"] == "CANCELLED" and "will not run again" in again["warnings"][0]
    assert http.get("/api/tasks") == {"events": []}


def test_an_id_is_any_text(http):
    for name in "a/b", "/", "x/", "a b?c#d&e", "100%", "%2F", "<b>é漢", "a\nb", "cancel", "table", "..":
        assert http.submit(move(name))[0]["task"] == name
        path = "/api/tasks/" + quote(name, safe="")
        assert http.get(path)["task"] == http.get("/api/tasks?id=" + quote(name))["events"][0]["task"] == name
        assert http.call("DELETE", path)[1]["state"] == "CANCELLED"
    assert [event["task"] for event in http.submit(move(" e\u0301 "), move(7))] == ["é", "7"]
    assert http.get("/api/tasks/%20e%CC%81%20")["task"] == "é"
    assert [e["state"] for e in http.post("/api/tasks/cancel", {"ids": [7, "é "]})["events"]] == [
        "CANCELLED"
    ] * 2
    assert http.call("GET", "/api/tasks?state=DONE")[0] == 422
    assert [http.call(method, "/api/tasks/nope")[0] for method in ("GET", "DELETE")] == [404, 404]


def test_a_task_that_a_robot_holds_is_cancelling_unless_forced(http):
    http.submit(move("a", needs=[]))
    assert http.post("/api/tasks/cancel", {"ids": ["a"]})["events"][0]["state"] == "CANCELLING"
    assert http.call("DELETE", "/api/tasks/a?force=true")[1]["state"] == "CANCELLED"


def test_a_body_that_is_no_request_gets_its_cause_and_changes_nothing(http):
    for path, body, status, cause in (
        ("tasks", "", 422, "not valid JSON"),
        ("tasks", b"\xff", 422, "not UTF-8"),
        ("tasks", [], 422, "mapping"),
        ("tasks", {}, 422, "tasks must be a list"),
        ("tasks", {"task": []}, 422, "did you mean 'tasks'"),
        ("tasks", {"tasks": {"id": "a"}}, 422, "tasks must be a list"),
        ("tasks", "[" * 100_000, 413, "levels deep"),
        ("tasks", {"tasks": [{}] * 50_001}, 413, "limit of 50,000"),
        ("tasks/cancel", {"ids": []}, 422, "ids is []"),
        ("tasks/cancel", {"ids": ["a"], "force": "no"}, 422, "force is 'no'"),
        ("tasks/cancel", {"ids": ["a"], "forse": True}, 422, "forse"),
        ("tasks/cancel", "{", 422, "not valid JSON"),
        ("tasks/cancel", "[" * 100_000, 400, "body"),
        ("tasks/table", "--x\r\nContent-Disposition: form-data\r\n\r\nid", 422, "--data-binary"),
        ("tasks/requeue", {}, 422, "ids is missing"),
        ("robots/hold", {"ids": ["r2"]}, 409, "traffic:=true"),
        ("closures", {"name": "a"}, 422, "either lane or area"),
        ("closures", {"name": "a", "lane": [[0, 0], [1, True]]}, 422, "lane point 2 y"),
        ("nothing", {}, 404, "/openapi.json"),
    ):
        answer = http.call("POST", f"/api/{path}", body)
        assert answer[0] == status and cause in answer[1]["detail"], (path, answer)
    assert http.get("/api/tasks") == {"events": []}


def test_a_table_is_read_as_the_command_line_reads_it(http):
    table = "id;kind;pod_x;pod_y;station;colour\ré;pick;1,5;2;PACK;red\r".encode("cp1252")
    answer = http.post("/api/tasks/table?name=mine.csv", table)
    assert http.get("/api/tasks/%C3%A9")["pod"] == [1.5, 2]
    assert [said.partition(":")[0] for said in answer["warnings"]] == ["mine.csv, line 1", "mine.csv"]
    assert "?encoding=" in answer["warnings"][0]
    book, file = openpyxl.Workbook(), io.BytesIO()
    for row in ("id", "kind", "pod", "target_x", "target_y"), ("x", "move", "PACK", 3, 4):
        book.active.append(row)
    book.save(file)
    assert http.post("/api/tasks/table", file.getvalue())["events"][0]["task"] == "x"
    status, answer = http.call(
        "POST", "/api/tasks/table", "id,kind,pod,station\nfine,pick,PACK,PACK\nb,pik,PACK,PACK"
    )
    assert status == 422 and answer["detail"].startswith("the table, row 3: task 'b': kind 'pik'")
    assert http.call("GET", "/api/tasks/fine")[0] == 404


def test_more_tasks_than_one_answer_holds_are_all_listed_at_once(http):
    names = [f"t{i}" for i in range(1_200)]
    assert [event["task"] for event in http.submit(*map(move, names))] == names
    assert [row["task"] for row in http.get("/api/tasks")["events"]] == names


@pytest.mark.parametrize("path", ["/api/tasks", "/api/robots", "/api/status", "/api/tasks/a"])
def test_without_an_allocator_nothing_stale_is_passed_for_true(http, path):
    http.submit(move("a"))
    http.allocator.is_away = True
    assert http.call("GET", path) == (503, {"detail": "no allocator"})
    http.call("GET", "/api/tasks")
    assert http.call("POST", "/api/tasks", json.dumps({"tasks": [move("b")]}))[0] == 503
    http.allocator.is_away = False
    assert [row["task"] for row in http.get("/api/tasks")["events"]] == ["a"]
