"""How a run spends its time limit.

A share is a part of the time that is left when its step begins, so what one step does not use goes
to the next. A grace is in seconds past the limit.
"""

# `plan`
PLANNING = 0.9  #: the tree and its schedules; the rest is for the advice on frame lengths
ADVICE = 0.8  #: the search for that advice; the rest is for checking it
MOST_ADVICE = 0.2  #: of the whole limit, however early the plan was ready
ANY_SERVICE = 0.5  #: the frame that serves everyone, before the frame for full demand
TREE = 0.4  #: a tree method, before the scheduler
SEARCH_BEFORE_SCHEDULER = 0.7  #: a search over trees, if another scheduler is to follow

# The search over trees
FEWEST_HOPS = 0.5  #: `any`: the fewest-hop trees, before all the others
FEWEST_HOPS_BRIEFLY = 0.1  #: the same where ratios are fine
WORSE_DIRECTION = 0.9  #: of two; the rest is for the better one
BOUNDING = 0.6  #: the LP's bound, where a better schedule may still be found after it
SLOW_BOUNDING = 0.9  #: the same once exact pricing has proved slow, as a search cut short is lost
LOCAL_SEARCH = 0.7  #: the heuristic for trees, where ratios are fine
STEP = 0.3  #: any other step: branching, scheduling one tree, or colouring a frame

# Flows
BEST_TREE = 0.5  #: `multipath`: the search over all trees, before traffic may split
FAIRNESS = 0.5  #: the objective throughput: the minimum ratio, before the throughput
OWN_TREE = 0.5  #: that throughput on the plan's own links, before those of its whole scope

# `exact`
FIRST_PACKING = 0.5  #: packing all that primary interference allows
RATIO_SEARCH = 0.9  #: the minimum ratio; the rest is for the minislots that are left over

# A formulation
RELAXATION = 0.1  #: its LP bound, where statistics are asked for

# Any method
EARLY = 0.9  #: of its time limit: a run that ends later may merely have run out of time

# `--minislots auto`
AUTO_FRAME_PROBE = 3.0  #: seconds for each length that is tried

# `hunt`
HUNTING = 0.7  #: trying networks; the rest is for shrinking the finds

# Graces
HEURISTIC_GRACE = 0.4  #: so that even a limit of 0 gets a plan at the paper's sizes
FINISHING_GRACE = 0.2  #: for short steps that an answer cannot do without
SOLVER_GRACE = 0.5  #: for an ILP solver to hand in its best solution
SOLVER_OVERRUN = 3.0  #: the same past a limit of its own, when the run is in no hurry

# What is kept back for the end of a run
COPYING = 6  #: times `checking`: making an LP of a model, which nothing can interrupt
REPEAT = 0.1  #: the part of `finishing` that a link set costs again whenever it recurs


def refereeing(time_limit: float) -> float:
    """The most seconds past the limit for testing a solver's claim. Most take milliseconds."""
    return 2 + min(0.1 * time_limit, 60)


def finishing(links: int, nulls: int, sums: int = 0) -> float:
    """Roughly the seconds to name and check so many links, nulls and sums of interference."""
    return 4e-6 * links + 3e-6 * nulls + 1e-4 * sums


def checking(nodes: int) -> float:
    """Roughly the seconds that it takes to name and check a tree, or an allocation on it."""
    return 1.2e-5 * nodes
