import numba
import numpy as np

from itcp_opt.runtime.compiler import _callee
from itcp_opt.runtime.rng import random_below, seeded_rng


def rolls_in_branches(rng, random_below, out):
    """With a signed state, the compiler joined these rolls into numbers far out of range."""
    for i in range(len(out)):
        if not (out[i] and random_below(rng, 5)):
            size = out[i]
            out[i] = (
                random_below(rng, size)
                if size and random_below(rng, 4)
                else random_below(rng, 1000)
            )


def whole_number_roll(state, limit):
    state[0] = (state[0] * 6364136223846793005 + 1442695040888963407) % 2**64
    return (state[0] >> 33) * limit // 2**31


def test_the_compiled_generator_gives_what_unbounded_integers_give():
    compiled, expected = np.arange(400) % 7, np.arange(400) % 7
    numba.njit(rolls_in_branches)(seeded_rng(3), _callee(random_below), compiled)
    rolls_in_branches(seeded_rng(3).tolist(), lambda d, n: whole_number_roll(d, int(n)), expected)
    assert compiled.tolist() == expected.tolist()
