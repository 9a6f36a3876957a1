"""JSON and YAML to plain dicts, lists and text.

Scalars keep their spelling: only the field that receives `007`, `1.10` or `no` knows whether it is a name.
"""

import json
import re
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import yaml

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.text import read_text

MAX_DEPTH = 16
MAX_ALIASED_VALUES = 1_000_000

_PLAIN_TAGS = {None, "!"} | {
    f"tag:yaml.org,2002:{name}"
    for name in ("str", "int", "float", "bool", "null", "seq", "map", "merge", "python/tuple")
}
_TOO_DEEP = f"nested more than the limit of {MAX_DEPTH} levels deep"


def read_document(path: Path, encoding: str | None = None) -> Any:
    """Parse by the file's suffix, or by its first character when the suffix says nothing."""
    text = read_text(path, encoding)
    if not text.strip():
        raise InputError(f"{path}: the file is empty")
    suffix = path.suffix.lower()
    if suffix == ".json" or (suffix not in (".yaml", ".yml") and text.lstrip().startswith("{")):
        return _parse_json(path, text)
    return _parse_yaml(path, text)


def _parse_json(path: Path, text: str) -> Any:
    def mapping(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for key, value in pairs:
            if key in result:
                owner = next((f" in the entry {v!r}" for k, v in pairs if k == "id"), "")
                raise InputError(f"{path}: key {key!r} is given twice{owner}; keep one")
            result[key] = value
        return result

    try:
        tree = json.loads(text, object_pairs_hook=mapping, parse_int=str, parse_float=str, parse_constant=str)
    except json.JSONDecodeError as error:
        raise InputError(f"{path}, line {error.lineno}: not valid JSON: {_json_cause(error)}") from None
    except RecursionError:
        raise InputError(f"{path}: {_TOO_DEEP}") from None
    level = [tree]
    for _ in range(MAX_DEPTH):
        children = (n.values() if isinstance(n, dict) else n for n in level if isinstance(n, dict | list))
        level = [child for group in children for child in group if isinstance(child, dict | list)]
    if level:
        raise InputError(f"{path}: {_TOO_DEEP}")
    return tree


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


def _parse_yaml(path: Path, text: str) -> Any:
    loader = getattr(yaml, "CSafeLoader", yaml.SafeLoader)
    try:
        return _YamlTree(path, yaml.parse(text, loader)).document()
    except yaml.MarkedYAMLError as error:
        if "nesting depth" in str(error.problem):  # libyaml reads ahead, and may meet its own limit first.
            raise InputError(f"{path}: {_TOO_DEEP}") from None
        line = error.problem_mark.line if error.problem_mark else 0
        tabbed = "\t" in "".join(text.split("\n")[line : line + 1])
        cause = "indent with spaces, not tabs" if tabbed else f"{error.problem} {error.context or ''}".strip()
        raise InputError(f"{path}, line {line + 1}: not valid YAML: {cause}") from None
    except yaml.YAMLError as error:
        raise InputError(f"{path}: not valid YAML: {str(error).splitlines()[0]}") from None


class _YamlTree:
    """Builds from the parser's events, so that a limit stops the reading as soon as it is passed."""

    def __init__(self, path: Path, events: Iterator[Any]) -> None:
        self._path = path
        self._events = events
        self._anchors: dict[str, tuple[Any, int]] = {}
        self._values = 0
        self._aliased = 0

    def document(self) -> Any:
        tree = None
        for event in self._events:
            if isinstance(event, yaml.DocumentStartEvent):
                value = self._value(next(self._events), 1)
                if tree and value:
                    raise self._error(event, "a second YAML document starts here; keep one per file")
                tree = tree or value
        return tree

    def _value(self, event: Any, depth: int) -> Any:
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
            raise self._error(event, _TOO_DEEP)
        elif isinstance(event, yaml.SequenceStartEvent):
            value = [self._value(item, depth + 1) for item in self._children()]
        else:
            value = self._mapping(depth)
        if event.anchor:
            self._anchors[event.anchor] = value, self._values - first
        return value

    def _children(self) -> Iterator[Any]:
        while not isinstance(event := next(self._events), yaml.CollectionEndEvent):
            yield event

    def _mapping(self, depth: int) -> dict[str, Any]:
        result: dict[str, Any] = {}
        for event in self._children():
            key = self._value(event, depth + 1)
            if not isinstance(key, str):
                raise self._error(event, "a key must be a plain name")
            if key in result:
                raise self._error(event, f"key {key!r} is given twice; keep one")
            result[key] = self._value(next(self._events), depth + 1)
            if key == "<<":
                result[key] = result[key] if isinstance(result[key], list) else [result[key]]
                if not all(isinstance(defaults, dict) for defaults in result[key]):
                    raise self._error(event, "'<<' can only merge mappings")
        for defaults in result.pop("<<", ()):
            result = defaults | result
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
