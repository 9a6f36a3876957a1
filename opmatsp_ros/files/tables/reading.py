"""Tables of robots and of tasks."""

import re
import warnings
from pathlib import Path
from typing import Any

from opmatsp_ros.errors import InputError
from opmatsp_ros.files import records, values
from opmatsp_ros.files.tables.decimals import Decimals
from opmatsp_ros.files.tables.sheet import Columns, read_sheet
from opmatsp_ros.model import Robot, Task

_TOTAL = re.compile(
    r"((grand |sub)?totals?|sum|summe|gesamt|ergebnis|totaal|totale|合计|合計):?", re.IGNORECASE
)
_UNITS = {"speed": "m/s", "ready_in": "s", "handling_time": "s", "release": "s"}


def read_robots(path: str | Path, encoding: str | None = None) -> list[Robot]:
    return _read(Path(path), records.ROBOT, encoding)


def read_tasks(path: str | Path, encoding: str | None = None) -> list[Task]:
    return _read(Path(path), records.TASK, encoding)


def _read(path: Path, record: records.Record, encoding: str | None) -> list[Any]:
    columns = Columns(
        units={
            column: "m" if kind is values.point else _UNITS.get(field, "")
            for field, kind in record.fields.items()
            for column in _columns(record, field)
        },
        required=[column for field in record.required for column in _columns(record, field)],
        id_alias=f"{record.noun}_id",
    )
    sheet = read_sheet(path, columns, record.limit, encoding)
    numeric = {
        column
        for field, kind in record.fields.items()
        if kind in (values.point, values.number)
        for column in _columns(record, field)
    }
    spellings = (cells[column] for _, cells in sheet.rows for column in numeric & cells.keys())
    decimals = Decimals(path, spellings, sheet.delimiter)
    items = []
    rows_by_id: dict[str, int] = {}
    for position, (number, cells) in enumerate(sheet.rows, 1):
        with values.located(f"{path}, row {number}"):
            plain = {
                name: decimals.plain(name, cell) if name in numeric else cell for name, cell in cells.items()
            }
            if _TOTAL.fullmatch(cells.get("id", "")) and "kind" not in cells:
                raise InputError(
                    f"{cells['id']!r} looks like a row of totals, not a {record.noun}; delete it"
                )
            item = records.parse(record, _entry(record, plain), position)
            if (first := rows_by_id.setdefault(item.id, number)) != number:
                raise InputError(f"{record.noun} {item.id!r}: duplicate id, also in row {first}")
        items.append(item)
    if not items:
        warnings.warn(f"{path}: the table has a header but no {record.noun}s", stacklevel=3)
    _warn_of_spaces(path, items)
    return items


def _columns(record: records.Record, field: str) -> tuple[str, ...]:
    if record.fields[field] is not values.point:
        return (field,)
    return ("x", "y") if field == "position" else (f"{field}_x", f"{field}_y")


def _entry(record: records.Record, cells: dict[str, str]) -> dict[str, Any]:
    """The row as an instance file would have it."""
    entry: dict[str, Any] = {}
    for field in record.fields:
        names = _columns(record, field)
        if len(names) == 1:
            entry[field] = cells.get(field)
        elif empty := [name for name in names if values.is_absent(cells.get(name))]:
            if len(empty) == 1:
                raise InputError(f"{empty[0]} is empty, so the {field} is only half a point")
        else:
            entry[field] = [cells[name] for name in names]
    return entry


def _warn_of_spaces(path: Path, items: list[Any]) -> None:
    groups = (item.needs if isinstance(item, Task) else item.capabilities for item in items)
    if spaced := min((name for group in groups for name in group if " " in name), default=None):
        warnings.warn(f"{path}: read {spaced!r} as one name; separate several with , ; or |", stacklevel=2)
