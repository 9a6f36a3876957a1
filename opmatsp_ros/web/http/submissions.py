"""A request's bytes to tasks, by the readers of instance files and tables."""

import re
import reprlib
import tempfile
import threading
import warnings
from pathlib import Path
from typing import Any

from opmatsp_ros.dispatch import Invalid
from opmatsp_ros.errors import InputError
from opmatsp_ros.files import records, values
from opmatsp_ros.files.budget import Budget
from opmatsp_ros.files.document import parse_json
from opmatsp_ros.files.tables.reading import read_tasks
from opmatsp_ros.model import Task

_ONE_AT_A_TIME = threading.Lock()
"""Catching warnings changes the whole process."""


def tasks_in_json(body: bytes) -> list[Task | Invalid]:
    """A bad task is an Invalid. Only a body that is no list of tasks at all raises InputError."""
    try:
        text = body.decode("utf-8-sig")
    except UnicodeDecodeError as error:
        raise InputError(f"the body is not UTF-8, at byte {error.start}") from None
    document = parse_json(Path("the body"), text, Budget({"tasks": records.LIVE_TASK.limit}))
    entries = values.mapping("the body", document, ["tasks"]).get("tasks")
    if not isinstance(entries, list):
        raise InputError(f'tasks must be a list, not {reprlib.repr(entries)}; send {{"tasks": [...]}}')
    return [_task(entry, position) for position, entry in enumerate(entries, 1)]


def tasks_in_table(body: bytes, name: str, encoding: str | None) -> tuple[list[Task], list[str]]:
    """With what was assumed or ignored. A doubtful table is refused whole. `name` is only for messages."""
    if re.match(rb"--\S+\r\nContent-", body, re.IGNORECASE):
        raise InputError("the body is a form; send the file itself, as `curl --data-binary @FILE` does")
    with (
        tempfile.TemporaryDirectory() as folder,
        _ONE_AT_A_TIME,
        warnings.catch_warnings(record=True) as caught,
    ):
        warnings.simplefilter("always", UserWarning)
        (path := Path(folder, "table")).write_bytes(body)

        def reworded(said: object) -> str:
            return str(said).replace("with --encoding", "with ?encoding=").replace(str(path), name)

        try:
            tasks = read_tasks(path, encoding, records.LIVE_TASK)
        except InputError as error:
            raise InputError(reworded(error)) from None
    return tasks, [reworded(each.message) for each in caught if each.category is UserWarning]


def _task(entry: Any, position: int) -> Task | Invalid:
    try:
        task: Task = records.parse(records.LIVE_TASK, entry, position)
    except InputError as error:
        name = entry.get("id") if isinstance(entry, dict) else None
        return Invalid(name if isinstance(name, str) else "", str(error))
    return task
