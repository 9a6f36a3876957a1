"""YAML that is mostly long lists of rows, each of two numbers and a little more, as Open-RMF's is.

A YAML parser makes several Python objects for each value, which for a large graph takes many seconds. So the
numbers are cut out of the text, and the parser sees each distinct rest of a row only once.
"""

import re
from contextlib import suppress
from operator import itemgetter
from pathlib import Path
from typing import Any

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.budget import Budget
from opmatsp_ros.files.document import parse_yaml
from opmatsp_ros.files.values import located
from opmatsp_ros.floor.lanes.graph import check_size

_LIST = re.compile(r"^ +(lanes|vertices): *\n(?=( +)- )", re.MULTILINE)
_NUMBER = r"(-?[\d.][\d.e+-]*)"
_BLOCK_ROW = re.compile(rf"- {_NUMBER}\n +- {_NUMBER}(?:\n +(- .*))?", re.DOTALL)
_FLOW_ROW = re.compile(rf"\[ *{_NUMBER}, *{_NUMBER} *(?:,(.*))?\] *", re.DOTALL)
_WORD = r"(?:\w[\w./+-]*|'')"
_PAIR = re.compile(rf"({_WORD}): ({_WORD})", re.ASCII)
_PLAIN_OPTIONS = re.compile(
    rf"(?:- | *){{{_WORD}: {_WORD}(?:, {_WORD}: {_WORD})*}} *|- {_WORD}: {_WORD}", re.ASCII
)
_STAND_IN = "rows that were cut out, number"


def parse_rows(path: Path, text: str, most_values: int) -> Any:
    """As `parse_yaml`, which also takes over wherever the text is laid out in some other way."""
    lists, rest = _cut(text)
    with located(path):
        check_size(
            *(
                max((len(rows) for key, _, rows in lists if key == noun), default=0)
                for noun in ("vertices", "lanes")
            )
        )
    with suppress(InputError, LookupError, TypeError, AttributeError):
        document = parse_yaml(path, rest, Budget({}, most_values))
        for level in document["levels"].values():
            for key, value in level.items():
                if isinstance(value, str) and value.startswith(_STAND_IN):
                    _, indent, rows = lists[int(value.removeprefix(_STAND_IN))]
                    level[key] = _parse(path, indent, rows, most_values)
        return document
    return parse_yaml(path, text, Budget({}, most_values))


def _cut(text: str) -> tuple[list[tuple[str, str, list[str]]], str]:
    """Each list's key, indent and rows; and the text with a stand-in for each."""
    lists: list[tuple[str, str, list[str]]] = []
    kept, position = list[str](), 0
    while match := _LIST.search(text, position):
        key, indent = match.groups()
        end = re.compile(rf"\n(?!{indent}[- ] |\n)").search(text, match.end())
        stop = end.start() if end else len(text)
        rows = text[match.end() - 1 : stop].rstrip().split(f"\n{indent}- ")[1:]
        kept += text[position : match.end() - 1], f" {_STAND_IN} {len(lists)}"
        lists.append((key, indent, rows))
        position = stop
    return lists, "".join([*kept, text[position:]])


def _parse(path: Path, indent: str, rows: list[str], most_values: int) -> list[list[Any]]:
    flow = rows[0].startswith("[")
    parts = [match.groups() for match in map((_FLOW_ROW if flow else _BLOCK_ROW).fullmatch, rows) if match]
    if len(parts) < len(rows):
        raise LookupError
    more: dict[str | None, Any] = {None: [], "": []}
    rests = []
    for rest in dict.fromkeys(map(itemgetter(2), parts)):
        if rest and _PLAIN_OPTIONS.fullmatch(rest):  # As a vertex with a name has, unlike any other.
            more[rest] = [{key: value.strip("'") for key, value in _PAIR.findall(rest)}]
        elif rest:
            rests.append(rest)
    text = "".join(f"{indent}- [{rest}]\n" if flow else f"{indent}- {rest}\n" for rest in rests)
    parsed = parse_yaml(path, text, Budget({}, most_values)) or []
    if len(parsed) != len(rests):
        raise LookupError
    more.update(zip(rests, parsed, strict=True))
    return [[first, second, *more[rest]] for first, second, rest in parts]
