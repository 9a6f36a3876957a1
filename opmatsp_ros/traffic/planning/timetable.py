"""From the planner's steps to points and times."""

import numpy as np

from opmatsp_ros.floor.base import Floats
from opmatsp_ros.model import Routes, Score
from opmatsp_ros.model.scorer import Timetable, overrun
from opmatsp_ros.traffic.planning.draft import Steps
from opmatsp_ros.traffic.planning.site import Site
from opmatsp_ros.traffic.planning.state import NONE, Records


def score_of(site: Site, planned: Steps) -> Score:
    """Quickly, to compare drafts. The plan's own figures come from the scorer."""
    steps = planned.steps
    driven = steps[steps["arc"] != NONE]
    empty = (driven["goal"] == NONE) | (driven["goal"] % 3 == 0)
    finishes = _times(site, steps)[1]
    travel = float(site.arcs["length"][driven["arc"][empty]].sum())
    return Score(travel, float(finishes.max(initial=0.0)), float(site.costs.priority @ finishes))


def lateness_of(site: Site, planned: Steps) -> float:
    costs = site.costs
    return (
        float(costs.priority @ overrun(_times(site, planned.steps)[1], costs.deadline))
        if costs.is_timed
        else 0.0
    )


def timetable_of(site: Site, planned: Steps) -> Timetable:
    steps, robots = planned
    routes: Routes = []
    paths = []
    for robot, own in enumerate(np.split(steps, np.searchsorted(robots, np.arange(1, site.costs.m)))):
        served = own["served"]
        routes.append((served[(served != NONE) & (served % 3 == 0)] // 3).tolist())
        paths.append(_path(site, int(site.starts[robot]), own))
    return Timetable(routes, *_times(site, steps), paths)


def _times(site: Site, steps: Records) -> tuple[Floats, Floats]:
    """Each task's pickup and finish."""
    ends, stops = np.zeros(3 * site.costs.n), steps[steps["served"] != NONE]
    ends[stops["served"]] = stops["end"]
    return ends[::3], np.where(site.moves, ends[1::3], ends[2::3])


def _path(site: Site, start: int, steps: Records) -> Floats:
    roadmap = site.roadmap
    nodes = np.repeat(np.append(start, steps["node"]), 2)[:-1]
    times = np.maximum.accumulate(np.append(0.0, np.column_stack([steps["begin"], steps["end"]])))
    points = np.column_stack([times, roadmap.positions[nodes]])
    kept = nodes < roadmap.kept_corners
    kept[2::2] |= steps["served"] != NONE
    kept[1::2] |= steps["served"] != NONE
    links = (
        np.where(steps["arc"] == NONE, NONE, site.arcs["link"][steps["arc"]]) if roadmap.bends else nodes[:0]
    )
    if bent := [i for i, link in enumerate(links.tolist()) if link in roadmap.bends]:
        inner = [_inner_points(roadmap.corners(links[i]), points[2 * i + 1], points[2 * i + 2]) for i in bent]
        places = np.repeat(2 * np.array(bent) + 2, list(map(len, inner)))
        points, kept = (
            np.insert(points, places, np.concatenate(inner), axis=0),
            np.insert(kept, places, False),
        )
    # Of points at one moment the last counts. Then those go at which nothing changes.
    last = np.append(np.diff(points[:, 0]) > 1e-9, True)
    kept = np.logical_or.reduceat(kept, np.append(0, np.flatnonzero(last)[:-1] + 1))
    points = points[last]
    points[0, 0] = 0.0
    velocities = np.diff(points[:, 1:], axis=0) / np.diff(points[:, :1], axis=0)
    kept[1:-1] |= np.abs(np.diff(velocities, axis=0)).max(axis=1, initial=0) > 1e-9
    kept[[0, -1]] = True
    return np.asarray(points[kept])


def _inner_points(corners: Floats, start: Floats, end: Floats) -> Floats:
    if np.abs(corners[0] - start[1:]).sum() > np.abs(corners[-1] - start[1:]).sum():
        corners = corners[::-1]
    along = np.hypot(*np.diff(corners, axis=0).T).cumsum()
    return np.column_stack([start[0] + (end[0] - start[0]) * along[:-1] / along[-1], corners[1:-1]])
