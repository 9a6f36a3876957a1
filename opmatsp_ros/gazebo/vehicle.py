"""A differential-drive robot that touches the floor and the walls, and other robots only if it is solid.

Otherwise each has a bit of the collision mask to itself. The mask has only 16 bits, so every further 16
robots roll on a hidden deck of their own below the floor, while their bodies are drawn on top with the rest.
"""

from xml.etree.ElementTree import Element

from opmatsp_ros.gazebo import sdf
from opmatsp_ros.gazebo.releases import Release
from opmatsp_ros.model import Point
from opmatsp_ros.plots import robot_color

PER_DECK = 16
EVERY_ROBOT = 2**PER_DECK - 1
WHEELS, BODIES = 1, 2
"""The bits of solid robots. Their bodies touch only each other."""
DECK_SPACING = 0.2
FRAME = "map"

HULL_RADIUS = 0.12
"""What can touch a wall. It is smaller than the drawn body, which leaves the controller room for error."""

_WHEEL_RADIUS = 0.04
_CASTER_RADIUS = 0.02
_BODY_HEIGHT = 0.25
_ACCELERATION = 2.0


def command_topic(topic: str) -> str:
    return f"/model/{topic}/cmd_vel"


def pose_topic(topic: str) -> str:
    return f"/model/{topic}/ground_truth"


def add_vehicle(
    world: Element,
    index: int,
    name: str,
    topic: str,
    position: Point,
    radius: float,
    release: Release,
    solid: bool,
) -> None:
    """Add the index-th robot of a world, facing along x."""
    deck, bit = divmod(0 if solid else index, PER_DECK)
    axle = _WHEEL_RADIUS - deck * DECK_SPACING
    track = HULL_RADIUS - _WHEEL_RADIUS
    model = sdf.add(world, "model", {"pose": sdf.pose(*position)}, name=name)

    base = _link(model, "base_link", sdf.pose(z=axle), mass=5.0, inertia=0.03)
    middle = 0.01 + _BODY_HEIGHT / 2 - axle
    sdf.visual(base, "body", sdf.pose(z=middle), sdf.cylinder(radius, _BODY_HEIGHT), robot_color(index))
    if solid:
        sdf.collision(
            base, "hull", sdf.pose(z=middle), sdf.cylinder(radius, _BODY_HEIGHT), BODIES, friction=0.0
        )
    nose = sdf.pose(x=radius / 2, z=middle + _BODY_HEIGHT / 2)
    sdf.visual(base, "nose", nose, sdf.box(radius, radius / 4, 0.02), (0.1, 0.1, 0.1))
    for end, sign in (("front", 1), ("rear", -1)):
        # A hair above the floor, so that the wheels carry the weight and have grip.
        at = sdf.pose(x=sign * (HULL_RADIUS - _CASTER_RADIUS), z=_CASTER_RADIUS - _WHEEL_RADIUS + 0.0005)
        sdf.collision(base, f"{end}_caster", at, sdf.sphere(_CASTER_RADIUS), 1 << bit, friction=0.0)

    for side, sign in (("left", 1), ("right", -1)):
        wheel = _link(model, f"{side}_wheel", sdf.pose(y=sign * track, z=axle), mass=1.0, inertia=0.001)
        sdf.collision(wheel, "tyre", sdf.pose(), sdf.sphere(_WHEEL_RADIUS), 1 << bit, friction=1.0)
        joint: sdf.Value = {"parent": "base_link", "child": f"{side}_wheel", "axis": {"xyz": (0, 1, 0)}}
        sdf.add(model, "joint", joint, name=f"{side}_axle", type="revolute")

    # DiffDrive's odometry starts at zero wherever the robot is, so it keeps a topic that nothing reads.
    drive: sdf.Value = {
        "left_joint": "left_axle",
        "right_joint": "right_axle",
        "wheel_separation": 2 * track,
        "wheel_radius": _WHEEL_RADIUS,
        "max_linear_acceleration": _ACCELERATION,
        "min_linear_acceleration": -_ACCELERATION,
        "topic": command_topic(topic),
        "odom_topic": f"/model/{topic}/wheel_odometry",
        "tf_topic": f"/model/{topic}/wheel_tf",
        "odom_publish_frequency": 1,
    }
    sdf.add(model, "plugin", drive, **release.plugin("diff-drive"))
    truth: sdf.Value = {
        "odom_topic": pose_topic(topic),
        "odom_covariance_topic": f"{pose_topic(topic)}_with_covariance",
        "tf_topic": f"{pose_topic(topic)}_tf",
        "odom_frame": FRAME,
        "robot_base_frame": f"{topic}/base_link",
        "odom_publish_frequency": 25,
    }
    sdf.add(model, "plugin", truth, **release.plugin("odometry-publisher"))


def _link(model: Element, name: str, at: sdf.Value, mass: float, inertia: float) -> Element:
    inertial: sdf.Value = {"mass": mass, "inertia": dict.fromkeys(("ixx", "iyy", "izz"), inertia)}
    return sdf.add(model, "link", {"pose": at, "inertial": inertial}, name=name)
