"""A floor and its named places, as the page draws them: `Site` in page/types.d.ts."""

import base64
import io
import warnings
from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy.spatial import cKDTree

from opmatsp_ros.floor.base import Floor, Point, points
from opmatsp_ros.floor.grid.floor import MapFloor
from opmatsp_ros.floor.lanes.floor import LaneFloor
from opmatsp_ros.floor.locations import ROLES, Locations, describe, name_of

MOST_LANES = 100_000
MOST_PIXELS = 4096
"""Along a side of a map's image."""

_SHADES = (0, 0, 0, 0), (198, 47, 53, 46), (128, 140, 158, 150)
"""Of free, kept-out and blocked cells. They are translucent, and so suit both themes."""
_RACK_SHARE, _LARGEST_RACK = 0.86, 1.2
"""A rack is drawn as this share of the usual gap between two, and at most so many metres wide."""


def describe_site(
    floor: Floor, locations: Locations, stations: Iterable[Point] = (), also: Iterable[Point] = ()
) -> dict[str, Any]:
    """`stations` are those that tasks go to, named or not. `also` are points that a fitted view must show."""
    roles = {place: role for role in reversed(ROLES) for place in locations.with_role(role)}
    named = {place: place.name for place in reversed(locations.notable())}
    places: dict[Point, tuple[str, str]] = {
        place: (name, roles.get(place, "")) for place, name in named.items()
    }
    places |= {at: (name_of(at) or describe(at), "station") for at in stations if at not in roles}
    site: dict[str, Any] = {
        "y_down": False,
        "is_open": bool(floor.norm),
        "image": None,
        "lanes": [],
        "walls": [],
    }
    extent = points([*places, *also])
    if isinstance(floor, MapFloor):
        site |= {"y_down": floor.grid.y_down, "image": _image(floor)}
        extent = floor.corners()
    elif isinstance(floor, LaneFloor):
        site |= {"lanes": _lanes(floor), "walls": floor.graph.walls.round(3).tolist()}
        extent = np.vstack([extent, floor.lanes.positions, floor.lanes.segments()[0][:, 1]])
    return site | {
        "bounds": [extent.min(axis=0).tolist(), extent.max(axis=0).tolist()] if len(extent) else None,
        "places": [
            {"name": name, "position": at, "role": role} for at, (name, role) in sorted(places.items())
        ],
        "rack_size": _rack_size([at for at, (_, role) in places.items() if role == "storage"]),
    }


def _image(floor: MapFloor) -> dict[str, Any]:
    from PIL import Image

    kinds, step = floor.kinds(MOST_PIXELS)
    image, file = Image.fromarray(kinds), io.BytesIO()
    image.putpalette([part for shade in _SHADES for part in shade[:3]])
    image.save(file, "PNG", transparency=bytes(shade[3] for shade in _SHADES))
    url = f"data:image/png;base64,{base64.b64encode(file.getvalue()).decode()}"
    return {"url": url, "origin": floor.grid.origin, "resolution": step * floor.grid.resolution}


def _lanes(floor: LaneFloor) -> list[dict[str, Any]]:
    """Their ends are unrounded, so that one that is tapped is on its node."""
    lanes, found = floor.lanes, []
    if len(lanes.ends) > MOST_LANES:
        warnings.warn(f"the page draws {MOST_LANES:,} lanes at most, and this site has more", stacklevel=2)
    for lane, (forth, back) in enumerate((lanes.empty | lanes.laden)[:MOST_LANES].tolist()):
        corners = lanes.corners(lane).tolist()
        found.append({"corners": corners if forth else corners[::-1], "one_way": forth != back})
    return found


def _rack_size(racks: list[Point]) -> float:
    gap = np.median(cKDTree(racks).query(racks, 2)[0][:, 1]) if len(racks) > 1 else 1.0
    return round(min(_RACK_SHARE * float(gap), _LARGEST_RACK), 3)
