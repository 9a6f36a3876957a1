"""CSV and TSV to rows of named cells: finds the delimiter and the header, whatever stands above it."""

import csv
import re
import warnings
from collections.abc import Iterable, Iterator, Mapping, Sequence
from itertools import compress, pairwise
from pathlib import Path
from typing import NamedTuple

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.tables.rows import clean, line_end, read_rows
from opmatsp_ros.files.text import read_text
from opmatsp_ros.model.listing import first_few

MAX_TITLE_LINES = 100
MAX_SKIPPED_ROWS = 2**20
"""Comments, repeated headers and rows of empty quotes: as many as a spreadsheet has rows."""
SEARCHED_COLUMNS = 1_000
SEARCHED_CHARACTERS = 100_000
"""The header is known by its required columns, which are looked for this far into each line."""

_HEADER_LINES = 20
"""Titles in quotes may hold line breaks, and so spread the header over this many lines."""
_NAMED_COLUMNS = 100
"""Up to this many ignored columns are all named, so that a misspelt one is seen."""
_DELIMITERS = ",;\t|"
_UNIT = re.compile(r"[(\[]([^()\[\]]*)[)\]]$")


class Columns(NamedTuple):
    """The columns that a kind of table may have."""

    units: Mapping[str, str]  # By name; empty for a column that has no unit.
    required: Sequence[str]
    id_alias: str


class Sheet(NamedTuple):
    delimiter: str
    rows: list[tuple[int, dict[str, str]]]  # The row's number from 1, and its cells that are not empty.


class _Width(NamedTuple):
    row: int
    cells: int
    spills: bool  # Whether a cell beyond the header's last holds anything.


def read_sheet(path: Path, columns: Columns, max_rows: int, encoding: str | None = None) -> Sheet:
    text = read_text(path, encoding)
    starts = [0]
    while starts[-1] < len(text) and len(starts) <= MAX_TITLE_LINES + _HEADER_LINES:
        starts.append(line_end(text, starts[-1]))
    lines = [text[start : min(end, start + SEARCHED_CHARACTERS)] for start, end in pairwise(starts)]
    top, delimiter = _find_header(path, lines, columns)
    for number, line in enumerate(lines[:top], 1):
        _check_title(path, number, line, delimiter, columns)
    rows = read_rows(path, text, starts[top], top + 1, delimiter)
    header_row, titles = next(rows)
    header = [clean(title) for title in titles]
    names = _name_columns(f"{path}, row {header_row}", header, columns)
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
    _check_widths(path, header, widths, delimiter)
    extra = {
        repr(title) if title else f"number {i + 1}": None
        for i, title in enumerate(header)
        if not names[i] and i not in unused
    }
    if extra:
        shown = ", ".join(extra) if len(extra) <= _NAMED_COLUMNS else first_few(extra)
        warnings.warn(f"{path}: ignored the columns {shown}", stacklevel=2)
    return Sheet(delimiter, body)


def _squash(title: str) -> str:
    """'Pod X (m)', 'pod_x' and 'podX' are one column."""
    return re.sub(r"[\W_]", "", _UNIT.sub("", title.strip()) or title).lower()


def _names(header: Sequence[str], columns: Columns) -> list[str]:
    """Each column's own name, or "" for one that we do not know."""
    known = {_squash(name): name for name in columns.units}
    titles = [_squash(title) for title in header]
    if "id" not in titles:
        known[_squash(columns.id_alias)] = "id"
    return [known.get(title, "") for title in titles]


def _split(lines: Sequence[str], delimiter: str) -> list[str]:
    try:
        return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _find_header(path: Path, lines: Sequence[str], columns: Columns) -> tuple[int, str]:
    best: tuple[int, set[str]] = (0, set())
    for top in range(min(len(lines), MAX_TITLE_LINES + 1)):
        for delimiter in _DELIMITERS:
            titles = _split(lines[top : top + _HEADER_LINES], delimiter)[:SEARCHED_COLUMNS]
            found = set(_names(list(set(titles)), columns)) - {""}
            if found.issuperset(columns.required):
                return top, delimiter
            best = max(best, (top, found), key=lambda candidate: len(candidate[1]))
    limits = ""
    if len(lines) > MAX_TITLE_LINES + 1:
        limits += f"; the limit is {MAX_TITLE_LINES} lines above the header, so delete any more"
    if any(
        len(line) == SEARCHED_CHARACTERS or max(map(line.count, _DELIMITERS)) >= SEARCHED_COLUMNS
        for line in lines
    ):
        limits += (
            f"; the limit is {SEARCHED_COLUMNS:,} columns and {SEARCHED_CHARACTERS:,} characters up to the "
            "last "
            "required column, so move those to the left"
        )
    if len(best[1]) < 2:
        raise InputError(
            f"{path}: found no header row with the columns {', '.join(columns.required)}, "
            f"separated by commas, semicolons or tabs{limits}"
        )
    missing = [name for name in columns.required if name not in best[1]]
    raise InputError(f"{path}, row {best[0] + 1}: the header has no column {' or '.join(missing)}{limits}")


def _check_title(path: Path, number: int, line: str, delimiter: str, columns: Columns) -> None:
    """Sorting a whole sheet moves its header down among the data, which must not pass for a title."""
    cells = [cell.strip() for cell in _split([line], delimiter)[:SEARCHED_COLUMNS] if cell.strip()]
    numbers = sum(bool(re.fullmatch(r"[+-]?\d*[.,]?\d+", cell[:100])) for cell in cells)
    if len(cells) >= len(columns.required) and numbers >= 2 and not line.startswith("#"):
        raise InputError(
            f"{path}, row {number}: this looks like data but stands above the header; move it below"
        )


def _data_rows(
    path: Path, rows: Iterator[tuple[int, list[str]]], header: list[str]
) -> Iterator[tuple[int, list[str]]]:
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


def _name_columns(place: str, header: list[str], columns: Columns) -> list[str]:
    names = _names(header, columns)
    for title, name in zip(header, names, strict=True):
        if name and names.count(name) > 1:
            raise InputError(f"{place}: the header has the column {name} twice; keep one")
        wanted, unit = columns.units.get(name), _UNIT.search(title)
        if wanted and unit and unit.start() and unit[1].strip().lower() != wanted:
            raise InputError(f"{place}: column {title!r} must be in {wanted}; convert it")
    return names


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
