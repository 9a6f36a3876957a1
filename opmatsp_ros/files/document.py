"""JSON and YAML to plain dicts, lists and text.

Scalars keep their spelling: only the field that receives `007`, `1.10` or `no` knows whether it is a name.
"""

import json
import re
import reprlib
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.budget import MAX_DEPTH, TOO_DEEP, Budget, PastLimitError
from opmatsp_ros.files.text import line_number, read_text

MAX_ALIASED_VALUES = 1_000_000

_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}"
    for name in ("str", "int", "float", "bool", "null", "seq", "map", "merge", "python/tuple")
}
_JSON_TOKEN = re.compile(r'"[^"]*"|[][{},:]')
_EMPTY_LIST = re.compile(r"\[\s*]")


def read_document(
    path: Path, encoding: str | None = None, long_lists: Mapping[str, int] | None = None
) -> Any:
    """Parse by the file's suffix, or by its first character when the suffix says nothing.

    `long_lists` is as for `Budget`.
    """
    text = read_text(path, encoding)
    if not (first := re.search(r"\S", text)):
        raise InputError(f"{path}: the file is empty")
    suffix, budget = path.suffix.lower(), Budget(long_lists or {})
    if suffix == ".json" or (suffix not in (".yaml", ".yml") and first[0] == "{"):
        return parse_json(path, text, budget)
    return parse_yaml(path, text, budget)


def parse_json(path: Path, text: str, budget: Budget) -> Any:
    _measure_json(path, text, budget)
    return _parse_json(path, text)


def _measure_json(path: Path, text: str, budget: Budget) -> None:
    """Python's parser cannot be stopped part way, so the punctuation is counted first."""
    depth, in_long_list, previous, key_end = 0, False, " ", 0
    # Without its escapes, a string ends at the next quote.
    for match in _JSON_TOKEN.finditer(text.replace("\\\\", "__").replace('\\"', "__")):
        token = match[0]
        try:
            if token[0] == '"':
                if previous[0] == '"':
                    return  # Not JSON; the parser will stop here too.
            elif token in "]}":
                depth -= 1
                if depth < 1:
                    return
                if depth == 1:
                    in_long_list = False
                    budget.end_list()
            elif token == "," and depth == 2 and in_long_list:
                budget.start_entry()
            else:
                if depth == 1 and token == ":":
                    budget.key, key_end = _json_key(previous), match.end()
                elif depth == 1 and token == "[" and budget.key in budget.long_lists:
                    in_long_list = True
                    if not _EMPTY_LIST.match(text, match.start()):
                        budget.start_entry()
                depth += token in "[{"
                if depth > MAX_DEPTH:
                    raise PastLimitError(TOO_DEEP)
                budget.spend()
        except PastLimitError as error:
            # A lost bracket or quote throws the count off, so an earlier error of syntax comes first.
            _parse_json(path, text[: match.end()], whole=False)
            head = _parse_json(path, text[:key_end] + "null}") if key_end else {}
            raise PastLimitError(f"{path}, line {line_number(text, match.start())}: {error}", head) from None
        previous = token


def _json_key(token: str) -> str:
    try:
        return str(json.loads(token))
    except json.JSONDecodeError:
        return ""


