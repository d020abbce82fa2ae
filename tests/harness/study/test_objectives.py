"""Another objective in `compare` and in studies, on a line whose optima can be worked out by hand.

No two of its three links fit together, so shares fit if near + 2 mid + 3 far <= 12.
"""

import math
from dataclasses import replace
from fractions import Fraction
from itertools import product

import pulp
import pytest

import itcp_opt
from itcp_opt import InputError
from itcp_opt.core.status import gap
from itcp_opt.harness.runs.scores import score
from itcp_opt.harness.study import child
from tests.planning.test_capacity import line, most_for_far

FITTING = [s for s in product(range(7), repeat=3) if s[0] + 2 * s[1] + 3 * s[2] <= 12]
MINE = """
def demanding(f):
    f.model += f.variables["share"]["far"] >= {least}
    f.model.setObjective(f.variables["share"]["near"] - 10)
"""


def rows_of(objective, **options):
    found = itcp_opt.compare(line(), direction="uplink", objective=objective, **options)
    assert found.consistent and "usp-special" not in found.sections
    return found.sections["usp"].rows


def test_each_heuristic_has_its_gap_in_the_objective():
    rows, best = rows_of("proportional"), max(map(math.prod, FITTING)) ** (1 / 3) / 6
    assert float(rows["exact"].value) == pytest.approx(best) and rows["exact"].gap == (0, 0)

    rows = rows_of(most_for_far)
    assert (rows["exact"].value, rows["exact"].min_ratio, rows["greedy"].value) == (4, 0, 2)
    assert rows["greedy"].gap == (Fraction(1, 2), Fraction(1, 2))


def test_throughput_is_compared_above_one_floor():
    for floor, least in ((0, 0), ("1/6", 1)):
        best = max(sum(shares) for shares in FITTING if min(shares) >= least)
        assert rows_of("throughput", floor=floor)["exact"].value == best
    assert rows_of("throughput", floor="1/2")["exact"].status == "infeasible"
    with pytest.raises(InputError, match="above one floor"):
        rows_of("throughput", floor="best")
    with pytest.raises(InputError, match="goes with --objective throughput"):
        rows_of("proportional", floor="1/2")


def test_a_negative_value_has_a_gap_that_grows_with_the_loss():
    assert [gap(value, -2) for value in (-2, -4, -8)] == [0, Fraction(1, 2), Fraction(3, 4)]
    assert gap(-1, 0) == gap(-1, 5) == 1

    def cost(f):
        f.model += f.variables["share"]["near"] >= 1
        f.model.setObjective(-pulp.lpSum(f.variables["share"].values()))

    assert {(row.value, row.gap) for row in rows_of(cost).values()} == {(-1, (0, 0))}


def test_a_bound_that_a_value_beats_and_a_false_infeasible_are_failures():
    rows = rows_of(most_for_far)
    greedy, exact = rows["greedy"]._record, rows["exact"]._record
    too_low = replace(greedy, bound=Fraction("3.99"))
    assert "cannot be beaten" in score([too_low, exact])[1][0].message
    none = replace(exact, status="infeasible", value=None, bound=None)
    assert "no plan has a value" in score([greedy, none])[1][0].message


@pytest.mark.usefixtures("in_process")
def test_a_study_scores_each_scenario_in_its_own_objective(tmp_path):
    itcp_opt.save_network(line(), tmp_path / "line.json")
    (tmp_path / "mine.py").write_text(MINE.format(least=3))
    (tmp_path / "impossible.py").write_text(MINE.format(least=5))
    (tmp_path / "study.toml").write_text(
        'files = "line.json"\n[[scenario]]\n[[scenario]]\nobjective = "mine:demanding"\n'
        '[[scenario]]\nobjective = "impossible:demanding"\n'
    )
    store = tmp_path / "store.sqlite"
    result = itcp_opt.study(tmp_path / "study.toml", store, workers=1)
    assert result.consistent and "no allocation within the link sets of greedy" in str(result)
    runs = itcp_opt.load_results(store).astype(object).fillna("-")
    table = runs[["status", "ratio", "value", "value_bound", "gap_most"]].to_numpy().tolist()
    assert table[1:] == [
        ["optimal", 1 / 3, "-", "-", 0],
        ["infeasible", "-", "-", "-", 1],
        ["optimal", 0, -7, -7, 0],
        ["infeasible", "-", "-", "-", "-"],
        ["infeasible", "-", "-", "-", "-"],
    ]

    (tmp_path / "mine.py").write_text(MINE.format(least=4))
    child._loaded_version.cache_clear()  # as in a new worker
    again = itcp_opt.study(tmp_path / "study.toml", store, workers=1)
    assert again.reused == 4
