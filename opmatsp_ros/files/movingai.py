"""MovingAI `.map` files. A cell is one metre, and its centre is (column, row from the top)."""

import re
from pathlib import Path

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.text import read_text
from opmatsp_ros.files.values import located
from opmatsp_ros.floor.grid import Grid, check_size

_PASSABLE, _BLOCKED = ".GS", "@OTW"


def read_movingai(path: Path, encoding: str | None = None) -> Grid:
    text = read_text(path, encoding)
    lines = ((number, bare) for number, line in enumerate(text.split("\n"), 1) if (bare := line.strip()))
    header = {}
    for number, line in lines:
        if line.lower() == "map":
            break
        if not (match := re.fullmatch(r"(height|width)\s+(\d{1,9})|type\s.*|#.*", line.lower())):
            raise InputError(f"{path}, line {number}: expected 'type octile', 'height N', 'width N' or 'map'")
        header[match[1]] = int(match[2] or 0)
    if not {"height", "width"} <= header.keys():
        raise InputError(f"{path}: a MovingAI map needs 'height N' and 'width N' above the line 'map'")
    height, width = header["height"], header["width"]
    with located(path):
        check_size(width, height)
    rows = []
    for number, line in lines:
        if odd := re.search(f"[^{_PASSABLE}{_BLOCKED}]", line):
            raise InputError(
                f"{path}, line {number}: {odd[0]!r} is neither floor ({_PASSABLE}) nor obstacle ({_BLOCKED})"
            )
        if len(line) != width:
            raise InputError(f"{path}, line {number}: the row has {len(line)} cells but the width is {width}")
        rows.append(line)
    if len(rows) != height:
        raise InputError(f"{path}: the map has {len(rows)} rows but its height is {height}")
    cells = np.frombuffer("".join(rows).encode(), dtype=np.uint8).reshape(height, width)
    return Grid(np.isin(cells, list(_BLOCKED.encode())), 1.0, (-0.5, -0.5, 0.0), y_down=True)
