"""The schedulers by name. A row here is all that the commands, `compare` and studies need."""

from itcp_opt.solvers.registry import Method, formulations

SCHEDULERS = {
    "greedy": Method("scheduling.general.greedy:greedy"),
    "greedy-flow": Method(
        "scheduling.general.greedy_flow:greedy_flow",
        too_slow="scheduling.general.greedy_flow:too_slow",
    ),
    "first-fit": Method("scheduling.general.greedy:first_fit"),
    "trivial": Method("scheduling.general.trivial:trivial"),
    "pairwise": Method("scheduling.general.pairwise:pairwise"),
    "exact": Method("scheduling.exact.search:exact", exact=True),
    **formulations(
        "usp", "", "scheduling.general.", too_slow="scheduling.general.slot_sets:too_slow"
    ),
    **formulations(
        "covering", "covering-", "scheduling.exact.", too_slow="scheduling.exact.listing:too_slow"
    ),
    "special-printed": Method("scheduling.special.printed:special_printed", special_case=True),
    "special": Method("scheduling.special.repaired:special", exact=True, special_case=True),
    **formulations("special", "special-", "scheduling.special.", special_case=True),
}
