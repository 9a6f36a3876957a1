"""Past each limit here lies an error of another kind, which only a reader that went on would report."""

import json
import re
import tracemalloc

import pytest

from opmatsp_ros import InputError, Robot, load
from opmatsp_ros.files import load_tasks, open_floor
from opmatsp_ros.files.tables import sheet
from opmatsp_ros.files.tables.reading import read_robots
from opmatsp_ros.model import MAX_ROBOTS, MAX_TASKS

ONES = "1, " * 100_001
ROBOTS = [{"id": f'r"{i}\\', "position": [i, 0]} for i in range(MAX_ROBOTS)]


@pytest.fixture
def file(tmp_path):
    def write(name, text):
        (tmp_path / name).write_text(text, encoding="utf-8")
        return tmp_path / name

    return write


@pytest.mark.parametrize(("key", "limit"), [("robots", MAX_ROBOTS), ("tasks", MAX_TASKS)])
@pytest.mark.parametrize(
    ("name", "head", "entry"),
    [
        ("block.yaml", "{}:\n", "- id: a\n"),
        ("flow.yaml", "{}: [", "{id: a}, "),
        ("a.json", '{{"{}": [', "{}, "),
    ],
)
def test_reading_stops_at_the_first_entry_too_many(file, name, head, entry, key, limit):
    with pytest.raises(InputError, match=f"more {key} than the limit of {limit:,}"):
        load(file(name, head.format(key) + entry * (limit + 500) + "@"))


@pytest.mark.parametrize("name", ["a.json", "a.yaml"])
def test_a_file_at_the_limit_is_read(file, name):
    assert len(load(file(name, json.dumps({"tasks": [], "robots": ROBOTS}))).robots) == MAX_ROBOTS


@pytest.mark.parametrize("name", ["a.json", "a.yaml"])
@pytest.mark.parametrize(
    ("start", "message"),
    [
        ("[", "the file holds more than the limit of 100,000 values"),
        (
            '{"tasks": [{}], "metric": [',
            "the file holds more than the limit of 100,000 values, at the key 'metric'",
        ),
        ('{"tasks": {"a": [', "the file holds more than the limit of 100,000 values, at the key 'tasks'"),
        ('{"tasks": [{}, {"pod": [', "entry 2 holds more than the limit of 100,000 values"),
        ('{"task": [', "unknown key 'task' in the file; did you mean 'tasks'?"),
        ('{"version": 2, "orders": [', "version 2 is newer"),
        ('{"tasks": [{"id": "a"\n"kind": [', "line 2: not valid"),
    ],
)
def test_reading_stops_in_any_other_giant_list(file, name, start, message):
    with pytest.raises(InputError, match=re.escape(message)):
        load(file(name, start + ONES + "1, " * 500 + "@"))


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.yaml", f"image: a.png\nnotes: [{ONES * 2}@", "limit of 100,000 values, at the key 'notes'"),
        ("a.yaml", "---\n" * 101_000 + "@", "limit of 100,000 values"),
        ("a.map", "height 2\nwidth 1\nmap\n.\n.\n.\n?", "line 6: the map has more rows than its height of 2"),
        ("a.map", "#\n" * 100_001 + "?", "limit of 100,000 lines"),
        ("a.map", "height 12345678901\nwidth 1\nmap\n?", "past the limit of 50,000,000"),
    ],
    ids=["list", "documents", "rows", "comments", "height"],
)
def test_reading_a_map_stops_at_its_limit(file, name, text, message):
    with pytest.raises(InputError, match=message):
        open_floor(map=file(name, text))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("title\n" * 101 + "id,x,y\nr,1,2", "the limit is 100 lines above the header"),
        ("x,y\n" + "\n" * 100 + "id,x,y\nr,1,2", "no column id; the limit is 100 lines above the header"),
        ("a," * 1000 + "id,x,y", "the limit is 1,000 columns"),
        ("id,x,y\nr,1,2" + "," * 10**6 + '\n"', "row 2: the row is longer than the limit of 1,000,000"),
        ("id,x,y\n" + '"\n",' * 300_000 + '"', "row 2: the row is longer than the limit of 1,000,000"),
        ("id,x,y\n" + "r" * 131_073 + ",1,2", "a cell is longer than the limit of 131,072"),
        ("id,x,y\n" + "#\n" * 11 + '"', "row 12: more than the limit of 10 rows hold no data"),
    ],
    ids=["title", "title like a header", "columns", "row", "row of many lines", "cell", "comments"],
)
def test_a_table_past_a_limit_is_refused_with_that_limit(file, monkeypatch, text, message):
    monkeypatch.setattr(sheet, "MAX_SKIPPED_ROWS", 10)
    with pytest.raises(InputError, match=message):
        read_robots(file("a.csv", text))


def test_a_header_under_100_lines_is_found(file):
    assert read_robots(file("a.csv", "title\n" * 100 + "id,x,y\nr,1,2")) == [Robot("r", (1, 2))]


@pytest.mark.parametrize(
    ("name", "text", "message"),
    [
        ("a.csv", "id,kind,pod_x,pod_y" + "\n,\n" * 10**6 + "t,pick,1,", "row 2000001: pod_y is empty"),
        ("a.csv", "id,kind,pod_x,pod_y\n" + ("t" + "," * 200 + "\n") * 50_001, "more rows than the limit"),
        ("a.yaml", "\n" * 3 * 10**6 + "ü:\n\t- a", "line 3000002: not valid YAML: indent with spaces"),
    ],
    ids=["blank rows", "wide rows", "blank lines"],
)
def test_padding_takes_little_more_memory_than_its_text(file, name, text, message):
    path = file(name, text)
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=message):
            load_tasks(path)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 5 * len(text)


def test_a_giant_value_is_refused_in_a_short_line(file):
    with pytest.raises(InputError, match="is not one of manhattan") as caught:
        load(file("a.yaml", "metric: " + "a" * 10**6))
    assert len(str(caught.value)) < 3000
    with pytest.raises(InputError, match="needs holds more than the limit of 100,000 values"):
        load(file("a.yaml", f"tasks: [{{needs: '{ONES}'}}]"))
