"""Methods that solve one problem must not contradict each other."""

from collections.abc import Iterable
from typing import NamedTuple

from itcp_opt.core.result import Number


class Claim(NamedTuple):
    """A method's checked value and its bound; either may be missing."""

    method: str
    value: Number | None
    bound: Number | None


class Best(NamedTuple):
    """The optimum lies between the best value and the best bound of all the methods."""

    value: Number | None
    bound: Number | None


def best_of(claims: Iterable[Claim], *, maximise: bool = True) -> Best:
    """The best value and the tightest bound."""
    better, tighter = (max, min) if maximise else (min, max)
    listed = list(claims)
    return Best(
        better((claim.value for claim in listed if claim.value is not None), default=None),
        tighter((claim.bound for claim in listed if claim.bound is not None), default=None),
    )


def contradictions(claims: Iterable[Claim], *, maximise: bool = True) -> list[str]:
    """Each bound that a checked value breaks.

    This covers two exact methods with different optima, and a heuristic that beats an optimum.
    """
    listed = list(claims)
    best = best_of(listed, maximise=maximise).value
    if best is None:
        return []
    winner = next(claim.method for claim in listed if claim.value == best)
    return [
        f"{winner} reaches {best}, but {claim.method} claims that {claim.bound} cannot be beaten"
        for claim in listed
        if claim.bound is not None and (best > claim.bound if maximise else best < claim.bound)
    ]


def removed(allowed: Number | None, best: Number, *, maximise: bool) -> str | None:
    """What a cut has wrongly removed, if its model allows so much, or with None, nothing at all."""
    if allowed is None:
        return f"its cut removes every solution, although {best} can be reached"
    if best > allowed if maximise else best < allowed:
        return f"its cut removes the optimum: it allows {allowed}, but {best} can be reached"
    return None
