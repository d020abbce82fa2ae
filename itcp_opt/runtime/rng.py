"""Random numbers for kernels, from Knuth's linear congruential generator."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from itcp_opt.runtime.compiled import inner

Rng: TypeAlias = NDArray[np.uint64]  #: one number: the generator's state

RNG_RANGE = 2**31
_TIMES, _PLUS = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_WEAK_BITS = np.uint64(33)


def seeded_rng(seed: int) -> Rng:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inner
def random_below(rng: Rng, limit: int) -> int:
    """A number below `limit`, which is at most `RNG_RANGE`."""
    rng[0] = rng[0] * _TIMES + _PLUS
    return int(np.int64(rng[0] >> _WEAK_BITS) * limit // RNG_RANGE)
