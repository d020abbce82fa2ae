"""Random numbers for kernels, from Knuth's linear congruential generator."""

from typing import TypeAlias

import numpy as np
from numpy.typing import NDArray

from itcp_opt.core.compiled import inner

Dice: TypeAlias = NDArray[np.uint64]  #: one number: the generator's state

FACES = 2**31
_TIMES, _PLUS = np.uint64(6364136223846793005), np.uint64(1442695040888963407)
_WEAK_BITS = np.uint64(33)


def dice_of(seed: int) -> Dice:
    return np.random.SeedSequence(seed).generate_state(1, np.uint64).astype(np.uint64)


@inner
def roll(dice: Dice, faces: int) -> int:
    """A number below `faces`, which is at most `FACES`."""
    dice[0] = dice[0] * _TIMES + _PLUS
    return int(np.int64(dice[0] >> _WEAK_BITS) * faces // FACES)
