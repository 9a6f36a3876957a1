"""A copy that is kept by `Changes` equals the dispatcher's own."""

from support.rig import Rig, move

from opmatsp_ros.dispatch.explain import changes as module
from opmatsp_ros.model import Location, Robot


class Reader:
    def __init__(self, rig, changes):
        self.rig, self.changes, self.cursor, self.rows, self.events = rig, changes, "", {}, []

    def read(self, now=0.0):
        self.changes.note(self.rig.events, now)
        self.rig.events.clear()
        resets, answer = 0, {"more": True}
        while answer["more"]:
            answer = self.changes.since(self.cursor, now)
            self.cursor, resets = answer["cursor"], resets + answer["reset"]
            self.rows = ({} if answer["reset"] else self.rows) | {
                row["task"]: row for row, _ in answer["changes"]
            }
            self.events += [(row["task"], row["state"]) for row, is_event in answer["changes"] if is_event]
        return resets


def test_two_readers_follow_every_event_once_through_short_pages(monkeypatch):
    monkeypatch.setattr(module, "PAGE", 3)
    charger = Location("C", (0, 5), "charger")
    rig = Rig(Robot("r", (0, 0), battery=0.15, range=500, charge_time=20), policy="sta", locations=[charger])
    rig.features["r"] = ("charge",)
    changes = rig.drive().dispatcher._changes()
    early, late = Reader(rig, changes), Reader(rig, changes)
    assert early.read() == 1
    rig.submit(*(move(f"t{i}", 10 * i) for i in range(7)))
    assert (early.read(), late.read()) == (0, 1) and list(late.rows) == [f"t{i}" for i in range(7)]
    rig.finish()
    assert any(event.task.startswith("charge") for event in rig.events)
    assert (early.read(), late.read()) == (0, 0) and early.rows == late.rows
    assert [state for task, state in early.events if task == "t6"][-3:] == ["ASSIGNED", "STARTED", "DONE"]
    assert [row["state"] for row in early.rows.values()] == ["DONE"] * 7
    assert early.rows["t6"]["wait"] > 70 and early.rows["t6"]["target"] == (70, 0)


def test_a_cause_that_has_gone_leaves_the_copy_though_it_is_no_event():
    rig = Rig(Robot("r", (0, 0)))
    rig.answering, reader = False, Reader(rig, rig.dispatcher._changes())
    rig.paused.add("r")
    rig.submit(move("a", 1))
    reader.read()
    assert "paused" in reader.rows["a"]["detail"]
    rig.paused.clear()
    rig.step()
    reader.read()
    assert (reader.rows["a"]["state"], reader.rows["a"]["detail"], reader.events) == ("QUEUED", "", [])


def test_nothing_is_kept_for_a_reader_that_has_gone_and_it_starts_afresh():
    rig = Rig()
    reader = Reader(rig, rig.dispatcher._changes())
    reader.read()
    rig.submit(move("a", 1), move("b", 1))
    rig.cancel("b")
    assert reader.read(now=module.KEPT + 1) == 1
    assert (list(reader.rows), reader.events) == (["a"], [])
