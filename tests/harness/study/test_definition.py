"""The study file: what it expands to, and that every slip is refused before anything is written."""

from collections import Counter

import pytest

import itcp_opt
from itcp_opt.harness.study.definition import read_study, ready_studies
from itcp_opt.harness.study.grid import grid_of, unpack
from itcp_opt.harness.study.table import key_of


def grid(source, **overrides):
    study = read_study(source, overrides)
    return grid_of(study, [str(study.folder)])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ('nodes = 5\nschedulres = ["greedy"]', 'key "schedulres". Did you mean "schedulers"?'),
        ('nodes = 5\nschedulers = ["gredy"]', 'scheduler "gredy". Did you mean "greedy"?'),
        ('nodes = 5\ntrees = "itpc"', 'tree method "itpc". Did you mean "itcp"?'),
        ('nodes = 5\nsolvers = ["higs"]', 'Did you mean "highs"?'),
        ('nodes = 5\npairs = [["joint", "exakt"]]', 'Did you mean "exact"?'),
        ('nodes = 5\nplacement = "unifrom"', 'Did you mean "uniform"?'),
        ('nodes = 5\ndirections = "uplnk"', 'Did you mean "uplink"?'),
        ("nodes = 5\nK = 2", 'Did you mean "dofs"?'),
        ("nodes = 5\ntime-limit = 2", 'Did you mean "time_limit"?'),
        ("[[scenarios]]\nnodes = 5", 'Did you mean "scenario"?'),
        ("[[scenario]]\nnodes = 5\n[[scenario]]\nnods = 5", 'scenario 2: unknown key "nods"'),
        ('trees = "bsf"\n[[scenario]]\nnodes = 5\ntrees = "mst"', 'Did you mean "bfs"?'),
        ('[[scenario]]\nnodes = 5\ndescription = "x"', "belongs at the top"),
        ('nodes = 5\n[[scenario]]\nname = "a"\n[[scenario]]\nname = "a"', "already used"),
        ("scenario = 3", "[[scenario]]"),
        ("seeds = 3", "no networks are named"),
        ("nodes = []", "nodes: the list is empty"),
        ('nodes = ["25"]', 'not the text "25"'),
        ("nodes = 5\ndofs = [2.5]", "dofs: K"),
        ("nodes = 5\nseeds = 0", "seeds"),
        ("nodes = 5\nseeds = true", "seeds"),
        ("nodes = 5\ntime_limit = -1", "time_limit"),
        ('nodes = 5\nmemory_limit = "4 GB"', "memory_limit (in MB)"),
        ("nodes = 5\nminislots = [8, 1.5]", "minislots must be a whole number"),
        ("nodes = 5\nuplink_demand = 5", "uplink_demand must be two numbers"),
        ('nodes = 5\npairs = ["joint", "exact"]', 'Write pairs = [["joint", "exact"]]'),
        ('nodes = 5\ncentre = "false"', 'centre: write true or false, not "false"'),
        ("nodes = 5\norder = 1", "order: write true or false"),
        ("nodes = 5\nname = 7", "name must be some text"),
        ("nodes = [5, 6]\nseeds = 1000000", "too many runs"),
        ("nodes = 5\nschedulers = [greedy]", "not valid TOML: Invalid value (at line 2"),
        ("nodes =\xa05", r'"nodes =\xa05"'),
        ('files = "lost/*.json"', 'no file matches "lost/*.json"'),
        ('files = "study.toml"\nseeds = 4', "seeds is for generated networks"),
        ('nodes = 5\nschedulers = "ideas/mine.py:f"', '"ideas.mine:f"'),
        ('nodes = 5\nschedulers = "mien:f"', 'module "mien". Did you mean "mine"?'),
        ('nodes = 5\nschedulers = "mine:shortest_frist"', 'Did you mean "mine:shortest_first"?'),
        pytest.param('nodes = 5\ntrees = "fatal:f"', "load fatal:f + ", marks=pytest.mark.sweep),
        ('nodes = 5\nschedulers = "broken:f"', 'cannot import "broken": SyntaxError'),
    ],
)
def test_a_slip_is_refused_before_any_run(cli, tmp_path, request, text, message):
    if "fatal" not in text:
        request.getfixturevalue("in_process")
    (tmp_path / "study.toml").write_text(text, "utf-8")
    (tmp_path / "mine.py").write_text("def shortest_first(task):\n    return []\n")
    (tmp_path / "broken.py").write_text("def f(:\n")
    (tmp_path / "fatal.py").write_text("import os\nos._exit(3)\n")
    outcome = cli("study", tmp_path / "study.toml", "-o", tmp_path / "out.sqlite", "--workers", 1)
    assert outcome.code == 2
    assert message in outcome.err
    assert not list(tmp_path.glob("out*"))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["papr"], 'Did you mean "paper"?'),
        (["lost.toml"], "lost.toml: cannot read it"),
        (["quick", "--workers", "0"], "--workers must be"),
        (["quick", "--solver", "scipp"], 'Did you mean "scip"?'),
        (["quick", "--workers", "2", "--cluster", "x"], "not both"),
        (["quick", "--cluster", "somewhere"], "tcp://HOST:PORT"),
    ],
)
def test_bad_options_are_refused(cli, tmp_path, arguments, message):
    outcome = cli("study", *arguments, "-o", tmp_path / "out.sqlite")
    assert (outcome.code, outcome.out) == (2, "")
    assert message in outcome.err


