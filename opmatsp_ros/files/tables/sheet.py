"""A table to rows of named cells, whatever stands above its header or between its rows."""

import warnings
from collections.abc import Iterable
from itertools import compress
from pathlib import Path
from typing import NamedTuple

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.tables.columns import Columns
from opmatsp_ros.files.tables.rows import Rows, clean, text_rows
from opmatsp_ros.files.tables.workbook import check_calculated, is_workbook, workbook_rows
from opmatsp_ros.model.listing import first_few

MAX_SKIPPED_ROWS = 2**20
"""Comments, repeated headers and rows of empty quotes: as many as a spreadsheet has rows."""

_NAMED_COLUMNS = 100
"""Up to this many ignored columns are all named, so that a misspelt one is seen."""


class Sheet(NamedTuple):
    delimiter: str  # Empty for a workbook.
    rows: list[tuple[int, dict[str, str]]]  # The row's number from 1, and its cells that are not empty.
    names: list[str]
    titles: list[str]


class _Width(NamedTuple):
    row: int
    cells: int
    spills: bool  # Whether a cell beyond the header's last holds anything.


def read_sheet(path: Path, columns: Columns, max_rows: int, encoding: str | None = None) -> Sheet:
    above, rows, delimiter = (
        workbook_rows(path, columns) if is_workbook(path) else text_rows(path, columns, encoding)
    )
    header_row, titles = next(rows)
    header = [clean(title) for title in titles]
    names = columns.checked_names(f"{path}, row {header_row}", header)
    for number, cells in enumerate(above, 1):
        columns.check_title(f"{path}, row {number}", cells, by_name=not columns.is_of_release_1(names))
    known = [(i, name) for i, name in enumerate(names) if name]
    places = list(range(len(header)))
    unused = {i for i, title in enumerate(header) if not title}
    body: list[tuple[int, dict[str, str]]] = []
    widths = []
    for number, cells in _data_rows(path, rows, header):
        if len(body) == max_rows:
            raise InputError(
                f"{path}: more rows than the limit of {max_rows:,}; split the problem into zones"
            )
        body.append(
            (number, {name: cell for i, name in known if i < len(cells) and (cell := clean(cells[i]))})
        )
        widths.append(_Width(number, len(cells), _any_filled(cells[len(header) :])))
        if unused:
            unused -= {i for i in unused.intersection(compress(places, cells)) if clean(cells[i])}
    if delimiter:
        _check_widths(path, header, widths, delimiter)
    else:
        for number, named in body:
            check_calculated(f"{path}, row {number}", named)
    extra = {
        repr(title) if title else f"number {i + 1}": None
        for i, title in enumerate(header)
        if not names[i] and i not in unused
    }
    if extra:
        shown = ", ".join(extra) if len(extra) <= _NAMED_COLUMNS else first_few(extra)
        warnings.warn(f"{path}: ignored the columns {shown}", stacklevel=2)
    return Sheet(delimiter, body, names, header)


def _data_rows(path: Path, rows: Rows, header: list[str]) -> Rows:
    """Not empty rows, comments, or the header again where two exports were joined."""
    skipped = 0
    titled = next(i for i, title in enumerate(header) if title)
    for number, cells in rows:
        repeat = len(cells) == len(header) and clean(cells[titled]) == header[titled]
        if _any_filled(cells[1:] if clean(cells[0]).startswith("#") else cells) and not (
            repeat and list(map(clean, cells)) == header
        ):
            yield number, cells
        elif (skipped := skipped + 1) > MAX_SKIPPED_ROWS:
            raise InputError(
                f"{path}, row {number}: more than the limit of {MAX_SKIPPED_ROWS:,} rows hold no data; "
                "delete them"
            )


def _any_filled(cells: Iterable[str]) -> bool:
    return any(map(clean, filter(None, cells)))


def _check_widths(path: Path, header: list[str], widths: list[_Width], delimiter: str) -> None:
    """A stray delimiter shifts the rest of its row. Only one that ends every row is surely harmless."""
    titled = max(i for i, title in enumerate(header, 1) if title)
    usual = max(len(header), min((width.cells for width in widths), default=0))
    for number, cells, spills in widths:
        if spills or (delimiter == "," and cells > usual):
            raise InputError(
                f"{path}, row {number}: {cells} cells under {titled} column names; put quotes around "
                f"a value that holds {delimiter!r}"
                + (", such as a decimal comma" if delimiter == "," else "")
            )
