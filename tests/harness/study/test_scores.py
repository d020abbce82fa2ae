"""Gaps and cross-checks on rows whose answers are worked out by hand."""

from fractions import Fraction as F

import pytest

from itcp_opt.harness.runs.records import Pairing, Record, Run
from itcp_opt.harness.runs.scores import score
from itcp_opt.planning.methods import DOF_METHODS
from tests.harness.study.samples import changed, row


def test_gaps_are_to_the_own_tree_and_to_the_best_tree():
    scores, failures = score(
        [
            row("itcp + greedy", "1/4", "2/3"),
            row("itcp + exact", "1/3", "1/3"),
            row("bfs + greedy", "1/5", "1", on="B"),
            row("joint + exact", "2/5", "1/2", on="C"),
            row("mst + greedy", "3/5", "3/4", on="D", fewest_hop=0),
            row("itcp + greedy", "0", "0", network="other"),
            row("itcp + greedy", "1/4", "2/3", scenario="without the tree joint"),
        ]
    )
    assert not failures
    assert [(s.gap, s.gap_in("joint")) for s in scores] == [
        ((F(1, 4), F(1, 4)), (F(3, 8), F(1, 2))),
        ((0, 0), (F(1, 6), F(1, 3))),
        ((0, F(3, 5)), (F(1, 2), F(3, 5))),  # the joint bound of 1/2 holds for this tree too
        ((0, F(1, 5)), (0, F(1, 5))),
        ((0, F(1, 5)), (0, 0)),  # with detours it may beat the joint optimum
        (None, None),  # nothing can fall short of an optimum of 0
        ((F(1, 4), F(1, 4)), None),
    ]


def test_a_proof_after_the_limit_is_none_but_a_late_heuristic_has_finished():
    late = [row(f"itcp + {name}", "1", "1", solve_time=10.05) for name in ("exact", "greedy")]
    unproved = row("itcp + cpsat", "1", "1", solver_status="optimal", solver_proved=False)
    assert [one.finished for one in score([*late, unproved])[0]] == [False, True, False]


def test_the_solvers_of_a_model_share_its_lp_gap():
    def solved(scheduler, solver, **more):
        made = row(f"itcp + {scheduler}", "1/2", "1/2", **more)
        return changed(made, solver=solver)

    rows = solved("ilp", "scip", lp_bound=0.75), solved("ilp", "cbc"), solved("covering-ilp", "cbc")
    assert [one.lp_gap for one in score(rows)[0]] == [0.5, 0.5, None]


@pytest.mark.parametrize(("other", "failures"), [("y?n", 0), ("?yy", 1)])
def test_dof_methods_disagree_only_where_both_have_an_answer(other, failures):
    rows = [
        Record(
            Run(Pairing(scheduler=DOF_METHODS[method]), "uplink", 10),
            "unknown",
            dof_answers=letters,
        )
        for method, letters in (("flow", "yyn"), ("cpsat", other))
    ]
    assert len(score(rows)[1]) == failures


def test_a_failed_run_loses_everything_and_a_skipped_one_has_no_gap():
    rows = [
        row("itcp + a:f", None, None, stop="crash"),
        row("itcp + ilp", None, None, stop="skipped"),
    ]
    scores, failures = score([*rows, row("itcp + exact", "1/2", "1/2")])
    assert [s.gap for s in scores] == [(1, 1), None, (0, 0)]
    assert [s.finished for s in scores] == [False, False, True]
    assert not failures


def test_a_failed_joint_search_leaves_a_wide_range_and_is_not_dropped():
    crashed = row("joint + exact", None, None, on=None, stop="crash", fewest_hop=None)
    scores, _ = score([crashed, row("itcp + exact", "1/4", "1/4")])
    assert [s.gap_in("joint") for s in scores] == [(1, 1), (0, F(3, 4))]


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        (
            [row("itcp + exact", "1/3", "1/3"), row("bfs + greedy", "2/5", "1", scenario="t")],
            "bfs + greedy reaches 2/5, but itcp + exact claims that 1/3",
        ),
        (
            [row("joint + exact", "1/3", "1/3"), row("bfs + greedy", "2/5", "1", on="B")],
            "bfs + greedy reaches 2/5, but joint + exact claims that 1/3",
        ),
        (
            [
                row("itcp + greedy", "1", "1", itcp_objective=5, itcp_bound=5),
                row("bfs + greedy", "1", "1", on="B", itcp_objective=4),
            ],
            "on the ITCP, bfs reaches 4, but itcp claims that 5",
        ),
        (
            [
                row("itcp + greedy", "1", "1", schedule_digest="x"),
                row("itcp + greedy-flow", "1", "1", schedule_digest="y"),
            ],
            "different link sets",
        ),
        (
            [row("itcp + special", None, None, status="invalid", reason="too long")],
            "itcp + special failed the checker: too long",
        ),
    ],
)
def test_each_kind_of_disagreement_is_found(rows, message):
    (failure,) = score(rows)[1]
    assert message in str(failure)


@pytest.mark.parametrize(
    "other",
    [
        row("bfs + greedy", "2/5", "1", on="B"),
        row("itcp + greedy", "2/5", "1", network="other"),
        row("itcp + special-printed", None, None, status="invalid", reason="too long"),
    ],
)
def test_other_trees_other_networks_and_the_printed_algorithm_are_no_disagreement(other):
    assert score([row("itcp + exact", "1/3", "1/3"), other])[1] == []
