"""Tracks and paths as the JSON values of the traffic file. Lists keep their order: new items go last."""

import base64
import zlib
from collections.abc import Mapping
from typing import Any

import numpy as np

from opmatsp_ros.traffic.control.track import Track
from opmatsp_ros.traffic.control.values import Closure, Progress, Stop, Waypoint
from opmatsp_ros.traffic.live.network import Network
from opmatsp_ros.traffic.live.paths import Paths
from opmatsp_ros.traffic.planning.state import NONE

_STEP = np.dtype([("arc", "<i4"), ("begin", "<f4")])
_KEPT = "since", "first", "ends", "passed", "must_stop"


def track_fields(track: Track) -> dict[str, Any]:
    return {"progress": track.progress, "waypoints": track.waypoints} | {k: getattr(track, k) for k in _KEPT}


def track_from(fields: Mapping[str, Any], now: float) -> Track:
    progress = Progress(*fields["progress"])
    stops = tuple(Stop(*stop)._replace(point=(stop[2][0], stop[2][1])) for stop in progress.stops)
    progress = progress._replace(position=(progress.position[0], progress.position[1]), stops=stops)
    waypoints = [Waypoint(*each) for each in fields["waypoints"]]
    return Track(progress, now, waypoints=waypoints, awaited=True, **{key: fields[key] for key in _KEPT})


def closure_from(fields: list[Any]) -> Closure:
    name, corners, is_lane = fields
    return Closure(name, tuple((x, y) for x, y in corners), is_lane)


def paths_fields(paths: Paths, tracks: Mapping[str, Track]) -> dict[str, Any]:
    """Each step's arc, and its place in the order. A track says how many of them are done or released."""
    network, steps = paths.network, paths.world.steps[paths.in_use()]
    packed = np.zeros(len(steps), _STEP)
    packed["arc"], packed["begin"] = steps["arc"], steps["begin"] - paths.world.scalars["now"][0]
    starts, lengths = paths.world.steps["node"][:, 0].tolist(), paths.world.paths["length"].tolist()
    return {
        "extent": network.ground.extent.tolist(),
        "places": [place and place.key for place in network.places],
        "digest": _digest(network),
        "robots": [(r, tracks[r].passed, starts[row], lengths[row]) for row, r in enumerate(paths.ids)],
        "steps": base64.b64encode(packed.tobytes()).decode(),
    }


def _restore_places(paths: Paths, keys: list[Any]) -> None:
    network = paths.network
    network.places = [None] * len(keys)
    for number, key in enumerate(keys):
        if key:
            network.put(number, tuple(key))
    paths.follow_network(range(network.fixed, network.fixed + len(keys)))


def restore_paths(paths: Paths, tracks: Mapping[str, Track], fields: Mapping[str, Any], now: float) -> None:
    """Unless the network is no longer the one that they run on."""
    _restore_places(paths, fields["places"])
    if _digest(paths.network) != fields["digest"]:
        return
    packed, heads = np.frombuffer(base64.b64decode(fields["steps"]), _STEP), paths.network.arcs["head"]
    for robot, passed, start, length in fields["robots"]:
        own, packed, track = packed[:length], packed[length:], tracks[robot]
        nodes = [start]
        for arc in own["arc"][1:].tolist():
            nodes.append(nodes[-1] if arc == NONE else heads[arc])
        done = track.passed - passed
        paths.add(robot, nodes[done], track.progress.speed, now)
        path = paths.world.paths[paths.rows[robot]]
        path["length"], path["released"] = length - done, len(track.ends)
        steps = paths.steps_of(robot)[1:]
        steps["node"], steps["arc"], steps["served"] = nodes[done + 1 :], own["arc"][done + 1 :], NONE
        steps["begin"] = own["begin"][done + 1 :]


def _digest(network: Network) -> int:
    arrays = network.positions, network.first_arc, network.arcs["head"], network.conflicts.first
    return zlib.crc32(b"".join(np.nan_to_num(array).tobytes() for array in arrays))
