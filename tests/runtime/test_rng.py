import numpy as np

from itcp_opt.runtime import compiler
from itcp_opt.runtime.rng import random_below, seeded_rng


def rolls_in_branches(rng, out):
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
    return (state[0] >> 33) * int(limit) // 2**31


def test_the_compiled_generator_gives_what_unbounded_integers_give(monkeypatch):
    compiled, expected = np.arange(400) % 7, np.arange(400) % 7
    arguments = seeded_rng(3), compiled
    compiler._jit(rolls_in_branches, arguments, cache=False)(*arguments)
    monkeypatch.setitem(globals(), "random_below", whole_number_roll)
    rolls_in_branches(seeded_rng(3).tolist(), expected)
    assert compiled.tolist() == expected.tolist()
