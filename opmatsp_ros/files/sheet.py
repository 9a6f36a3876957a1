"""CSV and TSV to rows of named cells: finds the delimiter and the header, whatever stands above it."""

import csv
import io
import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.text import read_text

MAX_TITLE_LINES = 100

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


def read_sheet(path: Path, columns: Columns, max_rows: int, encoding: str | None = None) -> Sheet:
    lines = list(io.StringIO(read_text(path, encoding)))
    top, delimiter = _find_header(path, lines, columns)
    for number, line in enumerate(lines[:top], 1):
        _check_title(path, number, line, delimiter, columns)
    rows = _rows(path, lines, top, delimiter)
    header_row, header = next(rows)
    names = _name_columns(f"{path}, row {header_row}", header, columns)
    body = list(islice((row for row in rows if _holds_data(row[1], header)), max_rows + 1))
    if len(body) > max_rows:
        raise InputError(f"{path}: more rows than the limit of {max_rows:,}; split the problem into zones")
    _check_widths(path, header, body, delimiter)
    extra = [
        repr(title) if title else f"number {i + 1}"
        for i, title in enumerate(header)
        if not names[i] and (title or any(any(cells[i : i + 1]) for _, cells in body))
    ]
    if extra:
        warnings.warn(f"{path}: ignored the columns {', '.join(dict.fromkeys(extra))}", stacklevel=2)
    named = [
        (number, {n: c for n, c in zip(names, cells, strict=False) if n and c}) for number, cells in body
    ]
    return Sheet(delimiter, named)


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
            found = set(_names(_split(lines[top : top + 20], delimiter)[:1000], columns)) - {""}
            if found.issuperset(columns.required):
                return top, delimiter
            best = max(best, (top, found), key=lambda candidate: len(candidate[1]))
    if len(best[1]) < 2:
        raise InputError(
            f"{path}: found no header row with the columns {', '.join(columns.required)}, "
            "separated by commas, semicolons or tabs"
        )
    missing = [name for name in columns.required if name not in best[1]]
    raise InputError(f"{path}, row {best[0] + 1}: the header has no column {' or '.join(missing)}")


def _check_title(path: Path, number: int, line: str, delimiter: str, columns: Columns) -> None:
    """Sorting a whole sheet moves its header down among the data, which must not pass for a title."""
    cells = [cell.strip() for cell in _split([line], delimiter) if cell.strip()]
    numbers = sum(bool(re.fullmatch(r"[+-]?\d*[.,]?\d+", cell[:100])) for cell in cells)
    if len(cells) >= len(columns.required) and numbers >= 2 and not line.startswith("#"):
        raise InputError(
            f"{path}, row {number}: this looks like data but stands above the header; move it below"
        )


def _rows(path: Path, lines: Sequence[str], top: int, delimiter: str) -> Iterator[tuple[int, list[str]]]:
    # Strict, or a quote left open would swallow the rows after it. Padding after a quote is harmless.
    padding = re.compile(f'" +(?={re.escape(delimiter)}|$)')
    unpadded = (padding.sub('"', line) for line in lines[top:])
    reader = csv.reader(unpadded, delimiter=delimiter, skipinitialspace=True, strict=True)
    number = top + 1
    try:
        for cells in reader:
            yield number, [_unwrap(cell.strip()) for cell in cells]
            number += 1
    except csv.Error as error:
        raise InputError(
            f"{path}, row {number}: a quote is not closed, or text follows it ({error})"
        ) from None


def _unwrap(cell: str) -> str:
    """Exports write ="007" to keep a spreadsheet from dropping the zeros."""
    return cell[2:-1] if len(cell) > 2 and cell.startswith('="') and cell.endswith('"') else cell


def _holds_data(cells: list[str], header: list[str]) -> bool:
    """Not an empty row, a comment, or the header again where two exports were joined."""
    return any(cells) and cells != header and not (cells[0].startswith("#") and not any(cells[1:]))


def _name_columns(place: str, header: list[str], columns: Columns) -> list[str]:
    names = _names(header, columns)
    for title, name in zip(header, names, strict=True):
        if name and names.count(name) > 1:
            raise InputError(f"{place}: the header has the column {name} twice; keep one")
        wanted, unit = columns.units.get(name), _UNIT.search(title)
        if wanted and unit and unit.start() and unit[1].strip().lower() != wanted:
            raise InputError(f"{place}: column {title!r} must be in {wanted}; convert it")
    return names


def _check_widths(path: Path, header: list[str], body: list[tuple[int, list[str]]], delimiter: str) -> None:
    """A stray delimiter shifts the rest of its row. Only one that ends every row is surely harmless."""
    titled = max(i for i, title in enumerate(header, 1) if title)
    usual = max(len(header), min((len(cells) for _, cells in body), default=0))
    for number, cells in body:
        if any(cells[len(header) :]) or (delimiter == "," and len(cells) > usual):
            raise InputError(
                f"{path}, row {number}: {len(cells)} cells under {titled} column names; put quotes around "
                f"a value that holds {delimiter!r}"
                + (", such as a decimal comma" if delimiter == "," else "")
            )
