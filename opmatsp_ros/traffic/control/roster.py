"""The protocol with robots: their sessions, what they report, and who is on the floor without a path."""

import math

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Point
from opmatsp_ros.model import MAX_ROBOTS
from opmatsp_ros.traffic.control.follower import nearest_on, off_its_path
from opmatsp_ros.traffic.control.site import Site
from opmatsp_ros.traffic.control.track import Sighting, Track
from opmatsp_ros.traffic.control.values import Progress, Release, TrafficSettings

_AT_START = 0.7
"""The share of the allowance by which a path may begin beside its robot."""
_RESEND_AFTER = 0.4


class Roster:
    """Times are on traffic control's own clock. Whoever acts on one of the flags or sets resets it."""

    def __init__(self, settings: TrafficSettings, epoch: str, revision: int) -> None:
        self.tracks: dict[str, Track] = {}
        self.sightings: dict[str, Sighting] = {}
        self.starts: dict[str, Point] = {}
        """Where the robots stand that have yet to join the site."""
        self.held: frozenset[str] = frozenset()
        """Those that an operator keeps where they are, through all their sessions."""
        self.unsent: set[str] = set()
        self.unsaved: set[str] = set()
        self.is_changed = False
        """Whether what robots must go round may have changed."""
        self._settings, self._epoch, self._revision = settings, epoch, revision

    def move_to(self, site: Site, cause: str) -> None:
        """Robots that have no path there keep what they hold, until they have stopped and rejoined."""
        self._site, self.is_changed = site, True
        for robot, track in self.tracks.items():
            if robot in site.paths.rows:
                site.equip(track.progress)
            elif track.waypoints:
                self._order_stop(track, cause)
            elif not track.must_stop:
                self.starts[robot] = track.progress.position
            self.unsent.add(robot)

    def hear(self, progress: Progress, now: float) -> None:
        robot, track, allowance = progress.robot, self.tracks.get(progress.robot), self._settings.allowance
        if track is None or progress.session != track.progress.session:
            if track is not None and progress.heard < track.since:
                self._resend(track, progress, now)
                return
            track = self._begin(progress, track, now)
        elif progress.sequence <= track.progress.sequence:
            return
        before, track.progress, track.heard = track.progress, progress, now
        self.is_changed |= bool(track.awaited or progress.held or (track.fault and not track.refusal))
        track.awaited = False
        self._resend(track, progress, now)
        if robot in self._site.paths.rows and not track.must_stop:
            self._follow(track, before, now)
        if robot in self.starts and math.dist(self.starts[robot], progress.position) > allowance:
            self.starts[robot] = progress.position
        if robot in self.sightings or track.must_stop:
            self._sight(robot, progress.position, progress.speed, now)

    def see(self, robot: str, position: Point, speed: float, now: float) -> None:
        if not self.is_heard(robot, now):
            self._sight(robot, position, speed, now)

    def hold(self, robots: frozenset[str]) -> None:
        """These and no others. One that has nowhere to drive to stands already, and is left to its lift."""
        for robot in robots - self.held:
            if (track := self.tracks.get(robot)) and track.has_way_ahead:
                self._order_stop(track, "an operator has held it")
        self.held, self.is_changed = robots, True

    def is_heard(self, robot: str, now: float) -> bool:
        return robot in self.tracks and now - self.tracks[robot].heard <= self._settings.timeout

    def drop(self, robot: str) -> None:
        """Free all that its session holds."""
        self._site.remove(robot)
        self.tracks.pop(robot, None)
        self.starts.pop(robot, None)
        self.unsaved.add(robot)
        self.is_changed = True

    def join(self, now: float) -> None:
        """Give a place on the site to each robot that waits for one and is clear of the others."""
        site, nodes = self._site, {}
        for robot, point in self.starts.items():
            beside = math.dist(point, self.tracks[robot].progress.position)
            leeway = round(max(_AT_START * self._settings.allowance - beside, 0.0), 2)
            nodes[robot] = site.network.node_of(point, leeway)
        for robot in site.join(nodes, self.tracks, now) if nodes else ():
            self.sightings.pop(robot, None)
            del self.starts[robot]
            self.unsent.add(robot)
            self.unsaved.add(robot)
        for robot, point in self.starts.items():
            self._sight(robot, point, self.tracks[robot].progress.speed, now)

    def releases(self, now: float) -> list[Release]:
        """For each robot that has something new to hear."""
        releases = []
        for robot in sorted(self.unsent & self.tracks.keys()):
            track = self.tracks[robot]
            self._revision += 1
            track.revision, track.sent = self._revision, now
            path = track.first, tuple(track.waypoints), self._site.horizon(robot), self._settings.allowance
            orders = bool(track.must_stop), track.must_stop or track.waiting
            releases.append(
                Release(robot, self._epoch, self._revision, track.progress.session, *path, *orders)
            )
        self.unsent.clear()
        return releases

    def _begin(self, progress: Progress, old: Track | None, now: float) -> Track:
        robot, position = progress.robot, progress.position
        if old is None and len(self.tracks) >= MAX_ROBOTS:
            raise InputError(f"the limit is {MAX_ROBOTS:,} robots; remove those that are gone")
        self.drop(robot)
        self._revision += 1
        track = self.tracks[robot] = Track(progress, now, self._revision)
        self.unsent.add(robot)
        if progress.epoch:
            self._order_stop(track, "the allocator does not know its path")
            self.sightings[robot] = Sighting(position, progress.speed, now, moved=now)
            return track
        if old is not None and old.holds(position, self._settings.allowance):
            # Back on its old path it is sure to be clear of the others.
            nearest = nearest_on(position, old.corners)
            position = min(nearest, key=lambda point: math.dist(point, progress.position))
        self.starts[robot] = position
        return track

    def _follow(self, track: Track, before: Progress, now: float) -> None:
        progress, allowance = track.progress, self._settings.allowance
        if not track.holds(progress.position, allowance):
            self._order_stop(track, off_its_path(track.gap_to(progress.position), allowance))
        elif progress.stopping or progress.reached >= track.first + len(track.waypoints):
            self._order_stop(track, "it says that it has left its path")
        else:
            if count := track.steps_done():
                self._site.paths.advance(progress.robot, count, now)
                self.unsaved.add(progress.robot)
            self._site.equip(progress, before)
            track.waited *= progress.stops[:1] == before.stops[:1]

    def _order_stop(self, track: Track, cause: str) -> None:
        track.must_stop, self.is_changed = track.must_stop or cause, True
        self.unsent.add(track.progress.robot)
        self.unsaved.add(track.progress.robot)

    def _sight(self, robot: str, position: Point, speed: float, now: float) -> None:
        """Keep the others from a position, unless what the robot holds does that."""
        if robot in self.tracks and self.tracks[robot].holds(position, self._settings.allowance):
            self.is_changed |= self.sightings.pop(robot, None) is not None
        elif seen := self.sightings.get(robot):
            seen.see(position, speed, now)
            self.is_changed |= seen.moved == now
        elif len(self.sightings) < 2 * MAX_ROBOTS:
            self.sightings[robot], self.is_changed = Sighting(position, speed, now), True

    def _resend(self, track: Track, progress: Progress, now: float) -> None:
        if progress.heard < track.revision and now - track.sent > _RESEND_AFTER:
            self.unsent.add(progress.robot)
