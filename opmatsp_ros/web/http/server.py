"""The application, and uvicorn on a thread of its own."""

import asyncio
import logging
from concurrent.futures import ThreadPoolExecutor
from typing import Any

import uvicorn
from fastapi import FastAPI
from starlette.convertors import PathConvertor, register_url_convertor

from opmatsp_ros import __version__
from opmatsp_ros.web.allocator import Json
from opmatsp_ros.web.http import fleet, monitoring, page, schema, tasks
from opmatsp_ros.web.http.access import Access
from opmatsp_ros.web.http.answers import explain_errors
from opmatsp_ros.web.http.guard import Guard
from opmatsp_ros.web.link import Link

MOST_CONNECTIONS = 500

_FAILURES: dict[int | str, dict[str, Any]] = {
    "4XX": {"model": schema.Failure, "description": "Refused, and nothing was changed."},
    503: {"model": schema.Failure, "description": "The allocator does not answer. It may still have acted."},
}


class _AnyText(PathConvertor):
    """Also slashes and line breaks."""

    regex = r"[\s\S]+"


register_url_convertor("text", _AnyText())


def application(link: Link, site: Json, has_token: bool = False) -> FastAPI:
    # FastAPI's own pages of documentation would load scripts from the internet.
    app = FastAPI(
        title="opmatsp_ros",
        version=__version__,
        docs_url=None,
        redoc_url=None,
        responses=_FAILURES,
        generate_unique_id_function=lambda route: route.name,
    )
    for router in tasks.routes(link), fleet.routes(link), monitoring.routes(link), page.routes(link, site):
        app.include_router(router)
    explain_errors(app)
    if has_token:
        described: Json = app.openapi() | {"security": [{"token": []}]}
        described["components"]["securitySchemes"] = {"token": {"type": "http", "scheme": "bearer"}}
        app.openapi = lambda: described  # type: ignore[method-assign]
    return app


class Server:
    """It serves from when it is made until `stop`."""

    def __init__(self, access: Access, link: Link, site: Json) -> None:
        config = uvicorn.Config(
            Guard(application(link, site, bool(access.token)), access),
            http="h11",
            ws="none",
            lifespan="off",
            log_config=None,
            access_log=False,
            proxy_headers=False,
            server_header=False,
            limit_concurrency=MOST_CONNECTIONS,
            timeout_graceful_shutdown=1,
        )
        logging.getLogger("uvicorn").setLevel(logging.ERROR)
        self._access, self._link, self._server = access, link, uvicorn.Server(config)
        self._thread = ThreadPoolExecutor(1, "http")
        self._running = self._thread.submit(asyncio.run, self._serve())

    def check(self) -> None:
        """Raise whatever has ended it. A page that no longer changes must not seem live."""
        if self._running.done():
            self._running.result()

    def stop(self) -> None:
        self._server.should_exit = True
        self._thread.shutdown()
        self._link.join()

    async def _serve(self) -> None:
        serving = asyncio.create_task(self._server.serve([self._access.listener]))
        following = asyncio.create_task(self._link.follow())
        while not (self._server.should_exit or following.done() or serving.done()):
            await asyncio.sleep(0.1)
        self._server.should_exit = True
        self._link.close()
        await asyncio.gather(serving, following)
