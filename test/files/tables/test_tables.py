import csv
import io
import re
import warnings

import pytest

from opmatsp_ros.errors import InputError
from opmatsp_ros.files import load_tasks
from opmatsp_ros.files.tables.reading import read_robots, read_tasks
from opmatsp_ros.model import MAX_ROBOTS, Robot, Task

pytestmark = pytest.mark.filterwarnings("error")

HEADER = "id,kind,pod_x,pod_y,station_x,station_y,target_x,target_y,handling_time,needs"
ROWS = [
    HEADER.split(","),
    ["007", "pick", "1.5", "-2", "0", "8.125", "", "", "12.5", "lift;cold"],
    ["Säule 2", "move", "3", "1204.25", "", "", "9", "9", "", ""],
]
TASKS = [
    Task("007", "pick", (1.5, -2), station=(0, 8.125), handling_time=12.5, needs=["lift", "cold"]),
    Task("Säule 2", "move", (3, 1204.25), target=(9, 9)),
]


def saved(rows=ROWS, cell=str, **dialect):
    text = io.StringIO()
    csv.writer(text, **{"lineterminator": "\n"} | dialect).writerows([map(cell, row) for row in rows])
    return text.getvalue()


def with_commas(cell):
    return cell.replace(".", ",")


@pytest.fixture
def table(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "table.csv"
        path.write_bytes(text.encode(encoding))
        return path

    return write


WAYS = {
    "clean": saved(),
    "crlf": saved(lineterminator="\r\n"),
    "cr": saved(lineterminator="\r"),
    "tabs": saved(delimiter="\t"),
    "bars": saved(delimiter="|"),
    "semicolons": saved(delimiter=";"),
    "semicolons and decimal commas": saved(cell=with_commas, delimiter=";"),
    "tabs and decimal commas": saved(cell=with_commas, delimiter="\t"),
    "quoted decimal commas": saved(cell=with_commas),
    "thousands": saved(cell=with_commas, delimiter=";").replace("1204", "1.204"),
    "thousands by spaces": saved(cell=with_commas, delimiter=";").replace("1204", "1\u202f204"),
    "all quoted": saved(quoting=csv.QUOTE_ALL),
    "padded": saved(cell=lambda cell: f" {cell}  "),
    "padded quotes": saved(quoting=csv.QUOTE_ALL).replace('","', '" , "'),
    "no-break spaces": saved().replace(" ", "\xa0"),
    "spoken header": saved().replace(HEADER, HEADER.replace("_", " ").title()).replace("pick", " PICK"),
    "units": saved().replace("pod_x", "PodX (m)").replace("time", "time [s]").replace("id,", "Task ID,", 1),
    "columns reversed": saved([row[::-1] for row in ROWS]),
    "empty rows": "\n,,,\n" + saved().replace("\n", "\n,,,,\n\n"),
    "title": 'Wave 12, "north; hall\nExported:,2025-03-01\n\n' + saved(),
    "sep line": "sep=;\n" + saved(delimiter=";"),
    "trailing delimiter": saved().replace("\n", ",\n"),
    "short rows": saved().replace(",,\n", "\n"),
    "joined exports": saved(ROWS[:2]) + "\ufeff" + saved(ROWS[::2]),
    "guarded zeros": saved().replace("007", '="007"'),
    "typeset minus": saved().replace("-2", "\u22122"),
    "list in a cell": saved().replace("lift;cold", "\"['lift', 'cold']\""),
}


@pytest.mark.parametrize("way", WAYS)
def test_a_table_reads_the_same_however_it_was_saved(table, way):
    assert read_tasks(table(WAYS[way])) == TASKS


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"])
def test_unicode_encodings_need_no_option(table, encoding):
    assert load_tasks(table(saved(), encoding)) == TASKS


def test_other_bytes_are_windows_1252_with_a_warning_unless_the_encoding_is_named(table):
    with pytest.warns(UserWarning, match="line 3: .*Windows-1252.*--encoding"):
        assert read_tasks(table(saved(), "cp1252")) == TASKS
    assert read_robots(table("id,x,y\nŁódź,1,2", "cp1250"), "cp1250") == [Robot("Łódź", (1, 2))]


def test_an_encoding_that_the_file_contradicts_gets_a_warning(table):
    with pytest.warns(UserWarning, match="'cp1250' has no effect, since a byte-order mark"):
        assert read_robots(table("id,x,y\nŁódź,1,2", "utf-16"), "cp1250") == [Robot("Łódź", (1, 2))]
    with pytest.warns(UserWarning, match="but it is valid UTF-8"):
        assert read_robots(table("id,x,y\nä,1,2"), "cp1252") == [Robot("Ã¤", (1, 2))]
    assert read_robots(table("id,x,y\nä,1,2", "utf-8-sig"), "UTF8") == [Robot("ä", (1, 2))]


def test_extra_columns_are_named_in_one_warning(table):
    with pytest.warns(UserWarning) as caught:
        robots = read_robots(table('Zone,id,x,y,sped,\nA,r,1,2,3,x\n"B\nC",s,3,4,5,\n'))
    assert robots == [Robot("r", (1, 2)), Robot("s", (3, 4))]
    assert [str(w.message).split(": ")[-1] for w in caught] == [
        "ignored the columns 'Zone', 'sped', number 6"
    ]


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("id,x,y\n", "no robots"),
        ("id,x,y,capabilities\nr,1,2,lift cold", "'lift cold' as one name"),
        ("id\tx\ty\nr\t1.250\t2", "1.250 as a decimal point"),
    ],
)
def test_a_guess_is_announced(table, text, warning):
    with pytest.warns(UserWarning, match=warning):
        read_robots(table(text))


