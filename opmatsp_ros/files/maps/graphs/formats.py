"""Which format a file is in, by its content. This is asked of every map, so it loads no reader."""

import re
from pathlib import Path

_HEAD = 2**20
_KEY = rb"""(?:^|[{,])[ \t]*["']?(layouts|origins|features|levels|free_thresh)["']?[ \t]*:"""


def is_graph(path: Path) -> bool:
    """Whether the start of the file has the top key of a LIF file, of GeoJSON or of Open-RMF."""
    keys = _keys(path)
    return bool(keys - {b"free_thresh"}) and b"free_thresh" not in keys


def is_map(path: Path) -> bool:
    """Whether it is a graph or a map of cells, and so no instance file."""
    return path.suffix.lower() == ".map" or bool(_keys(path))


def _keys(path: Path) -> set[bytes]:
    try:
        if not path.is_file():
            return set()
        with path.open("rb") as file:
            head = file.read(_HEAD)
    except (OSError, ValueError):
        return set()
    # This leaves the ASCII of any encoding.
    head = head.translate(None, b"\0\xef\xbb\xbf\xfe\xff").replace(b"\r", b"\n")
    return set(re.findall(_KEY, head, re.MULTILINE))
