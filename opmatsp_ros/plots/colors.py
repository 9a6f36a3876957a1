"""Each robot's colour, the same in every picture and in RViz."""

import colorsys

_GOLDEN = 0.6180339887
_SHADES = ((0.80, 0.78), (0.80, 0.88), (0.85, 0.62), (0.58, 0.82))
"""(saturation, value) pairs that all show on white and on RViz's dark grey."""
_BRIGHTEST = 0.58
"""Yellows and greens lighter than this fade on white."""


def robot_color(index: int) -> tuple[float, float, float]:
    """(red, green, blue) from 0 to 1 for the robot at this place in the fleet.

    Steps of the golden ratio keep the hues apart however many robots there are, and the changing shade parts
    those whose hues come close.
    """
    red, green, blue = colorsys.hsv_to_rgb((0.58 - index * _GOLDEN) % 1, *_SHADES[index % len(_SHADES)])
    dim = min(1.0, _BRIGHTEST / (0.3 * red + 0.59 * green + 0.11 * blue))
    return red * dim, green * dim, blue * dim