def test_a_function_object_is_refused_with_the_way_to_name_it(tmp_path):
    with pytest.raises(itcp_opt.InputError, match="module:function"):
        itcp_opt.study({"nodes": 5, "schedulers": [len]}, tmp_path / "out.sqlite")


def test_only_ilp_methods_multiply_by_solver():
    study = {"nodes": [4, 5], "dofs": [1, 2], "seeds": [7, 7, 9], "directions": "both"}
    study |= {"trees": ["bfs", "itcp-ilp"], "schedulers": ["greedy", "ilp"]}
    runs = grid(study | {"solvers": ["cbc", "scip"], "pairs": [["joint", "exact"]]}).runs
    with_solver = ("bfs + ilp", "itcp-ilp + greedy", "itcp-ilp + ilp")
    names = [f"{pair} ({solver})" for pair in with_solver for solver in ("cbc", "scip")]
    expected = dict.fromkeys(["bfs + greedy", "joint + exact", *names], 2 * 2 * 2 * 2)
    assert Counter(str(run.methods) for _, run in runs) == expected
    assert len({key_of(run) for _, run in runs}) == len(runs)


def test_channels_radios_and_the_lists_of_a_radio_reach_the_networks():
    radio = {"mcs": [[5, 2], [8, 3]], "backoff_db": [[0], [0, 6]]}
    study = {"nodes": 4, "seeds": 1, "schedulers": "greedy", "channels": [2, 3], "radios": 2}
    networks = list(map(unpack, grid(study | {"radio": radio}).networks.values()))
    assert {(n.channels, n.radios, n.radio["mcs"]) for n in networks} == {
        (channels, 2, ((5, 2), (8, 3))) for channels in (2, 3)
    }
    assert {tuple(n.radio.get("backoff_db", [0])) for n in networks} == {(0,), (0, 6)}


