"""What a solver says."""

import re
from collections.abc import Iterable

# The solvers' names for a cutoff, for a least improvement, and for fixing variables to a hint.
_CUTS_OFF = re.compile(
    r"cuto(ff?)?\b|cutup|cutlo|objective_bound|objdifference|\bobj[lu]l|\binc(r\w*)?\b|fix_variables",
    re.IGNORECASE,
)


def cuts_off(options: Iterable[str]) -> bool:
    """Whether one of these options hides solutions from a search, which then proves nothing."""
    return any(map(_CUTS_OFF.search, options))
