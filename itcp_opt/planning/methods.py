"""The methods that choose a tree and its schedules together, and every name for a tree."""

from itcp_opt.routing.methods import TREE_METHODS
from itcp_opt.solvers.registry import Method

SEARCHES = {"joint": Method("planning.joint:optimise", exact=True)}

TREES = (*SEARCHES, *TREE_METHODS, "given")
