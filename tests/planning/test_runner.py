"""The table of methods, and what the runner does around every one of them."""

from collections import Counter
from dataclasses import dataclass

import pytest

import itcp_opt
from itcp_opt.planning.methods import METHODS, method_of
from itcp_opt.planning.runner import _function, load_scheduler
from itcp_opt.routing.checked_tree import parent_array
from itcp_opt.runtime.settings import Options
from itcp_opt.scheduling.checked_schedule import run_scheduler
from itcp_opt.scheduling.problem import Problem


def test_each_row_is_found_by_its_name_and_names_functions_that_exist():
    for row in METHODS:
        assert method_of(row.role, row.name) == row
        names = filter(None, (row.code, row.requires, row.too_slow))
        assert all(callable(_function(name)) for name in names)


def test_a_function_is_not_taken_for_the_method_whose_name_it_has():
    def exact(task):
        return []

    plan = itcp_opt.plan(itcp_opt.generate(5), "joint", exact, "uplink")
    assert plan.scheduler == "exact" and plan.uplink.min_ratio == 0 < plan.uplink.bound


def test_a_method_may_be_an_object_that_has_no_hash():
    @dataclass
    class Star:
        hub: str

        def __call__(self, network):
            return dict.fromkeys(network.demands("uplink"), self.hub)

    comparison = itcp_opt.compare(itcp_opt.generate(2), tree=Star("0"), direction="uplink")
    assert comparison.consistent and "Star + exact" in comparison.sections["usp-any"].rows


@pytest.mark.parametrize("methods", [("bfs", "covering-ilp"), ("joint-ilp", "exact")])
def test_a_model_that_a_cut_makes_continuous_is_an_error_and_no_time_out(methods):
    def relax(formulation):
        for variable in formulation.model.variables():
            variable.cat = "Continuous"

    network = itcp_opt.generate(5, 1, dofs=1, minislots=22)
    with_cut = [(name, relax) if name.endswith("ilp") else name for name in methods]
    with pytest.raises(itcp_opt.InputError, match="a value, but no solution for the network"):
        itcp_opt.plan(network, *with_cut, "uplink")


def test_a_tree_and_links_may_name_their_nodes_by_number():
    def by_text(task):
        return [[link] for link in task.loads]

    def by_number(task):
        return [[(int(tx), float(rx))] for tx, rx in task.loads]

    network = itcp_opt.generate(6, 2)
    expected = itcp_opt.plan(network, "bfs", by_text)
    numbers = {int(child): int(parent) for child, parent in expected.tree.items()}
    for tree in (numbers, lambda _: numbers):
        plan = itcp_opt.plan(network, tree, by_number)
        assert (plan.tree, plan.schedules) == (expected.tree, expected.schedules)
    with pytest.raises(itcp_opt.CheckError, match="named twice"):
        itcp_opt.plan(network, numbers | {"1": "0"}, by_text)


@pytest.mark.parametrize(("method", "reordered"), [("exact", True), ("greedy", False)])
def test_an_exact_plan_is_ordered_unasked_and_a_heuristic_is_not(method, reordered):
    def link_sets(schedule):
        return sum((Counter({e.links: e.minislots}) for e in schedule.entries), Counter())

    network = itcp_opt.generate(14, 1, minislots=240)
    plan = itcp_opt.plan(network, "itcp", method, "uplink")
    problem = Problem(network, "uplink", parent_array(network, plan.tree))
    found = run_scheduler(load_scheduler(method), problem, Options().start()).schedule
    assert link_sets(plan.uplink) == link_sets(found) and plan.uplink.allocation == found.allocation
    assert (plan.uplink.in_frame > found.in_frame) == (plan.uplink.entries != found.entries)
    assert (plan.uplink.entries != found.entries) == reordered
