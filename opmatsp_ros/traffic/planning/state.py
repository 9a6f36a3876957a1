"""The arrays that the planner's kernels work on.

Every robot has at all times a path that ends where it may stay for ever, and no two paths conflict.
A path is a list of *steps*. A *stop* is a place at which a task needs the robot: stop 3t is the pod of task
t, 3t + 1 its station or target, and 3t + 2 the pod's place again.
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from opmatsp_ros.floor.base import Bools, Ints

Records = NDArray[Any]
Record = Any
wide: Any = np.int64
"""For the fields of tuples, since a kernel is compiled again for each width of integer."""

EPSILON = 1e-7
"""Seconds by which two robots' claims may overlap, through rounding."""
NONE = -1
TRIAL_ROWS = 24
"""Paths that can be tried at once, in the rows after the robots' own."""

# By load: the share of its speed that a robot may drive at, and the limit.
ARC = np.dtype([("head", "i4"), ("link", "i4"), ("length", "f8"), ("share", "f8", 2), ("limit", "f8", 2)])
# `table` is the row of distances to it. `remaining` is the seconds from reaching it to the robot's finish.
# It is served from `earliest` on.
STOP = np.dtype(
    [
        ("node", "i4"),
        ("table", "i4"),
        ("load", "i4"),
        ("following", "i4"),
        ("dwell", "f8"),
        ("earliest", "f8"),
        ("remaining", "f8"),
    ]
)
# From `begin` to `end` a robot drives `arc` to `node`, or serves the stop `served` there. Then it is bound
# for the stop `goal`. `finish` is when it last served one.
STEP = np.dtype(
    [
        ("node", "i4"),
        ("arc", "i4"),
        ("goal", "i4"),
        ("served", "i4"),
        ("begin", "f8"),
        ("end", "f8"),
        ("finish", "f8"),
    ]
)
# Steps up to `base` are final. Others heed the path's claims only `until` then. `claims` is its latest.
# A live robot may be anywhere on the steps up to `released`, so nobody can pass there before it.
PATH = np.dtype(
    [
        ("length", "i4"),
        ("base", "i4"),
        ("robot", "i4"),
        ("claims", "i4"),
        ("released", "i4"),
        ("until", "f8"),
        ("speed", "f8"),
    ],
    align=True,
)
# `next` is the element's next claim by start, `sibling` the owner's claim before, and `to` the node that
# the owner leaves for.
CLAIM = np.dtype(
    [
        ("start", "f8"),
        ("end", "f8"),
        ("owner", "i4"),
        ("next", "i4"),
        ("sibling", "i4"),
        ("element", "i4"),
        ("to", "i4"),
    ],
    align=True,
)
# A robot is at `node` at `time`, within the safe interval `gap`, which lasts until `limit`.
STATE = np.dtype(
    [(name, "f8") for name in ("time", "begin", "limit", "extra", "finish", "cost")]
    + [(name, "i4") for name in ("node", "gap", "goal", "arc", "parent", "stale")]
)
SLOT = np.dtype([("key", "i8"), ("state", "i4"), ("search", "i4")])
QUEUED = np.dtype([("key", "f8"), ("state", "i8")])
# `now`: nothing before it may change. `step`: the seconds of a typical link. `handover`: the share of a move
# for which a robot has left one node and not yet taken the next. It is 0, unless all robots move in lockstep.
# `work` counts the states of several searches.
SCALARS = np.dtype(
    [(name, "f8") for name in ("now", "step", "handover")]
    + [(name, "i4") for name in ("free", "fresh", "search", "states", "queued", "overflow", "work")],
    align=True,
)


class World(NamedTuple):
    """The arcs from node v are `arcs[first_arc[v] : first_arc[v + 1]]`."""

    first_arc: Ints
    arcs: Records
    first_conflict: Ints
    conflicts: Ints
    in_mutex: Bools
    tables: NDArray[np.float32]
    """Metres from each node to a stop, lengthened where a lane is slow."""
    stops: Records
    steps: Records
    paths: Records
    first_claim: NDArray[np.int32]
    claims: Records
    states: Records
    slots: Records
    queue: Records
    shunned: NDArray[np.int8]
    """For each node: 1 if a robot rests there, and 2 if none may come to rest there."""
    scalars: Records
    rng: NDArray[np.uint64]
