import zipfile

import openpyxl
import pytest

from opmatsp_ros import InputError, Location, Robot, Task, load
from opmatsp_ros.files.instance import read_locations
from opmatsp_ros.files.tables import workbook
from opmatsp_ros.files.tables.reading import read_robots, read_tasks

pytestmark = pytest.mark.filterwarnings("error")


def saved(path, change=lambda book: None, **sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    change(book)
    book.save(path)
    return path


def test_a_sheet_is_read_as_a_table_is_with_numbers_as_they_are_stored(tmp_path):
    rows = [
        ["Fleet of hall 2"],
        [],
        [None, "Robot ID", "X (m)", "Y (m)"],
        [None, 7, 1.234, "2,5"],
        [],
        [None, 8.0, 1e-7, 0],
    ]

    def pad(book):
        book["Sheet"]["B4"].number_format = "000"

    path = saved(tmp_path / "export.csv", pad, Sheet=rows)
    assert read_robots(path) == [Robot("007", (1.234, 2.5)), Robot("8", (1e-7, 0))]


def test_one_workbook_may_hold_all_three_tables(tmp_path):
    path = saved(
        tmp_path / "site.xlsx",
        Notes=[["Read me"]],
        Locations=[["Location", "x", "y", "Role"], ["A-01", 4, 5], ["C1", 0, 0, "Charger"]],
        Robots=[["id", "position"], ["amr", "C1"]],
        Orders=[["id", "kind", "pod", "target"], [1001, "Move", "A-01", "C1"]],
    )
    problem = load(robots=path, tasks=path, locations=path)
    assert problem.tasks == (Task("1001", "move", (4, 5), target=(0, 0)),)
    assert read_locations(path)[1] == Location("C1", (0, 0), "charger")


def test_a_second_sheet_that_fits_is_named_and_a_hidden_one_is_not(tmp_path):
    sheets = {name: [["id", "x", "y"], [name, 0, 0]] for name in ("Old", "May", "June")}
    path = saved(tmp_path / "r.xlsx", lambda book: setattr(book["Old"], "sheet_state", "hidden"), **sheets)
    with pytest.warns(UserWarning, match="read the sheet 'May', and ignored 'June'$"):
        assert read_robots(path)[0].id == "May"


@pytest.mark.parametrize(
    ("row", "message"),
    [
        (["r", 1, 2, "=1+1"], "row 2: speed is a formula that was never calculated"),
        (["r", "#N/A", 2], "row 2.*'#N/A'"),
    ],
)
def test_a_cell_without_a_value_never_passes_for_an_empty_one(tmp_path, row, message):
    with pytest.raises(InputError, match=message):
        read_robots(saved(tmp_path / "r.xlsx", Sheet=[["id", "x", "y", "speed"], row]))


def test_a_missing_column_is_named(tmp_path):
    with pytest.raises(InputError, match="row 2: the header has no column kind"):
        read_tasks(saved(tmp_path / "t.xlsx", Sheet=[["Orders"], ["id", "pod", "station"]]))


def test_a_damaged_or_foreign_or_huge_archive_is_refused(tmp_path, monkeypatch):
    path = saved(tmp_path / "r.xlsx", Sheet=[["id", "x", "y"]])
    for member, message in ("xl/workbook.xml", "damaged"), ("content.xml", "no .xlsx workbook"):
        with zipfile.ZipFile(tmp_path / "bad.xlsx", "w") as archive:
            archive.writestr(member, "<a")
        with pytest.raises(InputError, match=message):
            read_robots(tmp_path / "bad.xlsx")
    monkeypatch.setattr(workbook, "MAX_UNPACKED", 1000)
    with pytest.raises(InputError, match="unpacked, it is larger than the limit"):
        read_robots(path)
