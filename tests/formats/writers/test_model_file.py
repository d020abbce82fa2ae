"""Exported models, read back by another solver, and the tiny ones kept in models/."""

import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import pytest

import itcp_opt
from itcp_opt import Node
from tests import brute

MODELS = Path(__file__).parents[1] / "models"
TINY = itcp_opt.load_network(MODELS / "tiny.json")
LINKS = [("c", "a"), ("b", "g")]

# HiGHS in a process of its own, as its library can clash with the one inside OR-Tools.
READ_BACK = """
import sys, highspy
for path in sys.argv[1:]:
    highs = highspy.Highs()
    highs.setOptionValue("output_flag", False)
    highs.setOptionValue("mip_rel_gap", 0)
    assert highs.readModel(path) != highspy.HighsStatus.kError, path
    highs.run()
    solved = highs.getModelStatus() == highspy.HighsModelStatus.kOptimal
    print(highs.getObjectiveValue() if solved else highs.getModelStatus().name)
"""


def read_back(paths):
    command = [sys.executable, "-c", READ_BACK, *paths]
    words = subprocess.run(command, capture_output=True, text=True, check=True).stdout.split()
    return [
        word if word.startswith("k") else pytest.approx(float(word), abs=1e-6) for word in words
    ]


def test_the_kept_models_are_what_export_writes_and_have_the_optima_on_their_pages(tmp_path):
    optima = {"itcp": 1, "dof": 4, "special": 0.5, "usp": 0.5}
    for problem in optima:
        fresh, links = tmp_path / f"{problem}.lp", LINKS if problem == "dof" else ()
        itcp_opt.export(TINY, problem, fresh, links=links)
        kept = MODELS / fresh.name
        # PuLP's versions order and wrap the terms differently.
        assert sorted(fresh.read_text().split()) == sorted(kept.read_text().split())
    for folder in (MODELS, tmp_path):
        assert read_back([folder / f"{problem}.lp" for problem in optima]) == list(optima.values())


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_another_solver_finds_the_brute_force_optimum_in_an_exported_model(tmp_path, suffix):
    expected = {}
    for seed in range(18):
        network, direction = brute.tiny_network(seed), ("uplink", "downlink")[seed % 2]
        links = list(network.tree.items())[::2]
        for problem, optimum in {
            "itcp": sum(brute.itcp_optimum(network)),
            "usp": float(brute.optimum(network, network.tree, direction)),
            "special": float(brute.optimum(replace(network, dofs=9), network.tree, direction)),
            "dof": brute.can_share(links, brute.heard_in(network), network.dofs),
        }.items():
            path, asked = tmp_path / f"{seed}-{problem}.{suffix}", links * (problem == "dof")
            itcp_opt.export(network, problem, path, direction=direction, links=asked)
            expected[path] = optimum
    for (path, optimum), found in zip(expected.items(), read_back(expected), strict=True):
        assert (found != "kInfeasible" if "dof" in path.name else found) == optimum, path.name


@pytest.mark.parametrize("suffix", ["lp", "mps"])
def test_ids_stay_text_in_model_files(cli, tmp_path, suffix):
    ids = ["a-b", "a_b", "x\nEnd\nENDATA", "*\\ 1e5: é" + "long" * 200]
    network = replace(
        TINY,
        nodes=[Node("g"), *(Node(name, 2) for name in ids)],
        links=[("g", name) for name in ids],
        frame=(4, 0),
    )
    itcp_opt.save_network(network, tmp_path / "odd.json")
    model = tmp_path / f"odd.{suffix}"
    assert cli("export", tmp_path / "odd.json", "--problem", "usp", "-o", model).code == 0
    assert read_back([model]) == [0.5]
