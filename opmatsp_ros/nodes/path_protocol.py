"""The traffic protocol's progress and releases, to messages and back. Callers fill in the headers."""

from array import array

from opmatsp_ros import msg
from opmatsp_ros.errors import InputError
from opmatsp_ros.model import checks
from opmatsp_ros.nodes.common.convert import point_from_message, point_to_message
from opmatsp_ros.traffic.control.values import LONGEST_LOOKAHEAD, MAX_STOPS, Progress, Release, Stop, Waypoint

_LONGEST_TEXT = 200


def progress_to_message(progress: Progress) -> msg.PathProgress:
    stops = [
        msg.Stop(
            ticket=ticket, name=name, point=point_to_message(point), laden=bool(laden), dwell=float(dwell)
        )
        for ticket, name, point, laden, dwell in progress.stops
    ]
    converted = {"position": point_to_message(progress.position), "stops": stops}
    return msg.PathProgress(**progress._asdict() | converted)


def progress_from_message(message: msg.PathProgress) -> Progress:
    if len(message.stops) > MAX_STOPS:
        raise InputError(f"it has {len(message.stops)} stops, and the limit is {MAX_STOPS}")
    if checks.non_negative("lookahead", message.lookahead) > LONGEST_LOOKAHEAD:
        raise InputError(f"lookahead is {message.lookahead:g} s, and the limit is {LONGEST_LOOKAHEAD:g}")
    return Progress(
        checks.text("robot", message.robot),
        message.session,
        message.sequence,
        checks.point("position", point_from_message(message.position)),
        checks.positive("speed", message.speed),
        message.lookahead,
        tuple(map(_stop, message.stops)),
        message.epoch[:_LONGEST_TEXT],
        message.reached,
        message.heard,
        message.stopping,
        message.held[:_LONGEST_TEXT],
    )


def release_to_message(release: Release) -> msg.PathRelease:
    fields = release._asdict()
    horizon = fields.pop("horizon")
    fields["waypoints"] = [msg.Waypoint(**waypoint._asdict()) for waypoint in release.waypoints]
    return msg.PathRelease(
        horizon_x=array("d", [x for x, _ in horizon]), horizon_y=array("d", [y for _, y in horizon]), **fields
    )


def release_from_message(message: msg.PathRelease) -> Release:
    return Release(
        message.robot,
        message.epoch,
        message.revision,
        message.session,
        message.first,
        tuple(Waypoint(each.x, each.y, each.speed, each.ticket, each.stop) for each in message.waypoints),
        tuple(zip(message.horizon_x, message.horizon_y, strict=False)),
        message.allowance,
        message.stop,
        message.waiting,
    )


def _stop(message: msg.Stop) -> Stop:
    if not 0 < len(message.name) <= _LONGEST_TEXT:
        raise InputError(f"a stop's name must have 1 to {_LONGEST_TEXT} characters")
    point = checks.point(f"stop {message.name!r}", point_from_message(message.point))
    return Stop(
        message.ticket, message.name, point, message.laden, checks.non_negative("dwell", message.dwell)
    )
