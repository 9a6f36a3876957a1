"""The look at the whole fleet that is taken a few times a second: who cannot give way, and who waits why."""

from collections.abc import Callable, Collection, Mapping

from opmatsp_ros.traffic.control import causes
from opmatsp_ros.traffic.control.barriers import Barrier
from opmatsp_ros.traffic.control.site import Site
from opmatsp_ros.traffic.control.track import Sighting, Track
from opmatsp_ros.traffic.control.values import Outlook, TrafficSettings
from opmatsp_ros.traffic.planning.state import NONE

STALL = 10.0
"""Seconds by which a robot may be late on what is released before the others go round it."""
AGEING = 20.0
"""Seconds of waiting that add as much again to the price of a robot's delay, so that none waits for ever."""

_LASTING = 3.0
"""Seconds after which a cause is worth telling."""
_TO_JOIN = "start it with traffic:=true"
_REMEDY = "if it has been taken off the floor, say so with `opmatsp remove`"


class Survey:
    def __init__(self, settings: TrafficSettings, warn: Callable[[str], None]) -> None:
        self._settings, self._warn = settings, warn
        self._troubles: dict[str, tuple[object, str]] = {}
        """For each robot with no way, what its cause was worked out for, and the cause."""
        self._told: dict[str, str] = {}
        self._last = 0.0

    def judge(self, site: Site, tracks: Mapping[str, Track], held: Collection[str], now: float) -> None:
        """Bring each robot's fault, and the price of its delay, up to date."""
        paths, seconds, self._last = site.paths, now - self._last, now
        late, released = paths.robots["late"].tolist(), paths.world.paths["released"].tolist()
        for robot, track in tracks.items():
            row = paths.rows.get(robot)
            track.fault = self._fault(track, 0.0 if row is None else late[row], now)
            track.is_held = robot in held and now - track.heard <= self._settings.timeout
            track.fault = "is held by an operator" if track.is_held else track.fault
            if row is not None and (released[row] or not track.progress.stops):
                track.standing_since = now
            elif row is not None:
                track.waited += seconds
        own = [tracks[robot] for robot in paths.ids]
        fixed = [bool(track.fault) for track in own]
        paths.robots["due"] |= paths.robots["fixed"] > fixed
        paths.robots["fixed"], paths.robots["weight"] = fixed, [1 + track.waited / AGEING for track in own]

    def barriers(
        self, tracks: Mapping[str, Track], sightings: Mapping[str, Sighting], now: float
    ) -> list[Barrier]:
        found = [
            Barrier(f"robot {robot}", tuple(track.corners))
            for robot, track in tracks.items()
            if track.fault and track.waypoints
        ]
        for robot, seen in sightings.items():
            lasting = not seen.is_moving(now) and now - seen.since > _LASTING
            found.append(
                Barrier(f"robot {robot}", (seen.position,), margin=seen.margin(now), lasting=lasting)
            )
        return found

    def outlooks(
        self, site: Site, tracks: Mapping[str, Track], sightings: Mapping[str, Sighting], now: float
    ) -> dict[str, Outlook]:
        """It warns of each trouble once."""
        found, finishes, goals = {}, site.finishes(now), site.paths.last_steps["goal"].tolist()
        for robot, seen in sightings.items():
            if robot not in tracks and now - seen.since > _LASTING:
                cause = f"follows no released path, so nothing is released near it; {_TO_JOIN}, or {_REMEDY}"
                found[robot] = Outlook(None, cause, troubled=True)
        for robot, track in tracks.items():
            if track.fault:
                found[robot] = Outlook(
                    None, track.fault, True, not (track.progress.held or track.is_held), track.is_held
                )
            elif robot in finishes:
                trouble = self._trouble(site, robot, goals[site.paths.rows[robot]], now)
                cause = trouble or causes.waits_its_turn(site.paths, robot)
                found[robot] = Outlook(finishes[robot], cause, troubled=bool(trouble))
        told = {robot: outlook.cause for robot, outlook in found.items() if outlook.troubled}
        for robot, cause in told.items():
            if cause.split()[:3] != self._told.get(robot, "").split()[:3]:
                self._warn(f"robot {robot!r} {cause}")
        self._told = told
        self._troubles = {robot: known for robot, known in self._troubles.items() if robot in told}
        return found

    def has_lasted(self, track: Track, now: float) -> bool:
        return bool(track.fault) or now - track.standing_since > _LASTING

    def _fault(self, track: Track, late: float, now: float) -> str:
        if now - track.heard > self._settings.timeout:
            return f"is silent at {track.where}, and keeps what was released to it; {_REMEDY}"
        if track.must_stop:
            return f"is to stop for a new path: {track.must_stop}"
        if track.progress.held:
            return f"is held: {track.progress.held}"
        if late > STALL:
            return "does not drive on, though its way is released; the others go round it"
        return track.refusal

    def _trouble(self, site: Site, robot: str, goal: int, now: float) -> str:
        paths = site.paths
        wish = paths.cut_off.get(robot)
        if wish is None and goal != NONE and site.reviser.failures.get(robot, (0,))[0] > 1:
            wish = paths.wish_of.get(goal)
        if wish is None or not wish.task:
            return ""
        key = wish, now // (2 * _LASTING)
        if self._troubles.get(robot, (None,))[0] != key:
            self._troubles[robot] = key, causes.has_no_way(paths, site.barriers, robot, wish)
        return self._troubles[robot][1]
