"""The course of a LIF edge that has a trajectory."""

from typing import Any

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.files.maps.graphs import fields
from opmatsp_ros.floor.base import Floats, Point

_SAMPLES_PER_SPAN = 24
"""A quarter circle then comes out 0.02 % short."""
_MOST_CONTROL_POINTS = 1_000
_MISMATCH = 0.1
"""Metres by which a trajectory may miss its edge's nodes."""


def bends(trajectory: dict[str, Any], start: Point, end: Point) -> Floats:
    """The points between the two nodes; none for a straight line. InputError completes "its trajectory"."""
    try:
        course = _sample(trajectory)
    except (KeyError, TypeError, AttributeError, ValueError):
        raise InputError("is no valid NURBS") from None
    misses = [np.hypot(*(course[ends] - (start, end)).T).max() for ends in ([0, -1], [-1, 0])]
    if min(misses) > _MISMATCH:
        raise InputError("does not join its nodes")
    inner = course[1:-1] if misses[0] <= misses[1] else course[-2:0:-1]
    length = np.hypot(*np.diff(np.vstack([start, inner, end]), axis=0).T).sum()
    return inner if length > np.hypot(end[0] - start[0], end[1] - start[1]) + 1e-6 else inner[:0]


def _sample(trajectory: dict[str, Any]) -> Floats:
    from scipy.interpolate import BSpline  # Slow to import, and few graphs have curves.

    degree = int(fields.number("degree", trajectory.get("degree", 1)))
    knots = np.array([fields.number("knot", knot) for knot in trajectory["knotVector"]])
    controls = np.array(
        [
            [
                fields.number(key, point.get(key, default))
                for key, default in (("x", None), ("y", None), ("weight", 1))
            ]
            for point in trajectory["controlPoints"]
        ]
    )
    if not 1 <= degree < len(controls) <= _MOST_CONTROL_POINTS or len(knots) != len(controls) + degree + 1:
        raise ValueError
    controls[:, :2] *= controls[:, 2:]
    spans = np.unique(knots[degree : len(controls) + 1])
    steps = 1 if degree == 1 else _SAMPLES_PER_SPAN
    at = np.interp(np.arange((len(spans) - 1) * steps + 1) / steps, np.arange(len(spans)), spans)
    weighted = BSpline(knots, controls, degree)(at)
    if not (weighted[:, 2] > 0).all():
        raise ValueError
    course: Floats = weighted[:, :2] / weighted[:, 2:]
    return course
