"""The routes for programs that watch: the stream of events, the status and the metrics."""

import json
from collections.abc import AsyncIterator
from time import monotonic
from typing import Annotated

from fastapi import APIRouter, Header, Response
from fastapi.responses import PlainTextResponse, StreamingResponse

from opmatsp_ros.web.http import metrics, schema
from opmatsp_ros.web.http.answers import Answer
from opmatsp_ros.web.link import Link

_KEEP_ALIVE = 10.0
_STREAM = "text/event-stream"


def routes(link: Link) -> APIRouter:
    router = APIRouter(tags=["monitoring"])

    @router.get("/api/events", response_class=StreamingResponse, responses={200: {"content": {_STREAM: {}}}})
    async def stream_events(last_event_id: Annotated[str, Header()] = "") -> StreamingResponse:
        """Server-sent events: `task`, with a Task as its data; and `gap`, where some may be missing."""
        stream = _events(link, last_event_id or link.mirror.events.cursor())
        return StreamingResponse(stream, media_type=_STREAM, headers={"X-Accel-Buffering": "no"})

    @router.get("/api/status", response_model=schema.Status)
    async def get_status() -> Answer:
        mirror = await link.fresh()
        return Answer({"attention": mirror.attention(), "trends": mirror.trends.series()})

    @router.get("/metrics", response_class=PlainTextResponse)
    async def get_metrics() -> Response:
        """In Prometheus's text format."""
        return Response(metrics.exposition(link.mirror), media_type=metrics.MEDIA_TYPE)

    return router


async def _events(link: Link, cursor: str) -> AsyncIterator[str]:
    events, sent = link.mirror.events, monotonic()
    yield f"id: {cursor if events.since(cursor) is not None else ''}\n\n"
    while not link.is_closed:
        missed, cursor = events.since(cursor), events.cursor()
        rows = [None] if missed is None else missed
        if rows or monotonic() - sent > _KEEP_ALIVE:
            sent = monotonic()
            yield (
                "".join(
                    f"id: {events.cursor(len(rows) - number)}\nevent: {'task' if row else 'gap'}\n"
                    f"data: {json.dumps(row or {})}\n\n"
                    for number, row in enumerate(rows, 1)
                )
                or ":\n\n"
            )
        else:
            await link.news(_KEEP_ALIVE)
