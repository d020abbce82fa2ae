"""The schedulers by name. A row here is all that the commands, `compare` and studies need."""

from itcp_opt.solvers.registry import Code, Method, formulations


def _greedy() -> Code:
    from itcp_opt.scheduling.greedy import greedy

    return Code(greedy)


def _greedy_flow() -> Code:
    from itcp_opt.scheduling.greedy_flow import greedy_flow, too_slow

    return Code(greedy_flow, too_slow=too_slow)


def _first_fit() -> Code:
    from itcp_opt.scheduling.greedy import first_fit

    return Code(first_fit)


def _trivial() -> Code:
    from itcp_opt.scheduling.trivial import trivial

    return Code(trivial)


def _pairwise() -> Code:
    from itcp_opt.scheduling.pairwise import pairwise

    return Code(pairwise)


def _exact() -> Code:
    from itcp_opt.search.exact import exact

    return Code(exact)


def _special_printed() -> Code:
    from itcp_opt.scheduling.special.printed import special_printed

    return Code(special_printed)


def _special() -> Code:
    from itcp_opt.scheduling.special.repaired import special

    return Code(special)


SCHEDULERS = {
    "greedy": Method(_greedy),
    "greedy-flow": Method(_greedy_flow),
    "first-fit": Method(_first_fit),
    "trivial": Method(_trivial),
    "pairwise": Method(_pairwise),
    "exact": Method(_exact, exact=True),
    **formulations("usp", ""),
    **formulations("covering", "covering-"),
    "special-printed": Method(_special_printed, special_case=True),
    "special": Method(_special, exact=True, special_case=True),
    **formulations("special", "special-", special_case=True),
}
