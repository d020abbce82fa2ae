"""Figures as files, from Python and from `--plot`."""

import json
import subprocess
import sys

import matplotlib
import pytest

import itcp_opt
from itcp_opt.visuals.style import legible
from tests.visuals.samples import NETWORKS, planned

SIGNATURES = {"png": b"\x89PNG", "svg": b"<?xml", "pdf": b"%PDF"}


@pytest.fixture
def network_file(tmp_path):
    itcp_opt.save_network(NETWORKS["unplaced"](), tmp_path / "network.json")
    return tmp_path / "network.json"


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("kind", SIGNATURES)
def test_the_same_plan_gives_the_same_bytes_whatever_the_users_settings(kind, tmp_path):
    first, second = tmp_path / f"first.{kind}", tmp_path / f"second.{kind.upper()}"
    itcp_opt.plot_tree(*planned("odd-ids")).save(first)
    with matplotlib.rc_context({"font.size": 30, "text.usetex": True, "savefig.dpi": 20}):
        itcp_opt.plot_tree(*planned("odd-ids")).save(second)
        assert matplotlib.rcParams["font.size"] == 30
    assert first.read_bytes().startswith(SIGNATURES[kind])
    assert first.read_bytes() == second.read_bytes()


def test_text_is_put_on_one_line_and_keeps_both_its_ends():
    assert legible("a\nb\x00") == "a\\nb\\x00"
    assert legible("station-on-the-hill-0042", 12) == "statio…-0042"
    assert legible("Ærø $x^$") == "Ærø $x^$"


def test_plan_draws_both_directions_and_keeps_its_json_clean(cli, network_file, tmp_path):
    outcome = cli("plan", network_file, "--plot", tmp_path / "plan.svg", "--json")
    assert outcome.code == 0
    drawing = (tmp_path / "plan.svg").read_text(encoding="utf-8")
    for direction in ("uplink", "downlink"):
        assert f"Minimum ratio {json.loads(outcome.out)[direction]['min_ratio']} (" in drawing
        for figure in ("tree", "subframe", "minislot"):
            assert f"{direction.capitalize()} {figure}" in drawing


def test_dof_draws_its_witness(cli, network_file, tmp_path):
    links = ["--link", "s1", "s0", "--link", "s2", "s0"]
    assert cli("dof", network_file, *links, "--plot", tmp_path / "dof.svg").code == 0
    assert 'id="witness"' in (tmp_path / "dof.svg").read_text(encoding="utf-8")


@pytest.mark.parametrize("command", [["plan"], ["dof", "--link", "s1", "s0"]])
@pytest.mark.parametrize(
    ("name", "message"), [("plan.gif", ".png, .svg or .pdf"), ("none/plan.png", "no folder")]
)
def test_a_bad_name_is_refused_before_solving(
    cli, network_file, tmp_path, monkeypatch, command, name, message
):
    for solver in ("plan", "assign_dofs"):
        monkeypatch.setattr(itcp_opt, solver, lambda *_, **__: pytest.fail("it began to solve"))
    outcome = cli(*command, network_file, "--plot", tmp_path / name)
    assert outcome.code == 2
    assert message in outcome.err


def test_the_command_line_loads_no_numpy_and_figures_load_no_pyplot():
    script = (
        "import sys, itcp_opt.cli.main; assert 'numpy' not in sys.modules;"
        "network = itcp_opt.generate(2); result = itcp_opt.assign_dofs(network, [('1', '0')]);"
        "itcp_opt.plot_dofs(network, result)._repr_png_();"
        "print('matplotlib.pyplot' in sys.modules)"
    )
    done = subprocess.run([sys.executable, "-c", script], capture_output=True, text=True)
    assert done.stdout.strip() == "False", done.stderr
