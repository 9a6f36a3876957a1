"""The routes under /api/tasks."""

import asyncio
from collections.abc import Callable, Sequence
from operator import methodcaller
from typing import Annotated

from fastapi import APIRouter, HTTPException, Query, Request

from opmatsp_ros.dispatch import Event, Invalid, TaskState
from opmatsp_ros.dispatch.explain.rows import event_row
from opmatsp_ros.errors import InputError
from opmatsp_ros.files import values
from opmatsp_ros.model import Task
from opmatsp_ros.web.allocator import Allocator, Json
from opmatsp_ros.web.http import schema
from opmatsp_ros.web.http.answers import Answer
from opmatsp_ros.web.http.submissions import tasks_in_json, tasks_in_table
from opmatsp_ros.web.link import Link
from opmatsp_ros.web.mirror import ENDED

_BATCH = 500
"""Tasks in one command, so that another's hold need not wait for a long table."""
_JSON = {"requestBody": {"required": True, "content": {"application/json": {"schema": schema.new_tasks()}}}}
_FILE = {"requestBody": {"required": True, "content": {"application/octet-stream": {}}}}


def routes(link: Link) -> APIRouter:
    router = APIRouter(prefix="/api/tasks", tags=["tasks"])

    async def by_id(ids: Sequence[str], call: Callable[[Allocator, Sequence[str]], list[Json]]) -> list[Json]:
        """A task from ROS may have any id. One that came over HTTP has lost the spaces around its id."""
        rows = await link.command(lambda allocator: call(allocator, ids))
        for index, row in enumerate(rows):
            if row["state"] == "REJECTED" and (tidy := values.label("id", ids[index])) != ids[index]:
                rows[index] = (await by_id([tidy], call))[0]
        return rows

    async def look_up(ids: Sequence[str]) -> list[Json]:
        return await by_id(ids, lambda allocator, some: list(allocator.overview(ids=some)["tasks"]))

    async def change(verb: str, ids: Sequence[str], force: bool) -> list[Json]:
        return await by_id(
            ids, lambda allocator, some: list(map(event_row, getattr(allocator, verb)(some, force)))
        )

    @router.post("", response_model=schema.Submitted, openapi_extra=_JSON)
    async def submit_tasks(request: Request) -> Answer:
        """An event for each task, in order. An accepted one is on disk, and is safe to send again."""
        return await _submit(link, await asyncio.to_thread(tasks_in_json, await request.body()), [])

    @router.post("/table", response_model=schema.Submitted, openapi_extra=_FILE)
    async def submit_table(request: Request, name: str = "the table", encoding: str | None = None) -> Answer:
        """The body is a CSV, TSV or .xlsx file. `name` is what messages call it."""
        body = await request.body()
        return await _submit(link, *await asyncio.to_thread(tasks_in_table, body, name[:100], encoding))

    @router.post("/cancel", response_model=schema.Events)
    async def cancel_tasks(body: schema.TaskIds) -> Answer:
        """A task that a robot holds is CANCELLING until that answers."""
        return Answer({"events": await change("cancel", body.ids, body.force)})

    @router.post("/requeue", response_model=schema.Events)
    async def requeue_tasks(body: schema.TaskIds) -> Answer:
        """Not safe to repeat: by then a task may be with its next robot, which would lose it too."""
        return Answer({"events": await change("requeue", body.ids, body.force)})

    @router.get("", response_model=schema.Tasks)
    async def get_tasks(request: Request, id: Annotated[list[str] | None, Query()] = None) -> Answer:
        """All open tasks. Given `id`, once or more: those, ended or not, with what each waits for."""
        for name in request.query_params.keys() - {"id"}:
            raise InputError(f"there is no parameter {name[:50]!r}, but only id")
        if id:
            return Answer({"events": await look_up(id)})
        return Answer(
            {"events": [row for row in (await link.fresh()).tasks.values() if row["state"] not in ENDED]}
        )

    @router.get("/{id:text}", response_model=schema.Task)
    async def get_task(id: str) -> Answer:
        """One task, with what it waits for just now."""
        return _one((await look_up([id]))[0])

    @router.delete("/{id:text}", response_model=schema.Event)
    async def cancel_task(id: str, force: bool = False) -> Answer:
        """Safe to repeat."""
        return _one((await change("cancel", [id], force))[0])

    return router


async def _submit(link: Link, tasks: Sequence[Task | Invalid], warnings: list[str]) -> Answer:
    events = []
    for first in range(0, len(tasks), _BATCH):
        batch = tasks[first : first + _BATCH]
        reasons = [task.reason if isinstance(task, Invalid) else link.refusal(task) for task in batch]
        good = [task for task, reason in zip(batch, reasons, strict=True) if not reason]
        answers = iter(await link.command(methodcaller("submit", good)) if good else ())
        for task, reason in zip(batch, reasons, strict=True):
            events.append(Event(task.id, TaskState.REJECTED, detail=reason) if reason else next(answers))
    if any(isinstance(task, Task) and task.release for task in tasks):
        warnings.append("release times are ignored: every task is submitted now")
    if ended := sum(event.state.name in ENDED for event in events):
        warnings.append(f"{ended} of these ended earlier and will not run again; use new ids")
    return Answer({"events": list(map(event_row, events)), "warnings": warnings})


def _one(row: Json) -> Answer:
    """The allocator rejects an id that it does not know, and everything while its journal fails."""
    if row["state"] == "REJECTED":
        raise HTTPException(
            503 if "journal" in row["detail"] else 404, f"task {row['task'][:300]!r}: {row['detail']}"
        )
    return Answer(row)
