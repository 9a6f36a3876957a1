"""MovingAI `.map` files. A cell is one metre, and its centre is (column, row from the top)."""

import re
from pathlib import Path

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.text import line_number, read_text
from opmatsp_ros.files.values import located
from opmatsp_ros.floor.grid.occupancy import Grid, check_size

MAX_HEADER_LINES = 100_000

_PASSABLE, _BLOCKED = ".GS", "@OTW"


def read_movingai(path: Path, encoding: str | None = None) -> Grid:
    text = read_text(path, encoding)
    lines = ((found.start(), found[0].rstrip()) for found in re.finditer(r"\S.*", text))

    def error(start: int, cause: str) -> InputError:
        return InputError(f"{path}, line {line_number(text, start)}: {cause}")

    header = {}
    for count, (start, line) in enumerate(lines):
        if line.lower() == "map":
            break
        if count == MAX_HEADER_LINES:
            raise error(
                start, f"more than the limit of {MAX_HEADER_LINES:,} lines stand above the line 'map'"
            )
        if not (match := re.fullmatch(r"(height|width)\s+(\d{1,99})|type\s.*|#.*", line.lower())):
            raise error(start, "expected 'type octile', 'height N', 'width N' or 'map'")
        header[match[1]] = int(match[2] or 0)
    if not {"height", "width"} <= header.keys():
        raise InputError(f"{path}: a MovingAI map needs 'height N' and 'width N' above the line 'map'")
    height, width = header["height"], header["width"]
    with located(path):
        check_size(width, height)
    rows: list[str] = []
    for start, line in lines:
        if odd := re.search(f"[^{_PASSABLE}{_BLOCKED}]", line):
            raise error(start, f"{odd[0]!r} is neither floor ({_PASSABLE}) nor obstacle ({_BLOCKED})")
        if len(line) != width:
            raise error(start, f"the row has {len(line)} cells but the width is {width}")
        if len(rows) == height:
            raise error(start, f"the map has more rows than its height of {height}")
        rows.append(line)
    if len(rows) != height:
        raise InputError(f"{path}: the map has {len(rows)} rows but its height is {height}")
    cells = np.frombuffer("".join(rows).encode(), dtype=np.uint8).reshape(height, width)
    return Grid(np.isin(cells, list(_BLOCKED.encode())), 1.0, (-0.5, -0.5, 0.0), y_down=True)
