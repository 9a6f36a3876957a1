"""Nav2 and map_server maps: a YAML file and its image, read as nav2_map_server does on Jazzy and later."""

import reprlib
import warnings
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray
from PIL import Image, UnidentifiedImageError

from opmatsp_ros.errors import InputError
from opmatsp_ros.files import values
from opmatsp_ros.files.document import read_document
from opmatsp_ros.files.maps.shades import misread_shades
from opmatsp_ros.floor.grid.occupancy import MAX_CELLS, OCCUPIED, UNKNOWN, check_size
from opmatsp_ros.model import checks

_REQUIRED = ("image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh")
_MODES = ("trinary", "scale", "raw")
_FORMATS = ("PPM", "PNG", "BMP", "JPEG")


class Occupancy(NamedTuple):
    """What map_server would publish: 0 to 100 or -1 for each cell, with row 0 at the bottom."""

    cells: NDArray[np.int8]
    resolution: float
    origin: tuple[float, float, float]


def read_nav2(path: Path, encoding: str | None = None, mask: bool = False) -> Occupancy:
    """Warns of keys that misread the image, which as a keep-out `mask` has other meanings."""
    document = read_document(path, encoding)
    with values.located(path):
        for key in _REQUIRED:
            if not isinstance(document, dict) or values.is_absent(document.get(key)):
                raise InputError(f"{key} is missing; a Nav2 map sets {', '.join(_REQUIRED)}")
        if unknown := [key for key in document if key not in (*_REQUIRED, "mode")]:
            warnings.warn(f"{path}: ignored the keys {reprlib.repr(unknown)}", stacklevel=2)
        mode = values.keyword("mode", document.get("mode", "trinary"))
        checks.one_of("mode", mode, _MODES)
        resolution, origin = values.number("resolution", document["resolution"]), _origin(document["origin"])
        by_shade = _occupancy_by_shade(mode, document)
        shades, see_through = _read_image(values.path("image", document["image"], path.parent))
    cells = by_shade[shades]
    if mode != "raw":
        cells[see_through] = UNKNOWN
    counts = np.array(Image.fromarray(shades).histogram(Image.fromarray(~see_through)))
    free_thresh = values.number("free_thresh", document["free_thresh"])
    if cause := misread_shades(counts, by_shade, mode, _negate(document["negate"]), free_thresh, mask):
        warnings.warn(f"{path}: {cause}", stacklevel=2)
    return Occupancy(cells[::-1], resolution, origin)


def _origin(value: Any) -> tuple[float, float, float]:
    if not isinstance(value, list) or len(value) != 3:
        raise InputError(f"origin must be [x, y, yaw], not {reprlib.repr(value)}")
    x, y, yaw = (values.number("origin", part) for part in value)
    return x, y, yaw


def _negate(value: Any) -> bool:
    spelt = str(value).strip().lower()
    if spelt in ("true", "yes", "on", "y", "false", "no", "off", "n"):
        return spelt in ("true", "yes", "on", "y")
    return values.number("negate", value) != 0


def _occupancy_by_shade(mode: str, document: dict[str, Any]) -> NDArray[np.int8]:
    """The cell value for each of the 256 shades. Like Nav2 it works in 32 bits, which decides ties."""
    free, occupied = (
        np.float32(values.number(key, document[key])) for key in ("free_thresh", "occupied_thresh")
    )
    negate = _negate(document["negate"])
    shades = np.arange(256)
    if mode == "raw":
        return np.where(shades <= OCCUPIED, shades, UNKNOWN).astype(np.int8)
    if not 0 <= free <= occupied <= 1:
        raise InputError(
            f"free_thresh {free:g} and occupied_thresh {occupied:g} must be from 0 to 1, the first no larger"
        )
    brightness = shades.astype(np.float32) / np.float32(255)
    chance = brightness if negate else np.float32(1) - brightness
    cells = np.full(256, UNKNOWN, dtype=np.int8)
    if mode == "scale":
        between = (chance > free) & (chance < occupied)
        cells[between] = np.floor((chance[between] - free) / (occupied - free) * OCCUPIED + 0.5)
    cells[chance >= occupied] = OCCUPIED
    cells[chance <= free] = 0
    return cells


def _read_image(path: Path) -> tuple[NDArray[np.uint8], NDArray[np.bool_]]:
    """Each pixel's shade of grey, and whether it is anything but opaque."""
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", Image.DecompressionBombWarning)  # Our own limit is lower.
            image = Image.open(path, formats=_FORMATS)
        with image:
            check_size(*image.size)
            if image.mode.startswith("I"):
                deep = np.asarray(image)
                return np.rint(deep / np.float32(257)).astype(np.uint8), deep == image.info.get(
                    "transparency", -1
                )
            if "A" in image.getbands() or "transparency" in image.info:
                layers = np.asarray(image.convert("RGBA").convert("LA"))
                return layers[..., 0], layers[..., 1] < 255
            return np.asarray(image.convert("L")), np.zeros(image.size[::-1], dtype=np.bool_)
    except InputError:
        raise
    except Image.DecompressionBombError:
        raise InputError(f"image {path} is past the limit of {MAX_CELLS:,} cells; crop it") from None
    except UnidentifiedImageError:
        raise InputError(f"image {path} is not a PGM, PNG, BMP or JPEG file") from None
    except (OSError, ValueError, SyntaxError) as error:
        raise InputError(
            f"image {path} cannot be read: {getattr(error, 'strerror', None) or error}"
        ) from None
