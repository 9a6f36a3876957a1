"""Tables of robots, of tasks and of locations."""

import re
import warnings
from pathlib import Path
from typing import Any

from opmatsp_ros.errors import InputError
from opmatsp_ros.files import records, values
from opmatsp_ros.files.tables.columns import Columns
from opmatsp_ros.files.tables.decimals import Decimals
from opmatsp_ros.files.tables.sheet import Sheet, read_sheet
from opmatsp_ros.model import Location, Robot, Task, checks

_TOTAL = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|ergebnis|totaal|totale|合计|合計):?", re.IGNORECASE
)
_UNITS = {"speed": "m/s", "ready_in": "s", "handling_time": "s", "release": "s"}
_UNITS |= {"not_before": "s", "deadline": "s", "range": "m", "charge_time": "s"}
_LATER = frozenset({"not_before", "deadline", "battery", "range", "charge_time"})
"""Besides those of names, the columns that release 1.0 ignored."""


def read_robots(path: str | Path, encoding: str | None = None) -> list[Robot]:
    return _read(Path(path), records.ROBOT, encoding)


def read_tasks(
    path: str | Path, encoding: str | None = None, record: records.Record = records.TASK
) -> list[Task]:
    return _read(Path(path), record, encoding)


def read_location_table(path: str | Path, encoding: str | None = None) -> list[Location]:
    return _read(Path(path), records.LOCATION, encoding)


def _read(path: Path, record: records.Record, encoding: str | None) -> list[Any]:
    columns = _columns(record)
    sheet = read_sheet(path, columns, record.limit, encoding)
    numeric = {
        name
        for name, unit in columns.units.items()
        if unit or record.fields.get(name) in (values.number, values.share)
    }
    if "battery" in sheet.names and "%" in sheet.titles[sheet.names.index("battery")]:
        for _, cells in sheet.rows:
            if not values.is_absent(cell := cells.get("battery", "")):
                cells["battery"] = cell.removesuffix("%") + "%"
    if columns.is_of_release_1(sheet.names):
        _drop_unreadable(path, record, sheet, numeric)
    decimals = _decimals(path, sheet, numeric)
    items = []
    rows_by_key: dict[str, int] = {}
    outranked: dict[str, None] = {}
    for position, (number, cells) in enumerate(sheet.rows, 1):
        with values.located(f"{path}, row {number}"):
            plain = {
                name: decimals.plain(name, cell) if name in numeric else str(cell)
                for name, cell in cells.items()
            }
            if _TOTAL.fullmatch(cells.get(record.key, "")) and "kind" not in cells:
                raise InputError(
                    f"{cells[record.key]!r} looks like a row of totals, not a {record.noun}; delete it"
                )
            item = records.parse(record, _entry(record, plain, outranked), position)
            key = getattr(item, record.key)
            if (first := rows_by_key.setdefault(key, number)) != number:
                raise InputError(f"{record.noun} {key!r}: duplicate {record.key}, also in row {first}")
        items.append(item)
    if not items:
        warnings.warn(f"{path}: the table has a header but no {record.noun}s", stacklevel=3)
    if outranked:
        shown = ", ".join(map(repr, outranked))
        warnings.warn(f"{path}: ignored the columns {shown} in the rows that have coordinates", stacklevel=3)
    _warn_of_spaces(path, items)
    return items


def _decimals(path: Path, sheet: Sheet, numeric: set[str]) -> Decimals:
    return Decimals(
        path, (cells[c] for _, cells in sheet.rows for c in numeric & cells.keys()), sheet.delimiter
    )


def _drop_unreadable(path: Path, record: records.Record, sheet: Sheet, numeric: set[str]) -> None:
    """A later column with any bad cell is ignored whole, since it may always have meant something else."""
    faults = {}
    for name in sorted(_LATER.intersection(sheet.names)):
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # The reading itself says what it assumes.
            decimals = _decimals(path, sheet, numeric - _LATER | {name})
            for number, cells in sheet.rows:
                try:
                    if not values.is_absent(cell := cells.get(name, "")):
                        value = record.fields[name](name, decimals.plain(name, cell))
                        if name in ("range", "charge_time"):
                            checks.positive(name, value)
                except InputError as error:
                    faults[name] = f"row {number}: {error}"
                    break
    for number, cells in sheet.rows:
        has_range = "range" not in faults and not values.is_absent(cells.get("range"))
        if not (values.is_absent(cells.get("battery")) or has_range):
            faults.setdefault("battery", f"row {number} has no range to go with it")
    for name, fault in faults.items():
        warnings.warn(f"{path}: ignored the column {name!r}, as it cannot be read; {fault}", stacklevel=4)
        for _, cells in sheet.rows:
            cells.pop(name, None)


def _columns(record: records.Record) -> Columns:
    places = [field for field, kind in record.fields.items() if kind is values.place]
    units = {field: _UNITS.get(field, "") for field in record.fields}
    units |= {axis: "m" for field in places for axis in _axes(field)}
    with_points = [
        name for field in record.required for name in (_axes(field) if field in places else [field])
    ]
    aliases = [f"{record.noun}_{record.key}"]
    if record is records.LOCATION:
        aliases += "location", "location_id", "location_code", "id"
    return Columns(record.noun, units, [with_points, record.required], aliases, _LATER.union(places))


def _axes(field: str) -> tuple[str, str]:
    return ("x", "y") if field == "position" else (f"{field}_x", f"{field}_y")


def _entry(record: records.Record, cells: dict[str, str], outranked: dict[str, None]) -> dict[str, Any]:
    """The row as an instance file would have it. Notes the columns of names that coordinates have beaten."""
    entry: dict[str, Any] = {field: cells.get(field) for field in record.fields}
    for field in (field for field, kind in record.fields.items() if kind is values.place):
        axes = _axes(field)
        empty = [name for name in axes if values.is_absent(cells.get(name))]
        if len(empty) == 1:
            raise InputError(f"{empty[0]} is empty, so the {field} is only half a point")
        if not empty:
            entry[field] = [cells[name] for name in axes]
            # A task has a station or a target, so coordinates for one also beat a name for the other.
            for beaten in ("station", "target") if field in ("station", "target") else (field,):
                if beaten in cells and not (beaten != field and isinstance(entry[beaten], list)):
                    outranked[beaten] = None
                    entry[beaten] = entry[beaten] if beaten == field else None
    return entry


def _warn_of_spaces(path: Path, items: list[Any]) -> None:
    groups = (getattr(item, "needs", None) or getattr(item, "capabilities", ()) for item in items)
    if spaced := min((name for group in groups for name in group if " " in name), default=None):
        warnings.warn(f"{path}: read {spaced!r} as one name; separate several with , ; or |", stacklevel=2)
