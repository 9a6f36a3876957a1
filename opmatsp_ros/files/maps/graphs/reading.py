"""From a file to its graph."""

import gc
import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.document import parse_plain_json
from opmatsp_ros.files.maps.graphs.choices import Choices
from opmatsp_ros.files.maps.graphs.lif import read_lif
from opmatsp_ros.files.maps.graphs.nav2_route import read_nav2_route
from opmatsp_ros.files.maps.graphs.rmf_building import is_building, read_rmf_building
from opmatsp_ros.files.maps.graphs.rmf_nav import read_rmf_nav
from opmatsp_ros.files.maps.graphs.yaml_rows import parse_rows
from opmatsp_ros.files.text import read_text
from opmatsp_ros.files.values import located
from opmatsp_ros.floor.lanes.graph import LaneGraph, check_size

MAX_BYTES = 512 * 2**20
MAX_VALUES = 40_000_000

# Half the work of parsing GeoJSON, and never read.
_LINE_COORDINATES = re.compile(r'"coordinates":\s*\[\s*\[[^"{}]*\]')

Reader = Callable[[Path, dict[str, Any], Choices], LaneGraph]


def read_graph(path: Path, choices: Choices, encoding: str | None = None) -> LaneGraph:
    with _without_collections():
        document = _parse(path, read_text(path, encoding, MAX_BYTES))
        with located(path):
            graph = _reader_for(document)(path, document, choices)
        del document  # Or the first collection would walk it after all.
    return graph


def _parse(path: Path, text: str) -> Any:
    if not re.match(r'\s*(//|{\s*["/])', text):
        return parse_rows(path, text, MAX_VALUES)
    count, is_lif = text.count, '"nodeId"' in text
    with located(path):
        check_size(*map(count, ('"nodeId"', '"startNodeId"') if is_lif else ('"Point"', '"startid"')))
        if len(text) > 2 * MAX_VALUES and count(",") + count("[") + count("{") > MAX_VALUES:
            raise InputError(
                f"it holds more than the limit of {MAX_VALUES:,} values; split the site into zones"
            )
    if not is_lif:
        with suppress(InputError):  # The whole text then gives the error its true line.
            return parse_plain_json(path, _LINE_COORDINATES.sub('"coordinates":0', text))
    return parse_plain_json(path, text)


def _reader_for(document: Any) -> Reader:
    keys = document.keys() if isinstance(document, dict) else ()
    if "layouts" in keys or "origins" in keys:
        return read_lif
    if "features" in keys:
        return read_nav2_route
    if "levels" in keys:
        return read_rmf_building if is_building(document) else read_rmf_nav
    if "$schema" in keys:
        raise InputError("this is a JSON schema, not a site")
    raise InputError(
        "a lane graph has the key layouts (LIF), features (Nav2) or levels (Open-RMF) at its top"
    )


@contextmanager
def _without_collections() -> Iterator[None]:
    """The collector would walk a growing document again and again, which doubles the time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
