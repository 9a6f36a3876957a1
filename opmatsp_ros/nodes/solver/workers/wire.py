"""What a node and its workers say to each other: pickles, over pipes that only they hold."""

import pickle
import struct
from collections.abc import Callable, Sequence
from typing import NamedTuple

from opmatsp_ros.floor.base import Floor
from opmatsp_ros.floor.locations import Landmarks
from opmatsp_ros.model import Plan, Problem
from opmatsp_ros.solvers import Settings

LENGTH = struct.Struct("!Q")


def encode(message: object) -> bytes:
    body = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    return LENGTH.pack(len(body)) + body


class Setup(NamedTuple):
    """The first message to a worker. It answers Ready or Failed."""

    open_floor: Callable[[], Floor]
    solvers: Sequence[str]


class Ready(NamedTuple):
    floor_id: str
    floor: bytes
    """Pickled. A replacement starts from this, since the map's file may have changed meanwhile."""
    landmarks: Landmarks


class Order(NamedTuple):
    """A worker answers with any number of Progress, then Solved or Failed."""

    problem: Problem
    settings: Settings
    deadline: float
    """On `time.monotonic`, which all processes of a machine share."""


class Progress(NamedTuple):
    plan: Plan


class Solved(NamedTuple):
    plan: Plan


class Failed(NamedTuple):
    reason: str
    bad_input: bool


class Notice(NamedTuple):
    """For the node's log, at any time."""

    text: str
