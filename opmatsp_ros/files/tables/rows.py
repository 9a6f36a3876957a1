"""The rows of a table's text, one at a time, so that a limit ends the reading."""

import csv
import re
from collections.abc import Iterator
from pathlib import Path

from opmatsp_ros.errors import InputError

MAX_ROW_LENGTH = 1_000_000
"""Characters. A row's cells take up to 30 times the memory of its text."""


def line_end(text: str, start: int) -> int:
    """Where the next line starts."""
    return text.find("\n", start) + 1 or len(text)


def clean(cell: str) -> str:
    """Without padding. Exports write ="007" to keep a spreadsheet from dropping the zeros."""
    cell = cell.strip()
    return cell[2:-1] if len(cell) > 2 and cell.startswith('="') and cell.endswith('"') else cell


def read_rows(
    path: Path, text: str, start: int, number: int, delimiter: str
) -> Iterator[tuple[int, list[str]]]:
    """Each row's number and its cells, not yet cleaned, from row `number` at `start`. Skips blank rows."""
    blank = re.compile(rf"[\s{re.escape(delimiter)}]*")
    # Strict, or a quote left open would swallow the rows after it. Padding after a quote is harmless.
    padding = re.compile(f'" +(?={re.escape(delimiter)}|$)')
    position = start

    def lines() -> Iterator[str]:
        nonlocal position
        while position < len(text):
            first, position = position, line_end(text, position)
            if position - start > MAX_ROW_LENGTH:
                raise InputError(
                    f"{path}, row {number}: the row is longer than the limit of {MAX_ROW_LENGTH:,} "
                    "characters; "
                    "remove unused columns, or close an open quote"
                )
            yield padding.sub('"', text[first:position])

    reader = csv.reader(lines(), delimiter=delimiter, skipinitialspace=True, strict=True)
    while (skipped := blank.match(text, position)) and skipped.end() < len(text):
        start = text.rfind("\n", position, skipped.end()) + 1 or position
        number += text.count("\n", position, start)
        position = start
        try:
            yield number, next(reader)
        except csv.Error as error:
            cause = f"a quote is not closed, or text follows it ({error})"
            if "field limit" in str(error):
                cause = (
                    "a quote is not closed, or a cell is longer than the limit of "
                    f"{csv.field_size_limit():,} characters"
                )
            raise InputError(f"{path}, row {number}: {cause}") from None
        number += 1
