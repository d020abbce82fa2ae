import numba
import numpy as np

from itcp_opt.core.dice import dice_of, roll


def rolls_in_branches(dice, roll, out):
    """With a signed state, the compiler joined these rolls into numbers far out of range."""
    for i in range(len(out)):
        if not (out[i] and roll(dice, 5)):
            size = out[i]
            out[i] = roll(dice, size) if size and roll(dice, 4) else roll(dice, 1000)


def whole_number_roll(state, faces):
    state[0] = (state[0] * 6364136223846793005 + 1442695040888963407) % 2**64
    return (state[0] >> 33) * faces // 2**31


def test_compiled_dice_roll_what_unbounded_integers_give():
    compiled, expected = np.arange(400) % 7, np.arange(400) % 7
    numba.njit(rolls_in_branches)(dice_of(3), roll, compiled)
    rolls_in_branches(dice_of(3).tolist(), lambda d, n: whole_number_roll(d, int(n)), expected)
    assert compiled.tolist() == expected.tolist()