def _parse_json(path: Path, text: str, whole: bool = True) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if key in result:
                owner = next((f" in the entry {v!r}" for k, v in pairs if k == "id"), "")
                raise InputError(f"{path}: key {reprlib.repr(key)} is given twice{owner}; keep one")
            result[key] = value
        return result

    try:
        return json.loads(text, object_pairs_hook=mapping, parse_int=str, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        if not whole and error.pos == len(text):
            return None
        raise _json_error(path, error) from None


def parse_plain_json(path: Path, text: str) -> Any:
    """For files that programs write: numbers are numbers, and of a repeated key the last counts."""
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise _json_error(path, error) from None
    except RecursionError:
        raise InputError(f"{path}: {TOO_DEEP}") from None
    except ValueError:
        raise InputError(f"{path}: it holds a number with thousands of digits") from None


def _json_error(path: Path, error: json.JSONDecodeError) -> InputError:
    return InputError(f"{path}, line {error.lineno}: not valid JSON: {_json_cause(error)}")


def _json_cause(error: json.JSONDecodeError) -> str:
    before, after = error.doc[: error.pos].rstrip(), error.doc[error.pos :]
    if after.startswith(("//", "/*", "#")):
        return "JSON has no comments; remove this one, or use YAML"
    # Python 3.13 points at the comma, and earlier ones at the bracket.
    if re.match(r".?,\s*[]}]", before[-1:] + after):
        return "a comma stands before the closing bracket; remove it"
    if after.startswith(("'", "\u201c", "\u201d", "\u201e")):
        return 'text needs straight double quotes (")'
    if not after.strip():
        return "the file ends too early"
    return f"{error.msg.removesuffix(' at')} at column {error.colno}"


def parse_yaml(path: Path, text: str, budget: Budget) -> Any:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        return _YamlTree(path, yaml.parse(text, loader), budget).document()
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(error.problem):  # libyaml reads ahead, and may meet its own limit first.
            raise InputError(f"{path}: {TOO_DEEP}") from None
        line, index = (error.problem_mark.line, error.problem_mark.index) if error.problem_mark else (0, 0)
        tabbed = re.compile(r"[^\n\t]*\t").match(text, text.rfind("\n", 0, index) + 1)
        cause = "indent with spaces, not tabs" if tabbed else f"{error.problem} {error.context or ''}".strip()
        raise InputError(f"{path}, line {line + 1}: not valid YAML: {cause}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None


class _YamlTree:
    """Builds from the parser's events, so that a limit stops the reading as soon as it is passed."""

    def __init__(self, path: Path, events: Iterator[Any], budget: Budget) -> None:
        self._path = path
        self._events = events
        self._budget = budget
        self._top: dict[str, Any] = {}
        self._line = 0
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._aliased = 0

    def document(self) -> Any:
        tree = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                try:
                    value = self._value(next(self._events), 1)
                except PastLimitError as error:
                    head = {key: value for key, value in self._top.items() if key != "<<"}
                    raise PastLimitError(f"{self._path}, line {self._line + 1}: {error}", head) from None
                if tree and value:
                    raise self._error(event, "a second YAML document starts here; keep one per file")
                tree = tree or value
        return tree

    def _value(self, event: Any, depth: int) -> Any:
        self._line = event.start_mark.line
        self._budget.spend()
        if isinstance(event, yaml.AliasEvent):
            return self._alias(event)
        if event.tag not in _PLAIN_TAGS:
            raise self._error(event, f"the tag {event.tag!r} is not supported; write a plain value")
        first = self._values
        self._values += 1
        value: Any
        if isinstance(event, yaml.ScalarEvent):
            value = event.value
        elif depth > MAX_DEPTH:
            raise self._error(event, TOO_DEEP)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self._list(depth)
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - first
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _list(self, depth: int) -> list[Any]:
        if depth != 2 or self._budget.key not in self._budget.long_lists:
            return [self._value(item, depth + 1) for item in self._children()]
        entries = []
        for event in self._children():
            self._line = event.start_mark.line
            self._budget.start_entry()
            entries.append(self._value(event, depth + 1))
        self._budget.end_list()
        return entries

    def _mapping(self, depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for event in self._children():
            key = self._value(event, depth + 1)
            if not isinstance(key, str):
                raise self._error(event, "a key must be a plain name")
            if key in result:
                raise self._error(event, f"key {reprlib.repr(key)} is given twice; keep one")
            if depth == 1:
                self._budget.key, self._top, result[key] = key, result, None
            result[key] = self._value(next(self._events), depth + 1)
            if key == "<<":
                result[key] = result[key] if isinstance(result[key], list) else [result[key]]
                if not all(isinstance(defaults, dict) for defaults in result[key]):
                    raise self._error(event, "'<<' can only merge mappings")
        for defaults in result.pop("<<", ()):
            result |= {key: value for key, value in defaults.items() if key not in result}
        return result

    def _alias(self, event: Any) -> Any:
        if event.anchor not in self._anchors:
            raise self._error(event, f"alias *{event.anchor} has no finished anchor before it")
        value, size = self._anchors[event.anchor]
        self._values += size
        self._aliased += size
        if self._aliased > MAX_ALIASED_VALUES:
            raise self._error(event, f"aliases repeat more than the limit of {MAX_ALIASED_VALUES:,} values")
        return value

    def _error(self, event: Any, cause: str) -> InputError:
        return InputError(f"{self._path}, line {event.start_mark.line + 1}: {cause}")