def test_a_scenario_overrides_the_top_and_an_option_overrides_both(tmp_path):
    network = itcp_opt.generate(6, 1, dofs=2)
    itcp_opt.save_network(network, tmp_path / "a [1].json")
    (tmp_path / "s.toml").write_text(
        'nodes = 8\nseeds = 1\ntime_limit = 5\nschedulers = "trivial"\nwidth = 900\n'
        "[[scenario]]\ntime_limit = 7\nmethod_seed = 1\n"
        '[[scenario]]\nfiles = ["a [1].json", "*.json"]\n'
    )
    laid_out = grid(tmp_path / "s.toml", method_seed=3)
    (first, made), (second, read) = laid_out.runs
    assert (made.time_limit, made.method_seed, read.time_limit) == (7, 3, 5)
    assert (second.network_name, second.dofs) == ("a [1].json", "own")
    assert unpack(laid_out.networks[read.network], network.name) == network
    generated = unpack(laid_out.networks[made.network], first.network_name)
    assert generated == itcp_opt.generate(8, 0, width=900)


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16"])
def test_a_file_from_a_windows_editor_reads_the_same(tmp_path, encoding):
    (tmp_path / "s.toml").write_bytes('name = "Étude"\r\nnodes = [5]\r\n'.encode(encoding))
    study = read_study(tmp_path / "s.toml", {})
    assert (study.name, study.scenarios[0].nodes) == ("Étude", (5,))


def test_another_encoding_is_refused_without_a_guess(tmp_path):
    (tmp_path / "s.toml").write_bytes('nodes = 5\nname = "Étude"'.encode("cp1252"))
    with pytest.raises(itcp_opt.InputError, match=r"line 2 .* Save the file as UTF-8\.$"):
        read_study(tmp_path / "s.toml", {})


def test_every_ready_study_reads_and_the_paper_has_its_settings():
    studies = {name: read_study(name, {}) for name in ready_studies()}
    names = "quick library paper gaps physical upgrades proportional solvers"
    assert set(studies) == set(names.split())
    assert [s.dofs for s in studies["paper"].scenarios] == [(3,), ("special",), (3,), (3,)]
    for scenario in studies["paper"].scenarios:
        assert (scenario.nodes, len(scenario.seeds)) == (tuple(range(25, 151, 25)), 100)
        assert "joint + exact" in map(str, scenario.methods)


def test_the_key_follows_a_users_source_through_its_imports(tmp_path):
    sources = {
        "ideas/mine.py": "import json, numpy, shared\nfrom . import order\ndef f(task): ...\n",
        "ideas/order.py": "def later():\n    from .deep.rule import WEIGHT\n",
        "ideas/deep/__init__.py": "",
        "ideas/deep/rule.py": "WEIGHT = 1\n",
        "shared.py": "import ideas.mine\n",
        "ideas/unrelated.py": "",
    }
    (tmp_path / "ideas/deep").mkdir(parents=True)
    for name, text in sources.items():
        (tmp_path / name).write_text(text)
    (tmp_path / "s.toml").write_text(
        'nodes = 3\nseeds = 1\nschedulers = ["greedy", "ideas.mine:f"]'
    )
    for name, text in sources.items():
        before = [key_of(run) for _, run in grid(tmp_path / "s.toml").runs]
        (tmp_path / name).write_text(text + "EDITED = True\n")
        after = [key_of(run) for _, run in grid(tmp_path / "s.toml").runs]
        assert after[0] == before[0]
        assert (after[1] == before[1]) == ("unrelated" in name), name


@pytest.mark.parametrize(
    "change",
    [
        {"time_limit": 3},
        {"memory_limit": 999},
        {"method_seed": 1},
        {"solvers": "cbc"},
        {"directions": "downlink"},
        {"trees": "bfs"},
        {"dofs": 2},
        {"seeds": [1]},
        {"uplink_demand": [1, 2]},
        {"interference_range": 2999},
        {"channels": 2},
        {"interference": "none"},
    ],
)
def test_the_key_changes_with_whatever_can_change_the_outcome(change):
    base = {"nodes": 6, "seeds": 1, "schedulers": "ilp"}
    sources = base, base | change, base | {"name": "renamed", "time_limit": 60.0}
    first, changed, renamed = (key_of(grid(source).runs[0][1]) for source in sources)
    assert first == renamed != changed
