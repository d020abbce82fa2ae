"""The schedulers by name. A row here is all that the commands, `compare` and studies need."""

from itcp_opt.solvers.registry import Method

_SLOTS = "scheduling.general.slot_sets:too_slow"

SCHEDULERS = {
    "greedy": Method("scheduling.general.greedy:greedy"),
    "greedy-flow": Method(
        "scheduling.general.greedy_flow:greedy_flow",
        too_slow="scheduling.general.greedy_flow:too_slow",
    ),
    "first-fit": Method("scheduling.general.greedy:first_fit"),
    "trivial": Method("scheduling.general.trivial:trivial"),
    "exact": Method("scheduling.exact.search:exact", exact=True),
    "ilp": Method(
        "scheduling.general.ilp:solve", exact=True, uses_ilp_solver=True, too_slow=_SLOTS
    ),
    "cpsat": Method("scheduling.general.cpsat:solve", exact=True, too_slow=_SLOTS),
    "special-printed": Method("scheduling.special.printed:special_printed", special_case=True),
    "special": Method("scheduling.special.repaired:special", exact=True, special_case=True),
    "special-ilp": Method(
        "scheduling.special.ilp:solve", exact=True, uses_ilp_solver=True, special_case=True
    ),
    "special-cpsat": Method("scheduling.special.cpsat:solve", exact=True, special_case=True),
}
