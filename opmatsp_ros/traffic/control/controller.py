"""Traffic control as its callers see it: reports and operators' orders in, releases out."""

import math
import uuid
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floats, Floor, Point, points
from opmatsp_ros.model import checks
from opmatsp_ros.traffic.control import closures, stored
from opmatsp_ros.traffic.control.barriers import Barrier
from opmatsp_ros.traffic.control.roster import Roster
from opmatsp_ros.traffic.control.site import Site
from opmatsp_ros.traffic.control.store import Store, StoreError
from opmatsp_ros.traffic.control.survey import Survey
from opmatsp_ros.traffic.control.track import Sighting
from opmatsp_ros.traffic.control.values import Closure, Progress, Release, TrafficSettings, TrafficView
from opmatsp_ros.traffic.live.ground import Ground, extent_around
from opmatsp_ros.traffic.live.network import Network
from opmatsp_ros.traffic.live.paths import Paths

SURVEY_PERIOD = 0.5

_REVISIONS_PER_RUN = 10**12
_ROBOT = "robot "
"""Before its id, in the name of a track's part of the store."""


class Output(NamedTuple):
    """What the caller must now publish and log. `view` comes a few times a second."""

    releases: list[Release]
    warnings: list[str]
    view: TrafficView | None


class TrafficControl:
    """Every `now` is in seconds on one clock of the caller's choice, which may start anywhere, stop and jump.

    Calls only take note; `step` acts, and stores each release before it hands it out. One thread at a time
    may call. `known` are points that an open floor's roadmap is to cover from the start.
    """

    def __init__(
        self,
        floor: Floor,
        settings: TrafficSettings,
        parking: Sequence[Point] = (),
        store: Store | None = None,
        known: Iterable[Point] = (),
        seed: int = 0,
    ) -> None:
        self._floor, self._settings, self._store, self._seed = floor, settings, store, seed
        self._parking, self._known = parking, points([*parking, *known])
        epoch, run = (store.epoch, store.run) if store else (uuid.uuid4().hex, 1)
        self._roster = Roster(settings, epoch, run * _REVISIONS_PER_RUN)
        self._clock, self._last, self._next_survey, self._is_viewed = 0.0, math.nan, 0.0, False
        self._warnings: list[str] = []
        self._survey, self._error = Survey(settings, self._warnings.append), ""
        self._closures: dict[Closure, Barrier] = {}
        self.unparked: frozenset[str] = frozenset()
        """Robots that stay where they are when idle. Any thread may replace it."""
        self._open(store.parts if store else {})

    @property
    def closures(self) -> tuple[Closure, ...]:
        return tuple(self._closures)

    def hear(self, progress: Progress, now: float) -> None:
        """Raises InputError for a robot past the limit."""
        self._roster.hear(progress, self._tick(now))

    def see(self, robot: str, position: Point, speed: float, now: float) -> None:
        """A position from another source. It counts for a robot that reports no progress."""
        self._roster.see(robot, position, speed, self._tick(now))

    def close(self, closure: Closure) -> None:
        """Nothing more is released there, but to leave. It replaces one of the same name."""
        others = self._without(checks.text("name", closure.name))
        if len(others) >= closures.MAX_CLOSURES:
            raise InputError(
                f"the limit is {closures.MAX_CLOSURES} closures; open some, or close a larger area"
            )
        barrier = self._barrier(closure)
        # An open floor's roadmap may yet grow to it.
        if not (self._floor.norm or self._site.would_close_any(barrier)):
            raise InputError(
                "it covers no place where robots drive; its points are metres, in the robots' frame"
            )
        self._set_closures(others | {closure: barrier})

    def reopen(self, name: str) -> bool:
        """Returns whether there was such a closure."""
        count = len(self._closures)
        self._set_closures(self._without(name))
        return len(self._closures) < count

    @property
    def held(self) -> tuple[str, ...]:
        return tuple(sorted(self._roster.held))

    def hold(self, robot: str, is_held: bool = True) -> None:
        """It is told to stop, and nothing is released to it until the hold ends. The others go round it."""
        roster = self._roster
        if robot not in roster.tracks and robot not in roster.held:
            raise InputError(
                f"robot {robot[:100]!r} is unknown, or follows no released path and so has no hold"
            )
        held = roster.held | {robot} if is_held else roster.held - {robot}
        if self._store:
            self._store.write({"held": sorted(held)})
        roster.hold(held)
        self._next_survey = 0.0

    def remove(self, robot: str, now: float) -> bool:
        """It has been taken off the floor, so what it held is free. Returns whether it was known."""
        roster = self._roster
        if roster.is_heard(robot, self._tick(now)):
            raise InputError(f"robot {robot!r} is not silent; take it off the floor and switch it off first")
        known = roster.sightings.pop(robot, None) is not None or robot in roster.tracks
        if robot in roster.held:
            self.hold(robot, False)
        roster.drop(robot)
        return known

    def step(self, now: float) -> Output:
        """Let time pass, plan, and release what is clear."""
        now, roster = self._tick(now), self._roster
        self._cover()
        site, tracks, barriers, is_survey = self._site, roster.tracks, None, now >= self._next_survey
        if is_survey:
            idle = [r for r in site.paths.ids if not (tracks[r].progress.stops or tracks[r].fault)]
            site.parking.review([robot for robot in idle if robot not in self.unparked], now)
            site.paths.unlinked.update(site.paths.cut_off)
            self._next_survey = now + SURVEY_PERIOD
        if is_survey or roster.is_changed:
            roster.join(now)
            self._survey.judge(site, tracks, roster.held, now)
            barriers = [*self._survey.barriers(tracks, roster.sightings, now), *self._closures.values()]
            roster.is_changed, self._is_viewed = False, is_survey
        site.plan(barriers, now)
        released = site.release(tracks, now) if now >= self._settings.settle else []
        roster.unsent.update(released)
        roster.unsaved.update(released)
        view = self._view() if is_survey else None
        output = Output(roster.releases(now) if self._save() else [], self._warnings.copy(), view)
        self._warnings.clear()
        return output

    def due_in(self) -> float:
        """Seconds until `step` has something to do, if nothing is heard. Infinite while all robots rest."""
        site, paths = self._site, self._site.paths
        is_busy = (
            paths.wish_of or paths.world.paths["length"].max() > 1 or site.parking.is_pending(self.unparked)
        )
        if self._is_viewed and not is_busy:
            return math.inf
        wake = min(paths.robots["wake"].min(initial=math.inf), site.reviser.next_round, self._next_survey)
        return max(float(wake) - self._clock, 0.0)

    def _tick(self, now: float) -> float:
        """Our clock follows the caller's, but never back, nor far enough in one jump to lose a robot."""
        if now > self._last:
            self._clock += min(now - self._last, self._settings.timeout / 2)
        self._last = now
        return self._clock

    def _open(self, parts: dict[str, Any]) -> None:
        roster, saved = self._roster, parts.get("paths")
        extent = extent_around(self._known if len(self._known) else np.zeros((1, 2)))
        paths = Paths(self._network(np.array(saved["extent"]) if saved else extent), self._seed)
        for name in (name for name in parts if name.startswith(_ROBOT)):
            roster.tracks[name.removeprefix(_ROBOT)] = stored.track_from(parts[name], self._clock)
        for robot, (x, y, speed) in parts.get("sightings", {}).items():
            roster.sightings[robot] = Sighting((x, y), speed, self._clock)
        if saved:
            stored.restore_paths(paths, roster.tracks, saved, self._clock)
        self._move_to(paths, "the floor, the clearance or the allowance has changed")
        roster.hold(frozenset(parts.get("held", ())))
        for closure in map(stored.closure_from, parts.get("closures", ())):
            try:
                self._closures[closure] = self._barrier(closure)
            except InputError as error:
                self._warnings.append(
                    f"closure {closure.name!r} no longer fits the floor, and is open: {error}"
                )

    def _network(self, extent: Floats | None) -> Network:
        spacing, extent = self._settings.spacing, np.zeros((2, 2)) if extent is None else extent
        return Network(Ground(self._floor, spacing, extent, self._settings.stop_at_nodes), spacing)

    def _move_to(self, paths: Paths, cause: str) -> None:
        self._site = Site(paths, self._parking)
        self._roster.move_to(self._site, cause)

    def _cover(self) -> None:
        """An open floor's roadmap is made afresh when a robot or a stop lies beyond it."""
        if not self._floor.norm:
            return
        ground, tracks, starts = self._site.network.ground, self._roster.tracks, self._roster.starts
        stops = (
            stop for robot in (*starts, *self._site.paths.unlinked) for stop in tracks[robot].progress.stops
        )
        wanted = [*starts.values(), *(stop.point for stop in stops)]
        if all(map(ground.covers, wanted)):
            return
        placed = [track.progress for track in tracks.values() if track.waypoints]
        known = points([*self._known, *(progress.position for progress in placed)])
        for point in *wanted, *(stop.point for progress in placed for stop in progress.stops):
            if extent_around(wider := points([*known, point])) is not None:
                known = np.array([wider.min(axis=0), wider.max(axis=0)])
        if (extent := extent_around(known)) is not None and not all(map(ground.covers, known.tolist())):
            self._known = known
            self._move_to(Paths(self._network(extent), self._seed), "the roadmap has grown")

    def _barrier(self, closure: Closure) -> Barrier:
        corners = tuple((x, y) for x, y in closures.outline(self._floor, closure).tolist())
        return Barrier(f"closure {closure.name!r}", corners, "lane" if closure.is_lane else "area")

    def _without(self, name: str) -> dict[Closure, Barrier]:
        return {closure: barrier for closure, barrier in self._closures.items() if closure.name != name}

    def _set_closures(self, new: dict[Closure, Barrier]) -> None:
        if self._store:
            self._store.write({"closures": list(new)})
        self._closures, self._next_survey = new, 0.0

    def _view(self) -> TrafficView:
        site, tracks, now = self._site, self._roster.tracks, self._clock
        outlooks = self._survey.outlooks(site, tracks, self._roster.sightings, now)
        for robot, track in tracks.items():
            waiting = (
                outlooks[robot].cause if robot in outlooks and self._survey.has_lasted(track, now) else ""
            )
            if waiting != track.waiting:
                track.waiting = waiting
                self._roster.unsent.add(robot)
        ends = zip(site.paths.ids, site.paths.last_steps["node"].tolist(), strict=True)
        access = site.barriers.access({robot: node for robot, node in ends if not tracks[robot].fault})
        return TrafficView(outlooks, access, self.closures, self._error)

    def _save(self) -> bool:
        """Whether all that is to be sent is stored."""
        roster, tracks = self._roster, self._roster.tracks
        if self._store is None:
            roster.unsaved.clear()
        if not (self._store and roster.unsaved and (roster.unsent or roster.unsaved - tracks.keys())):
            return True
        parts: dict[str, Any] = {
            _ROBOT + r: r in tracks and stored.track_fields(tracks[r]) for r in roster.unsaved
        }
        parts["sightings"] = {robot: (*seen.position, seen.speed) for robot, seen in roster.sightings.items()}
        if not self._site.is_saved:
            parts["paths"] = stored.paths_fields(self._site.paths, tracks)
        try:
            self._store.write(parts)
        except StoreError as error:
            if not self._error:
                self._warnings.append(f"{error}; nothing is released until that is mended")
            self._error = str(error)
            return False
        roster.unsaved.clear()
        self._site.is_saved, self._error = True, ""
        return True
