"""The successors worth trying for each node, ranked by reduced cost."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opmatsp_ros.clock import Deadline
from opmatsp_ros.floor.base import Floats
from opmatsp_ros.solvers.bounds import Relaxation, shortlist
from opmatsp_ros.solvers.common.legs import Legs

_PER_NODE = 16


class Candidates(NamedTuple):
    link: NDArray[np.uint32]
    """A task, or n for the end of any route."""
    reduced: NDArray[np.float32]
    scale: float
    """The usual extra travel of a choice that is nearly the best. Temperatures are multiples of it."""


def candidates_of(legs: Legs, relaxation: Relaxation, deadline: Deadline) -> Candidates | None:
    """None if time runs out."""
    n, nodes = len(legs.pods), np.arange(len(legs.ends))
    prices = relaxation.node_price, relaxation.task_price
    size = min(_PER_NODE, n + 1)
    lists = shortlist(legs, nodes, nodes[:n], np.where(nodes < n, nodes, -1), prices, size, deadline)
    if lists is None:
        return None
    values: Floats = np.column_stack([lists.value, np.zeros(len(nodes))]) - relaxation.node_price[:, None]
    links = np.where(values < np.inf, np.column_stack([lists.task, np.full(len(nodes), n)]), n)
    order = np.argsort(values, axis=1, kind="stable")[:, :size]
    values = values[nodes[:, None], order]
    fourth = values[:, min(3, size - 1)] - values[:, 0]
    scale = float(np.maximum(np.where(fourth < np.inf, fourth, 0), lists.step).mean())
    scale = scale if scale > 1e-9 else 1.0
    return Candidates(links[nodes[:, None], order].astype(np.uint32), values.astype(np.float32), scale)
