"""The few shapes of SDFormat that a world is made of."""

from collections.abc import Mapping, Sequence
from xml.etree.ElementTree import Element, SubElement

Value = str | float | Sequence[float] | Mapping[str, "Value"]
Shape = Mapping[str, Value]


def add(parent: Element, tag: str, content: Value, /, **attributes: str) -> Element:
    """Append an element. A mapping becomes its children, and numbers become text with spaces between."""
    element = SubElement(parent, tag, attributes)
    if isinstance(content, Mapping):
        for child, value in content.items():
            add(element, child, value)
    elif isinstance(content, str):
        element.text = content
    else:
        numbers = content if isinstance(content, Sequence) else [content]
        element.text = " ".join(f"{number:.12g}" for number in numbers)
    return element


def pose(x: float = 0.0, y: float = 0.0, z: float = 0.0, yaw: float = 0.0) -> Sequence[float]:
    return (x, y, z, 0.0, 0.0, yaw)


def box(length: float, width: float, height: float) -> Shape:
    return {"box": {"size": (length, width, height)}}


def cylinder(radius: float, height: float) -> Shape:
    return {"cylinder": {"radius": radius, "length": height}}


def sphere(radius: float) -> Shape:
    return {"sphere": {"radius": radius}}


def visual(link: Element, name: str, at: Sequence[float], shape: Shape, rgb: Sequence[float]) -> None:
    material = dict.fromkeys(("ambient", "diffuse"), (*rgb, 1.0))
    add(link, "visual", {"pose": at, "geometry": shape, "material": material}, name=name)


def collision(
    link: Element, name: str, at: Sequence[float], shape: Shape, mask: int, friction: float
) -> None:
    """Two shapes touch only if their masks share a bit, and then with the lesser of their frictions."""
    surface: Value = {
        "friction": {"ode": {"mu": friction, "mu2": friction}},
        "contact": {"collide_bitmask": mask},
    }
    add(link, "collision", {"pose": at, "geometry": shape, "surface": surface}, name=name)