@pytest.mark.parametrize("text", ["id,x,y\nr,1.250,2", "id;x;y\nr;1,250;2", "id;x;y\nr;1.250;2.0"])
def test_three_decimals_are_settled_by_the_delimiter_or_by_other_numbers(table, text):
    assert read_robots(table(text)) == [Robot("r", (1.25, 2))]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("id;x;y\nr;1.250;2", "row 2: x '1.250' could be 1.250 or 1250"),
        ("id;x;y\nr;1.250;2,5", "row 2: x '1.250' could be"),
        ('id,x,y\nr,"1,250",2', "row 2: x '1,250' could be 1.250 or 1250"),
        ("id,x,y\nr,1,5,2,5", "row 2: 5 cells under 3 column names"),
        ("id,x,y,speed\nq,1,2,\nr,1,5,2,", "row 3: 5 cells under 4 column names"),
        ("title\n\nid,x,y\n\nr,1,", "row 5: y is empty"),
        ("id,x,y\nr,1,2\nr,3,4", "row 3: robot 'r': duplicate id, also in row 2"),
        ("id,x,y\n,1,2", "row 2: robot number 1: id is missing"),
        ("id,x,y\nr,NaN,2", "row 2: robot 'r': position x nan is not a finite number"),
        ("id,x,y\nr,01.Mai,2", "row 2: robot 'r': position x must be a number"),
        ("id,x,y,speed\nr,1,2,0", "row 2: robot 'r': speed must be greater than 0"),
        ("id,x,y\nr,1,2\nTotal,1,2", "row 3: 'Total' looks like a row of totals"),
        ('id,x,y,note\nr,1,2,"oops\ns,3,4,', "row 2: a quote is not closed"),
        ("a,1,2\nid,x,y\nr,3,4", "row 1: this looks like data but stands above the header"),
        ("id,x,y,X\nr,1,2,3", "row 1: the header has the column x twice"),
        ("id,x (mm),y\nr,1,2", "row 1: column 'x (mm)' must be in m"),
        ("id,x,z\nr,1,2", "row 1: the header has no column y"),
        ("r,1,2", "no header row with the columns id, x, y"),
        ("PK\x03\x04", "save the sheet as CSV"),
        ("id,x,y\nr\0,1,2", "NUL bytes"),
        pytest.param("id,x,y\n" + "r,1,2\n" * (MAX_ROBOTS + 1), "more rows than the limit", id="too many"),
    ],
)
def test_a_doubtful_table_is_refused_with_the_row_and_the_cause(table, text, message):
    with warnings.catch_warnings(), pytest.raises(InputError, match=re.escape(message)):
        warnings.simplefilter("ignore")
        read_robots(table(text))


def test_a_file_in_two_encodings_is_refused(tmp_path):
    path = tmp_path / "mixed.csv"
    path.write_bytes("id,x,y\nä,1,2\n".encode() + "ö,1,2\n".encode("cp1252"))
    with pytest.raises(InputError, match="line 3: this line is not UTF-8 but other text"):
        read_robots(path)
