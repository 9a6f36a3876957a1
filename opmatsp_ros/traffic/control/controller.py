"""The protocol with robots and operators. Where paths run, and in what order, is left to the site."""

import math
import uuid
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floats, Floor, Point, points
from opmatsp_ros.model import MAX_ROBOTS, checks
from opmatsp_ros.traffic.control import closures, stored
from opmatsp_ros.traffic.control.barriers import Barrier
from opmatsp_ros.traffic.control.follower import nearest_on
from opmatsp_ros.traffic.control.site import Site
from opmatsp_ros.traffic.control.store import Store, StoreError
from opmatsp_ros.traffic.control.survey import Survey
from opmatsp_ros.traffic.control.track import Sighting, Track
from opmatsp_ros.traffic.control.values import Closure, Progress, Release, TrafficSettings, TrafficView
from opmatsp_ros.traffic.live.ground import Ground, extent_around
from opmatsp_ros.traffic.live.network import Network
from opmatsp_ros.traffic.live.paths import Paths

SURVEY_PERIOD = 0.5

_AT_START = 0.7
"""The share of the allowance by which a path may begin beside its robot."""
_RESEND_AFTER = 0.4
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
        self._floor, self._settings, self._parking, self._store, self._seed = (
            floor,
            settings,
            parking,
            store,
            seed,
        )
        self._epoch = store.epoch if store else uuid.uuid4().hex
        self._revision = (store.run if store else 1) * _REVISIONS_PER_RUN
        self._clock, self._last, self._next_survey = 0.0, math.nan, 0.0
        self._warnings: list[str] = []
        self._survey, self._error = Survey(settings, self._warnings.append), ""
        self._tracks: dict[str, Track] = {}
        self._sightings: dict[str, Sighting] = {}
        self._closures: dict[str, tuple[Closure, Barrier]] = {}
        self._starts: dict[str, Point] = {}
        """Where the robots stand that have yet to join."""
        self._unsent: set[str] = set()
        self._unsaved: set[str] = set()
        self._is_plan_saved = self._is_judged = self._is_viewed = True
        self._known = points([*parking, *known])
        self._open(store.parts if store else {})

    @property
    def closures(self) -> tuple[Closure, ...]:
        return tuple(closure for closure, _ in self._closures.values())

    def hear(self, progress: Progress, now: float) -> None:
        """Raises InputError for one that cannot be true."""
        self._tick(now)
        robot, track = progress.robot, self._tracks.get(progress.robot)
        if track is None or progress.session != track.progress.session:
            if track is not None and progress.heard < track.since:
                self._resend(track, progress)
                return
            track = self._begin(progress, track)
        elif progress.sequence <= track.progress.sequence:
            return
        before, track.progress, track.heard = track.progress, progress, self._clock
        self._is_judged &= not (track.awaited or (track.fault and not track.refusal) or progress.held)
        track.awaited = False
        self._resend(track, progress)
        if robot in self._site.paths.rows and not track.must_stop:
            self._follow(track, before)
        if (
            robot in self._starts
            and math.dist(self._starts[robot], progress.position) > self._settings.allowance
        ):
            self._starts[robot] = progress.position
        if robot in self._sightings or (track.must_stop and not track.holds(progress.position, 0.0)):
            self._sight(robot, progress.position, progress.speed, track)

    def see(self, robot: str, position: Point, speed: float, now: float) -> None:
        """A position from another source. It counts for a robot that reports no progress."""
        self._tick(now)
        track = self._tracks.get(robot)
        if track is None or self._clock - track.heard > self._settings.timeout:
            self._sight(robot, position, speed, track)

    def close(self, closure: Closure) -> None:
        """Nothing more is released there, but to leave. It replaces one of the same name."""
        corners = tuple((x, y) for x, y in closures.outline(self._floor, closure).tolist())
        if len(self._closures.keys() | {closure.name}) > closures.MAX_CLOSURES:
            raise InputError(
                f"the limit is {closures.MAX_CLOSURES} closures; open some, or close a larger area"
            )
        barrier = Barrier(f"closure {closure.name!r}", corners, "lane" if closure.is_lane else "area")
        self._set_closures(self._closures | {checks.text("name", closure.name): (closure, barrier)})

    def reopen(self, name: str) -> bool:
        """Returns whether there was such a closure."""
        known = name in self._closures
        self._set_closures({other: each for other, each in self._closures.items() if other != name})
        return known

    def remove(self, robot: str, now: float) -> bool:
        """It has been taken off the floor, so what it held is free. Returns whether it was known."""
        self._tick(now)
        track, known = self._tracks.get(robot), robot in self._tracks or robot in self._sightings
        if track is not None and self._clock - track.heard <= self._settings.timeout:
            raise InputError(f"robot {robot!r} is not silent; take it off the floor and switch it off first")
        self._drop(robot)
        self._sightings.pop(robot, None)
        return known

    def step(self, now: float) -> Output:
        """Let time pass, plan, and release what is clear."""
        self._tick(now)
        now, is_survey = self._clock, self._clock >= self._next_survey
        self._cover()
        site, tracks = self._site, self._tracks
        if is_survey:
            idle = (r for r in site.paths.ids if not (tracks[r].progress.stops or tracks[r].fault))
            site.parking.review(list(idle), now)
            site.paths.unlinked.update(site.paths.cut_off)
            self._next_survey = now + SURVEY_PERIOD
        self._arrange(is_survey)
        self._is_plan_saved &= not site.reviser.update(now)
        if now >= self._settings.settle:
            released = site.release(tracks, now)
            self._unsent.update(released)
            self._unsaved.update(released)
        view = self._view() if is_survey else None
        output = Output(self._releases() if self._save() else [], self._warnings.copy(), view)
        self._warnings.clear()
        return output

    def due_in(self) -> float:
        """Seconds until `step` has something to do, if nothing is heard. Infinite while all robots rest."""
        paths = self._site.paths
        is_busy = paths.wish_of or paths.world.paths["length"].max() > 1 or self._site.parking.is_pending
        if self._is_viewed and not is_busy:
            return math.inf
        wake = min(
            paths.robots["wake"].min(initial=math.inf), self._site.reviser.next_round, self._next_survey
        )
        return max(float(wake) - self._clock, 0.0)

    def _tick(self, now: float) -> None:
        """Our clock follows the caller's, but never back, nor far enough in one jump to lose a robot."""
        if now > self._last:
            self._clock += min(now - self._last, self._settings.timeout / 2)
        self._last = now

    def _open(self, parts: dict[str, Any]) -> None:
        saved = parts.get("paths")
        extent = (
            np.array(saved["extent"])
            if saved
            else extent_around(points([*self._known, (0, 0)][: len(self._known) or 1]))
        )
        network = self._network(np.zeros((2, 2)) if extent is None else extent)
        if saved:
            stored.restore_places(network, saved)
        paths = Paths(network, self._seed)
        for name, fields in parts.items():
            if name.startswith(_ROBOT):
                self._tracks[name.removeprefix(_ROBOT)] = stored.track_from(fields, self._clock)
        if saved:
            stored.restore_paths(paths, self._tracks, saved, self._clock)
        self._move_to(paths, "the floor or the clearance has changed")
        for fields in parts.get("closures", ()):
            try:
                self.close(stored.closure_from(fields))
            except InputError as error:
                self._warnings.append(
                    f"closure {fields[0]!r} no longer fits the floor, and is dropped: {error}"
                )
        for robot, (x, y, speed) in parts.get("sightings", {}).items():
            self._sightings[robot] = Sighting((x, y), speed, self._clock)

    def _network(self, extent: Floats) -> Network:
        spacing = self._settings.spacing
        return Network(Ground(self._floor, spacing, extent), spacing)

    def _move_to(self, paths: Paths, cause: str) -> None:
        """Robots that are not on these paths keep what they hold, until they have stopped and rejoined."""
        self._site, self._is_new, self._is_judged = Site(paths, self._parking), True, False
        self._is_plan_saved = False
        for robot, track in self._tracks.items():
            if robot in paths.rows:
                paths.robots["lookahead"][paths.rows[robot]] = track.progress.lookahead
                self._site.head_for(robot, track.progress.stops)
            elif track.waypoints:
                self._order_stop(track, cause)
            elif not track.must_stop:
                self._starts[robot] = track.progress.position
            self._unsent.add(robot)

    def _cover(self) -> None:
        """An open floor's roadmap is made afresh when a robot or a stop lies beyond it."""
        ground = self._site.network.ground
        if not self._floor.norm:
            return
        robots = [*self._starts, *self._site.paths.unlinked]
        wanted = [*self._starts.values(), *(s.point for r in robots for s in self._tracks[r].progress.stops)]
        if all(map(ground.covers, wanted)):
            return
        in_use = [track.progress.position for track in self._tracks.values() if track.waypoints]
        known = points([*self._known, *in_use])
        for point in wanted:
            if extent_around(wider := points([*known, point])) is not None:
                known = np.array([wider.min(axis=0), wider.max(axis=0)])
        if (extent := extent_around(known)) is not None and not all(map(ground.covers, known.tolist())):
            self._known = known
            self._move_to(Paths(self._network(extent), self._seed), "the roadmap has grown")

    def _begin(self, progress: Progress, old: Track | None) -> Track:
        robot, position = progress.robot, progress.position
        if old is None and len(self._tracks) >= MAX_ROBOTS:
            raise InputError(f"the limit is {MAX_ROBOTS:,} robots; remove those that are gone")
        self._drop(robot)
        self._revision += 1
        track = self._tracks[robot] = Track(progress, self._clock, self._revision)
        self._unsent.add(robot)
        if progress.epoch:
            self._order_stop(track, "the allocator does not know its path")
            self._sight(robot, position, progress.speed, track)
            self._sightings[robot].moved = self._clock
            return track
        if old is not None and old.holds(position, self._settings.allowance):
            # Back on its old path it is sure to be clear of the others.
            corners = [waypoint.point for waypoint in old.waypoints]
            position = min(
                nearest_on(position, corners), key=lambda point: math.dist(point, progress.position)
            )
        self._starts[robot] = position
        return track

    def _follow(self, track: Track, before: Progress) -> None:
        progress, paths = track.progress, self._site.paths
        robot, allowance = progress.robot, self._settings.allowance
        if not track.holds(progress.position, allowance):
            gap = track.gap_to(progress.position)
            self._order_stop(track, f"it is {gap:.2f} m off its path, and the allowance is {allowance:g}")
            return
        if progress.stopping or progress.reached >= track.first + len(track.waypoints):
            self._order_stop(track, "it says that it has left its path")
            return
        if count := track.steps_done():
            paths.advance(robot, count, self._clock)
            self._unsaved.add(robot)
        if progress.stops != before.stops:
            self._site.head_for(robot, progress.stops)
            track.waited *= progress.stops[:1] == before.stops[:1]
        if progress.speed != before.speed:
            paths.set_speed(robot, progress.speed)
        if progress.lookahead != before.lookahead:
            paths.robots["lookahead"][paths.rows[robot]] = progress.lookahead

    def _order_stop(self, track: Track, cause: str) -> None:
        track.must_stop, self._is_judged = track.must_stop or cause, False
        self._unsent.add(track.progress.robot)
        self._unsaved.add(track.progress.robot)

    def _sight(self, robot: str, position: Point, speed: float, track: Track | None) -> None:
        """Keep the others from a position, unless what the robot holds does that."""
        if track is not None and track.holds(position, self._settings.allowance):
            self._is_judged &= self._sightings.pop(robot, None) is None
        elif seen := self._sightings.get(robot):
            seen.see(position, speed, self._clock)
            self._is_judged &= seen.moved < self._clock
        elif len(self._sightings) < MAX_ROBOTS:
            self._sightings[robot], self._is_judged = Sighting(position, speed, self._clock), False

    def _resend(self, track: Track, progress: Progress) -> None:
        if progress.heard < track.revision and self._clock - track.sent > _RESEND_AFTER:
            self._unsent.add(progress.robot)

    def _drop(self, robot: str) -> None:
        if robot in self._site.paths.rows:
            self._site.paths.remove(robot)
        self._site.parking.forget(robot)
        self._tracks.pop(robot, None)
        self._starts.pop(robot, None)
        self._unsaved.add(robot)
        self._is_plan_saved = self._is_judged = False

    def _set_closures(self, new: dict[str, tuple[Closure, Barrier]]) -> None:
        if self._store:
            self._store.write({"closures": [closure for closure, _ in new.values()]})
        self._closures, self._is_judged, self._next_survey = new, False, 0.0

    def _arrange(self, is_survey: bool) -> None:
        """Bring the network, the robots on it and the barriers up to date."""
        site, now, allowance = self._site, self._clock, self._settings.allowance
        joining = self._starts if is_survey or not self._is_judged else {}
        starts = {}
        for robot, point in joining.items():
            leeway = _AT_START * allowance - math.dist(point, self._tracks[robot].progress.position)
            starts[robot] = site.network.node_of(point, round(max(leeway, 0.0), 2))
        changed = self._follow_network(starts.values())
        for robot in site.join(starts, self._tracks, now) if starts else ():
            progress = self._tracks[robot].progress
            site.paths.robots["lookahead"][site.paths.rows[robot]] = progress.lookahead
            site.head_for(robot, progress.stops)
            self._sightings.pop(robot, None)
            del self._starts[robot]
            self._unsent.add(robot)
            self._unsaved.add(robot)
            self._is_plan_saved = False
        for robot in starts.keys() & self._starts.keys():
            self._sight(robot, self._starts[robot], self._tracks[robot].progress.speed, None)
        changed |= self._follow_network(())
        if changed or is_survey or not self._is_judged:
            self._survey.judge(site, self._tracks, now)
            barriers = self._survey.barriers(self._tracks, self._sightings, now)
            if site.barriers.update(
                [*barriers, *(barrier for _, barrier in self._closures.values())], changed
            ):
                site.reviser.failures = {
                    robot: (tries, min(due, now + 0.5))
                    for robot, (tries, due) in site.reviser.failures.items()
                }
            self._is_judged, self._is_viewed = True, is_survey
        site.paths.link()

    def _follow_network(self, starts: Iterable[int]) -> bool:
        if not (self._is_new or self._site.network.is_changed):
            return False
        self._site.paths.follow_network(self._site.pinned(starts))
        self._is_new = self._is_plan_saved = False
        return True

    def _view(self) -> TrafficView:
        site, tracks, now = self._site, self._tracks, self._clock
        outlooks = self._survey.outlooks(site, tracks, self._sightings, now)
        for robot, track in tracks.items():
            waiting = (
                outlooks[robot].cause if robot in outlooks and self._survey.has_lasted(track, now) else ""
            )
            if waiting != track.waiting:
                track.waiting = waiting
                self._unsent.add(robot)
        ends = zip(site.paths.ids, site.paths.last_steps["node"].tolist(), strict=True)
        access = site.barriers.access({robot: node for robot, node in ends if not tracks[robot].fault})
        return TrafficView(outlooks, access, self.closures, self._error)

    def _save(self) -> bool:
        """Whether all that is to be sent is stored."""
        if self._store is None or not (self._unsent or self._unsaved - self._tracks.keys()):
            return True
        tracks = self._tracks
        parts: dict[str, Any] = {
            _ROBOT + robot: robot in tracks and stored.track_fields(tracks[robot]) for robot in self._unsaved
        }
        if not self._is_plan_saved:
            parts["paths"] = stored.paths_fields(self._site.paths, tracks)
        try:
            if parts:
                parts["sightings"] = {
                    robot: (*seen.position, seen.speed) for robot, seen in self._sightings.items()
                }
                self._store.write(parts)
        except StoreError as error:
            if not self._error:
                self._warnings.append(f"{error}; nothing is released until that is mended")
            self._error = str(error)
            return False
        self._unsaved.clear()
        self._is_plan_saved, self._error = True, ""
        return True

    def _releases(self) -> list[Release]:
        releases = []
        for robot in sorted(self._unsent & self._tracks.keys()):
            track, placed = self._tracks[robot], robot in self._site.paths.rows
            self._revision += 1
            track.revision, track.sent = self._revision, self._clock
            releases.append(
                Release(
                    robot,
                    self._epoch,
                    self._revision,
                    track.progress.session,
                    track.first,
                    tuple(track.waypoints),
                    self._site.horizon(robot) if placed else (),
                    self._settings.allowance,
                    bool(track.must_stop),
                    track.must_stop or track.waiting,
                )
            )
        self._unsent.clear()
        return releases
