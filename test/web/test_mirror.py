import json

import pytest

from opmatsp_ros.web import mirror as mirroring
from opmatsp_ros.web.backlog import Backlog
from opmatsp_ros.web.trends import MOST_POINTS, Trends


def overview(*rows, reset=False, epoch="a", floor="f"):
    changes = [({"task": task, "state": state, "detail": "why"}, True) for task, state in rows]
    present = {"fleet": {"now": 0.0}, "figures": {}, "attention": []}
    return {"reset": reset, "epoch": epoch, "floor": floor, "changes": changes} | present


def test_only_the_latest_ended_tasks_are_kept_and_a_page_is_told_which_have_gone(monkeypatch):
    monkeypatch.setattr(mirroring, "KEPT_ENDED", 2)
    mirror = mirroring.Mirror("f")
    mirror.take(
        overview(("open", "QUEUED"), ("a", "DONE"), ("b", "FAILED"), ("open", "REJECTED"), reset=True)
    )
    cursor = json.loads(mirror.view("", ""))["cursor"]
    mirror.take(overview(("c", "DONE")))
    view = json.loads(mirror.view(cursor, ""))
    assert (view["gone"], view["done"], mirror.tasks["open"]["state"]) == (["a"], 2, "QUEUED")
    assert [concern["task"] for concern in view["attention"]] == ["b"]
    mirror.take(overview(reset=True))
    assert list(mirror.tasks) == ["b", "c"] and json.loads(mirror.view(view["cursor"], ""))["reset"]
    mirror.take(overview(reset=True, epoch="another journal", floor="another"))
    assert not mirror.tasks and "another floor" in mirror.attention()[0]["text"]


def test_a_reader_that_has_fallen_behind_is_told_so():
    backlog = Backlog(2)
    cursors = [backlog.append(item) or backlog.cursor() for item in "abcd"]
    assert [backlog.since(cursor) for cursor in cursors] == [None, ["c", "d"], ["d"], []]
    assert [backlog.since(bad) for bad in ("", Backlog(2).cursor(), cursors[3] + "0", cursors[3] + "²")] == [
        None
    ] * 4


@pytest.mark.parametrize("hours", [0.1, 30])
def test_trends_give_a_steady_streams_figures_in_bounded_memory(hours):
    trends = Trends()
    for step in range(round(hours * 900) + 1):
        trends.tick(1e9 + 4 * step, 0.25)
        trends.count(30 if step % 2 else 10, 0)
    series = trends.series()
    assert 100 < len(series["time"]) < MOST_POINTS and series["time"][-1] > 1e9 + 3600 * hours - 256
    assert series["throughput"][-1] == pytest.approx(900) and series["mean_wait"][-1] == pytest.approx(
        20, abs=1
    )
    assert (series["worst_wait"][-1], max(series["lateness"]), max(filter(None, series["gap"]))) == (
        30,
        0,
        0.25,
    )
    trends.tick(5.0, None)
    assert trends.series()["time"] == []
