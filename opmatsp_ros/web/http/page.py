"""The page's files, and the two routes that are for it alone."""

import hashlib
import json
from pathlib import PurePath

from fastapi import APIRouter, HTTPException, Response

from opmatsp_ros.web.allocator import Json
from opmatsp_ros.web.assets import MEDIA_TYPES, page_files
from opmatsp_ros.web.link import Link

_LONGEST_WAIT = 2.0
"""Seconds after which a page is answered without news, so that it can tell a dead server from a quiet one."""


def routes(link: Link, site: Json) -> APIRouter:
    router, files = APIRouter(include_in_schema=False), page_files()
    site_id = hashlib.sha256(json.dumps([site, files]).encode()).hexdigest()[:16]
    site_text = json.dumps(site | {"id": site_id}, separators=(",", ":"))

    @router.get("/page/{name:path}")
    async def get_file(name: str) -> Response:
        if name not in files:
            raise HTTPException(404)
        return Response(files[name], media_type=MEDIA_TYPES[PurePath(name).suffix])

    @router.api_route("/", methods=["GET", "HEAD"])
    async def get_page() -> Response:
        return await get_file("index.html")

    @router.get("/api/site")
    async def get_site() -> Response:
        return Response(site_text, media_type="application/json")

    @router.get("/api/view")
    async def get_view(cursor: str = "") -> Response:
        await link.news(0 if link.mirror.is_news_to(cursor) else _LONGEST_WAIT, is_page=True)
        return Response(link.mirror.view(cursor, site_id), media_type="application/json")

    return router
