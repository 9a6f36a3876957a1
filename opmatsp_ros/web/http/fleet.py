"""The routes for robots and closures. Each answers with all of them, as they are afterwards."""

import json
from typing import Any

from fastapi import APIRouter, HTTPException

from opmatsp_ros.errors import InputError
from opmatsp_ros.files import values
from opmatsp_ros.model import Point
from opmatsp_ros.traffic.control.values import MAX_CORNERS
from opmatsp_ros.web.http import schema
from opmatsp_ros.web.http.answers import Answer
from opmatsp_ros.web.link import Link


def routes(link: Link) -> APIRouter:
    router = APIRouter(prefix="/api", tags=["fleet"])

    async def listed(key: str) -> Any:
        return ((await link.fresh()).fleet or {})[key]

    async def change_traffic(**changes: Any) -> None:
        if await listed("clearance") is None:
            raise HTTPException(409, "this needs traffic control; start the allocator with traffic:=true")
        await link.command(lambda allocator: allocator.change_traffic(**changes))

    @router.get("/robots", response_model=schema.Robots)
    async def get_robots() -> Answer:
        return Answer({"robots": await listed("robots")})

    @router.post("/robots/pause", response_model=schema.Robots)
    async def pause_robots(body: schema.RobotIds) -> Answer:
        """They finish what is committed to them, and take no more, until the allocator restarts."""
        await link.command(lambda allocator: allocator.overview(pause=body.ids))
        return await get_robots()

    @router.post("/robots/unpause", response_model=schema.Robots)
    async def unpause_robots(body: schema.RobotIds) -> Answer:
        await link.command(lambda allocator: allocator.overview(unpause=body.ids))
        return await get_robots()

    @router.post("/robots/hold", response_model=schema.Robots)
    async def hold_robots(body: schema.RobotIds) -> Answer:
        """They stop where they are, and the others go round them. It is no emergency stop."""
        await change_traffic(hold=body.ids)
        return await get_robots()

    @router.post("/robots/unhold", response_model=schema.Robots)
    async def unhold_robots(body: schema.RobotIds) -> Answer:
        await change_traffic(unhold=body.ids)
        return await get_robots()

    @router.post("/robots/remove", response_model=schema.Robots)
    async def remove_robots(body: schema.RobotIds) -> Answer:
        """These silent robots have been taken off the floor, so others may drive where they stood."""
        await change_traffic(remove=body.ids)
        return await get_robots()

    @router.get("/closures", response_model=schema.Closures)
    async def get_closures() -> Answer:
        return Answer({"closures": await listed("closures")})

    @router.post("/closures", response_model=schema.Closures)
    async def close(body: schema.NewClosure) -> Answer:
        """It replaces any closure of the same name."""
        if (body.lane is None) == (body.area is None):
            raise InputError("give either lane or area")
        key, given = ("lane", body.lane) if body.area is None else ("area", body.area)
        await change_traffic(
            close=[(values.label("name", body.name), key == "lane", _places(key, given or []))]
        )
        return await get_closures()

    @router.delete("/closures/{name:text}", response_model=schema.Closures)
    async def reopen(name: str) -> Answer:
        if all(closure["name"] != name for closure in await listed("closures")):
            raise HTTPException(404, f"no closure is called {name[:300]!r}")
        await change_traffic(reopen=[name])
        return await get_closures()

    return router


def _places(key: str, given: list[Any]) -> list[Point | str]:
    """The readers of values take numbers as they are spelt."""
    if len(given) > MAX_CORNERS:
        raise InputError(f"{key} has {len(given):,} points, and the limit is {MAX_CORNERS}")
    spelt = json.loads(json.dumps(given), parse_int=str, parse_float=str, parse_constant=str)
    return [values.place(f"{key} point {number}", place) for number, place in enumerate(spelt, 1)]
