"""A plan as a file, with each task's robot, place in the route and times."""

import csv
import io
import json
import re
import warnings
from pathlib import Path

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.text import check_writable, write_text
from opmatsp_ros.model import Plan

COLUMNS = ("task", "robot", "order", "start", "pickup", "finish", "travel", "own_cost", "unassigned")
NAME_COLUMNS = ("pod", "station", "target")

_FORMULA = re.compile(r'(?:^|(?<=[;\t\r\n]))(?=[ "]*[-=+@\uff1d\uff0b\uff0d\uff20])')


def check_plan_path(path: Path) -> None:
    """Refuse a bad destination before the solver has spent its time."""
    if path.suffix.lower() not in (".json", ".csv"):
        raise InputError(f"{path}: a plan is written as .json or .csv")
    check_writable(path)


def save_plan(plan: Plan, path: Path) -> None:
    check_plan_path(path)
    visits = plan.rows()
    if path.suffix.lower() == ".json":
        write_text(path, _json(plan.to_dict() | {"schedule": visits}))
        return
    if plan.front:
        warnings.warn(
            f"{path}: a table holds one plan, not the front; write .json to keep that", stacklevel=2
        )
    if plan.charges:
        warnings.warn(f"{path}: a table has no stops to charge; write .json to keep those", stacklevel=2)
    if plan.paths:
        warnings.warn(
            f"{path}: a table has the times, but not the paths; write .json to keep those", stacklevel=2
        )
    table = io.StringIO()
    writer = csv.writer(table)
    columns: tuple[str, ...] = COLUMNS + NAME_COLUMNS if plan.names else COLUMNS
    if plan.late:
        columns += ("late",)
        visits = [row | {"late": plan.late.get(row["task"], "")} for row in visits]
    left = [
        {"task": task, "unassigned": why} | plan.names.get(task, {}) for task, why in plan.unassigned.items()
    ]
    writer.writerow(columns)
    for row in visits + left:
        writer.writerow(_cell(row.get(column, "")) for column in columns)
    text = table.getvalue()
    # Excel needs the mark to see UTF-8; simple scripts trip over it. Plain ASCII suits both.
    write_text(path, text, "ascii" if text.isascii() else "utf-8-sig")


def _json(plan: dict[str, object]) -> str:
    """Each path gets one line, not five for each of its points."""
    paths = plan.pop("paths", None)
    text = json.dumps(plan, indent=1)
    if isinstance(paths, dict):
        lines = ",\n".join(f"  {json.dumps(robot)}: {json.dumps(path)}" for robot, path in paths.items())
        text = f'{text[:-2]},\n "paths": {{\n{lines}\n }}\n}}'
    return text + "\n"


def _cell(value: str | float) -> str:
    """An apostrophe keeps a spreadsheet from running an id as a formula.

    One that splits at semicolons or tabs starts a cell after each of those too, quoted or not.
    """
    if not isinstance(value, str):
        return f"{value:.6f}".rstrip("0").removesuffix(".")
    return _FORMULA.sub("'", value)
