"""Every leg of a problem, stored once for each pair of distinct points."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from opmatsp_ros.errors import InputError
from opmatsp_ros.floor.base import Floats, Floor, Ints

MAX_ENTRIES = 120_000_000
"""About 1 GB, if they must be exact."""
MAX_EXACT_ENTRIES = 20_000_000
"""160 MB. A larger table holds codes, which take a quarter of the room."""

# A code is 5 bits of a length's exponent and 11 of its mantissa, from a quarter of a millimetre up. It is
# short by less than 0.05 %, and never long, so that bounds still hold.
CODE_SHIFT, CODE_BIAS, NO_WAY = 41, (1023 - 12) << 11, 2**16 - 1

_BLOCK = 8_000_000

Codes = NDArray[np.uint16]


class LegTable(NamedTuple):
    """The leg from node i to task j is at `[row[i], column[j]]` of `lengths`, or else of `codes`.

    An open floor needs neither.
    """

    lengths: Floats
    codes: Codes
    row: Ints
    column: Ints

    def between(self, nodes: Ints, tasks: Ints) -> Floats:
        """Paired by numpy's broadcasting."""
        at = self.row[nodes], self.column[tasks]
        return decode(self.codes[at]) if self.codes.size else self.lengths[at]


def measure_legs(floor: Floor, ends: Floats, pods: Floats, must_be_exact: bool) -> LegTable:
    (ends, row), (pods, column) = _distinct(ends), _distinct(pods)
    table = LegTable(np.zeros((0, 0)), np.zeros((0, 0), np.uint16), row, column)
    if floor.norm:
        return table
    if len(ends) * len(pods) > MAX_ENTRIES:
        raise InputError(
            f"{len(ends):,} distinct ends by {len(pods):,} distinct pods are more than the {MAX_ENTRIES:,} "
            "distances allowed on a map; split the problem into zones"
        )
    if must_be_exact or len(ends) * len(pods) <= MAX_EXACT_ENTRIES:
        return table._replace(lengths=np.require(floor.table(ends, pods), np.float64, ["C", "W"]))
    codes, height = np.empty((len(ends), len(pods)), np.uint16), max(_BLOCK // len(pods), 1)
    for first in range(0, len(ends), height):
        for i, lengths in enumerate(floor.table(ends[first : first + height], pods), first):
            codes[i] = encode(lengths)
    return table._replace(codes=codes)


def encode(lengths: Floats) -> Codes:
    bits = np.ascontiguousarray(lengths, np.float64).view(np.int64)
    codes = ((bits >> CODE_SHIFT) - CODE_BIAS).clip(0, NO_WAY - 1).astype(np.uint16)
    codes[lengths == np.inf] = NO_WAY
    return codes


def decode(codes: Codes) -> Floats:
    lengths = ((codes.astype(np.int64) + CODE_BIAS) << CODE_SHIFT).view(np.float64)
    return np.select([codes == 0, codes == NO_WAY], [0.0, np.inf], lengths)


def _distinct(points: Floats) -> tuple[Floats, Ints]:
    values, labels = np.unique(points[:, 0] + 1j * points[:, 1], return_inverse=True)
    return np.column_stack([values.real, values.imag]), labels.astype(np.int64)
