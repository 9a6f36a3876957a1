"""How much longer work has taken than on an empty floor."""

import numpy as np

from opmatsp_ros.floor.base import Floats
from opmatsp_ros.traffic.planning.draft import Draft
from opmatsp_ros.traffic.planning.state import NONE

_PRIOR_STEPS = 20


class Pace:
    """Robots of about one speed share a pace. It is kept in the draft's routes."""

    def __init__(self, draft: Draft) -> None:
        self._draft, site = draft, draft.site
        self._classes = np.unique(np.log2(site.costs.speed).round(1), return_inverse=True)[1]
        prior = np.full(draft.robots, max(_PRIOR_STEPS * site.step, draft.now))
        self._spent = np.bincount(self._classes, prior)
        self._lost = np.bincount(self._classes, prior * (1 - 1 / draft.allocation.routes["pace"]))
        self.forget(draft.now)

    def forget(self, horizon: float) -> None:
        """What has changed since `observe` is no delay."""
        self._estimates, self._reached = self._draft.estimates(horizon), self._progress(horizon)

    def observe(self, horizon: float) -> None:
        spent = np.maximum(self._progress(horizon) - self._reached, 0)
        self._lost += np.bincount(
            self._classes, (self._draft.estimates(horizon) - self._estimates) * (spent > 0)
        )
        self._spent += np.bincount(self._classes, spent)
        pace = self._spent / np.maximum(self._spent - self._lost, 0.2 * self._spent)
        self._draft.allocation.routes["pace"] = np.maximum(pace, 1.0)[self._classes]

    def expected(self) -> Floats:
        """Each robot's delay that is still to come beyond its path's end."""
        draft, last = self._draft, self._draft.last_steps
        beyond = np.where(
            last["goal"] == NONE, 0.0, draft.estimates(draft.now) - np.maximum(last["end"], draft.now)
        )
        return np.asarray((draft.allocation.routes["pace"] - 1) * beyond)

    def _progress(self, horizon: float) -> Floats:
        last = self._draft.last_steps
        return np.where(last["goal"] == NONE, last["finish"], np.maximum(last["end"], horizon))
