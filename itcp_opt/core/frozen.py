"""Read-only containers for the fields of frozen dataclasses."""

import operator
from typing import Any, NoReturn, TypeAlias, TypeVar

import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
Bits: TypeAlias = NDArray[np.uint8]

K = TypeVar("K")
V = TypeVar("V")


class FrozenDict(dict[K, V]):
    """A dict that cannot be changed. Unlike a mapping proxy it pickles, hashes and dumps."""

    def _refuse(self, *args: Any, **kwargs: Any) -> NoReturn:
        raise TypeError("this mapping is read-only; copy it with dict(...)")

    __setitem__ = __delitem__ = __ior__ = _refuse
    clear = pop = popitem = setdefault = update = _refuse

    def __hash__(self) -> int:  # type: ignore[override]
        return hash(frozenset(self.items()))

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (dict(self),)


def ints(values: Any) -> Ints:
    """A new array in the one integer layout that the compiled kernels take."""
    return np.array(values, dtype=np.int64, order="C")


def weight_of(amounts: Ints, weights: Ints) -> int:
    """weights·amounts, in Python's integers, which cannot overflow."""
    return sum(map(operator.mul, weights.tolist(), amounts.tolist()))
