"""The rows of a CSV or TSV file from its header on, one at a time, so that a limit ends the reading."""

import csv
import re
from collections.abc import Iterator, Sequence
from itertools import pairwise
from pathlib import Path

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.tables.columns import MAX_TITLE_LINES, SEARCHED_COLUMNS, Columns
from opmatsp_ros.files.tables.decimals import Exact
from opmatsp_ros.files.text import read_text

MAX_ROW_LENGTH = 1_000_000
"""Characters. A row's cells take up to 30 times the memory of its text."""
SEARCHED_CHARACTERS = 100_000
"""The header's required columns are looked for this far into each line."""

_HEADER_LINES = 20
"""Titles in quotes may hold line breaks, and so spread the header over this many lines."""
_DELIMITERS = ",;\t|"

Rows = Iterator[tuple[int, list[str]]]
"""Each row's number, from 1, and its cells."""


def text_rows(path: Path, columns: Columns, encoding: str | None) -> tuple[list[list[str]], Rows, str]:
    """The lines above the header, the rows from there on, and the delimiter."""
    text = read_text(path, encoding)
    starts = [0]
    while starts[-1] < len(text) and len(starts) <= MAX_TITLE_LINES + _HEADER_LINES:
        starts.append(line_end(text, starts[-1]))
    lines = [text[start : min(end, start + SEARCHED_CHARACTERS)] for start, end in pairwise(starts)]
    tries = [(top, each) for top in range(min(len(lines), MAX_TITLE_LINES + 1)) for each in _DELIMITERS]
    titles = [_split(lines[top : top + _HEADER_LINES], each)[:SEARCHED_COLUMNS] for top, each in tries]
    best, found = columns.find_header(titles)
    top, delimiter = tries[best] if tries else (0, "")
    if not found:
        cause = columns.no_header(
            path, top + 1, titles[best] if tries else [], ", separated by commas, semicolons or tabs"
        )
        raise InputError(cause + _limits_met(lines))
    above = [_split([line], delimiter) for line in lines[:top]]
    return above, _read_rows(path, text, starts[top], top + 1, delimiter), delimiter


def line_end(text: str, start: int) -> int:
    """Where the next line starts."""
    return text.find("\n", start) + 1 or len(text)


def clean(cell: str) -> str:
    """Without padding. Exports write ="007" to keep a spreadsheet from dropping the zeros."""
    if isinstance(cell, Exact):
        return cell
    cell = cell.strip()
    return cell[2:-1] if len(cell) > 2 and cell.startswith('="') and cell.endswith('"') else cell


def _split(lines: Sequence[str], delimiter: str) -> list[str]:
    try:
        return next(csv.reader(lines, delimiter=delimiter, skipinitialspace=True), [])
    except csv.Error:
        return []


def _limits_met(lines: Sequence[str]) -> str:
    limits = ""
    if len(lines) > MAX_TITLE_LINES + 1:
        limits += f"; the limit is {MAX_TITLE_LINES} lines above the header, so delete any more"
    if any(
        len(line) == SEARCHED_CHARACTERS or max(map(line.count, _DELIMITERS)) >= SEARCHED_COLUMNS
        for line in lines
    ):
        limits += (
            f"; the limit is {SEARCHED_COLUMNS:,} columns and {SEARCHED_CHARACTERS:,} characters up to the "
            "last required column, so move those to the left"
        )
    return limits


def _read_rows(path: Path, text: str, start: int, number: int, delimiter: str) -> Rows:
    """From row `number` at `start`. The cells are not yet cleaned. Skips blank rows."""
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
                    "characters; remove unused columns, or close an open quote"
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
