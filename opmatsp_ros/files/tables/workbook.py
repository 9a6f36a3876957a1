"""The rows of an Excel workbook, from the sheet that has the header."""

import datetime
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from itertools import chain, islice
from pathlib import Path
from typing import Any

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.tables.columns import MAX_TITLE_LINES, SEARCHED_COLUMNS, Columns
from opmatsp_ros.files.tables.decimals import Exact
from opmatsp_ros.files.tables.rows import Rows
from opmatsp_ros.files.text import read_bytes, tidy
from opmatsp_ros.libraries import explain
from opmatsp_ros.model.listing import quoted

MAX_UNPACKED = 128 * 2**20
MAX_SHEETS = 100

# A formula that no program has calculated. One whose result is empty text has the type str.
_UNCALCULATED = re.compile(
    rb'<c (?![^>]*t="str")[^>]*?r="(\w+)"(?![^>]*t="str")[^>]*><f[^>]*>(?:[^<]*</f>)?(?:<v ?/>|<v></v>)?</c>'
)
_NO_VALUE = "\0"


def is_workbook(path: Path) -> bool:
    """By its content, since exports are often misnamed."""
    try:
        return path.is_file() and zipfile.is_zipfile(path)
    except (OSError, ValueError):
        return False


def workbook_rows(path: Path, columns: Columns) -> tuple[list[list[str]], Rows, str]:
    """As `text_rows`. Of several sheets with the header, one that is named for its rows is taken."""
    with _reading(path):
        book, archive = _open(path)
        sheets = [sheet for sheet in book.worksheets if sheet.sheet_state == "visible"] or book.worksheets
    if len(sheets) > MAX_SHEETS:
        raise InputError(
            f"{path}: more sheets than the limit of {MAX_SHEETS}; delete those that are not needed"
        )
    fitting, closest = {}, (0, list[str]())
    for sheet in sheets:
        rows = _rows(path, sheet, archive)
        head = [cells for _, cells in islice(rows, MAX_TITLE_LINES + 1)]
        top, found = columns.find_header(head)
        if found:
            fitting[sheet.title] = head[:top], chain(enumerate(head[top:], top + 1), rows), ""
        elif head and sum(map(bool, columns.names(head[top]))) > sum(map(bool, columns.names(closest[1]))):
            closest = top, head[top]
    if not fitting:
        cause = columns.no_header(path, closest[0] + 1, closest[1])
        raise InputError(f"{cause}; the first {MAX_TITLE_LINES + 1} rows of each visible sheet were searched")
    named = [title for title in fitting if columns.noun in title.lower()]
    chosen, *others = named or fitting
    if others:
        warnings.warn(f"{path}: read the sheet {chosen!r}, and ignored {quoted(others)}", stacklevel=2)
    return fitting[chosen]


def check_calculated(place: str, cells: dict[str, str]) -> None:
    for name, cell in cells.items():
        if cell == _NO_VALUE:
            raise InputError(
                f"{place}: {name} is a formula that was never calculated; open the workbook and save it"
            )


def _open(path: Path) -> tuple[Any, zipfile.ZipFile]:
    import openpyxl  # Slow to import, and most tables are text.

    data = read_bytes(path)
    archive = zipfile.ZipFile(io.BytesIO(data))
    if not any(name.endswith("workbook.xml") for name in archive.namelist()):
        raise InputError(
            f"{path}: the file is a zip archive, but no .xlsx workbook; save the sheet as that, or as CSV"
        )
    if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED:
        raise InputError(
            f"{path}: unpacked, it is larger than the limit of {MAX_UNPACKED // 2**20} MiB; save the sheet "
            "as CSV"
        )
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # Of styles and extensions, which we do not read.
        return openpyxl.load_workbook(
            io.BytesIO(data), read_only=True, data_only=True, keep_links=False
        ), archive


def _rows(path: Path, sheet: Any, archive: zipfile.ZipFile) -> Rows:
    with _reading(path):
        sheet.reset_dimensions()  # Some programs write a wrong size.
        missing = {name.decode() for name in _UNCALCULATED.findall(archive.read(sheet._worksheet_path))}
        rows = sheet.iter_rows(min_row=1, min_col=1)
    for number in range(1, 2**20 + 1):
        with _reading(path):
            if (row := next(rows, None)) is None:
                return
            cells = [_text(cell, missing) for cell in row[: 2 * SEARCHED_COLUMNS]]
        yield number, cells or [""]


def _text(cell: Any, missing: set[str]) -> str:
    """As the sheet shows it, but with all the digits of a number."""
    if (value := cell.value) is None:
        return _NO_VALUE if missing and getattr(cell, "coordinate", "") in missing else ""
    if isinstance(value, str):
        return tidy(value)
    if isinstance(value, datetime.date | datetime.time):
        return value.isoformat()
    if isinstance(value, bool) or not isinstance(value, int | float):
        return str(value)
    if float(value).is_integer() and abs(value) < 1e15:
        shown = cell.number_format or ""
        return str(int(value)).zfill(len(shown) if shown.count("0") == len(shown) else 0)
    return Exact(value)


@contextmanager
def _reading(path: Path) -> Iterator[None]:
    """openpyxl raises whatever a damaged file leads to."""
    try:
        yield
    except Exception as error:
        if isinstance(error, InputError) or explain(error):
            raise
        raise InputError(
            f"{path}: the workbook is damaged ({type(error).__name__}: {error}); save it again"
        ) from None
