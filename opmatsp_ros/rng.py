"""Random numbers for kernels: SplitMix64 on the caller's own state, so that threads stay apart."""

import numpy as np
from numpy.typing import NDArray

from opmatsp_ros.compiled import inline

Rng = NDArray[np.uint64]

_STEP, _MIX_1, _MIX_2 = np.array([0x9E3779B97F4A7C15, 0xBF58476D1CE4E5B9, 0x94D049BB133111EB], np.uint64)
_EXPONENTIAL = -np.log((np.arange(1024) + 0.5) / 1024)


def rng_of(*seeds: int) -> Rng:
    return np.random.SeedSequence(seeds).generate_state(1, np.uint64).astype(np.uint64)


@inline
def below(rng: Rng, limit: int) -> int:
    """A whole number from 0 to limit - 1."""
    rng[0] += _STEP
    z = (rng[0] ^ (rng[0] >> np.uint64(30))) * _MIX_1
    z = (z ^ (z >> np.uint64(27))) * _MIX_2
    return int(np.uint32(((z >> np.uint64(32)) * np.uint64(limit)) >> np.uint64(32)))


@inline
def chance(rng: Rng, probability: float) -> bool:
    return below(rng, 65536) < probability * 65536


@inline
def exponential(rng: Rng) -> float:
    return float(_EXPONENTIAL[below(rng, 1024)])
