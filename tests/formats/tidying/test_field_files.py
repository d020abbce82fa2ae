"""What files from the field do: wires, rates, odd units, wrong positions and other shapes."""

import json
from dataclasses import replace

import networkx
import openpyxl
import pytest

import itcp_opt
from itcp_opt import load_network
from itcp_opt.core.network import extensions, graph_of
from tests import brute

SITES = "id,role,dofs\nhub,gateway,4\nsilo,,\ndairy,,1\nlodge,POP,\n"
LINKS = (
    "from,to,type,rate,loss\nhub,silo,Fibre,,0\nsilo,dairy,wifi,3,99.5\n"
    "dairy,silo,wifi,2,99.5\nlodge,dairy,other,,100\nhub,lodge,vpn-tunnel,1000,n/a\n"
)


@pytest.fixture
def mesh(write):
    return lambda **options: load_network(write(SITES), links=write(LINKS, "links.csv"), **options)


def test_gateways_wires_rates_and_dofs_are_taken_and_told(mesh, caplog):
    network = mesh()
    assert network.gateways == ("hub", "lodge")
    assert network.wired == (("hub", "silo"), ("hub", "lodge"))
    assert network.rates == (("silo", "dairy", 2),)
    assert [node.dofs for node in network.nodes] == [4, None, 1, None]
    for told in (
        '2 gateways ("hub", "lodge")',
        "--wired none",
        "--rate 1",
        "--dofs K",
    ):
        assert told in caplog.text


def test_an_option_overrides_each(mesh, caplog):
    plain = mesh(gateway="hub", wired="none", rate=1, dofs=2)
    assert not extensions(plain) and len(plain.links) == 4
    assert 'makes stations of the gateways "lodge"' in caplog.text
    assert mesh(wired="type=other", rate=5).wired == (("lodge", "dairy"),)
    assert mesh(gateway=["silo", "dairy"]).gateways == ("silo", "dairy")
    assert load_network(mesh(), gateway="hub", wired="none", rate=1, dofs=2).wired == ()


@pytest.mark.parametrize(
    ("condition", "kept"),
    [("loss<100", 2), ("loss<=100", 3), (["loss>0", "loss<100"], 1), ("type!=wifi", 3)],
)
def test_filters_compare_numbers(mesh, condition, kept):
    network = mesh(link_filter=condition, gateway=["hub", "silo", "dairy", "lodge"])
    assert len(network.links) + len(network.wired) == kept


@pytest.mark.parametrize("rate", ["0", "2.5", "fast"])
def test_a_bad_rate_is_refused_with_its_row(write, refusal, rate):
    message = refusal(write(f"from,to,rate\na,b,1\nb,c,{rate}\n"), gateway="a")
    assert "row 3: the rate must be" in message and "--rate 1" in message


def test_wider_networks_survive_files_and_networkx(tmp_path):
    for seed in range(15):
        network = brute.wide_network(seed)
        itcp_opt.save_network(network, tmp_path / "net.json")
        networkx.write_graphml(itcp_opt.to_networkx(network), tmp_path / "net.graphml")
        for source in (tmp_path / "net.json", tmp_path / "net.graphml"):
            assert load_network(source) == network, seed


def test_a_closing_total_is_no_link_and_wide_letters_are_letters(write):
    assert len(load_network(write("from,to,rate\na,b,2\nTotal,,2\n"), gateway="a").nodes) == 2
    sites = write("id,x,y,role\na,0,0,ｇａｔｅｗａｙ\nb,5,0,gateway\n")
    assert load_network(sites, transmission_range=9).gateways == ("a", "b")


def test_a_gateway_that_reaches_nobody_is_refused(write, refusal):
    links = write("from,to,type\nhub,silo,vpn\nsilo,dairy,wifi\n")
    options = {"gateway": "hub", "link_filter": "type=wifi", "drop_unreachable": True}
    assert 'no station reaches the gateway "hub"' in refusal(links, **options)


@pytest.mark.parametrize(
    ("position", "told", "lat"),
    [
        ("0,0", "taken as no position", None),
        ("51.2,4400", "row 4", None),
        ("15.2,4.4", "wrong", 15.2),
    ],
)
def test_a_position_that_cannot_be_right_is_told(write, caplog, refusal, position, told, lat):
    sites = write(f"id,lat,lon\na,51.2,4.4\nb,51.21,4.4\nc,{position}\nd,51.19,4.4\n")
    options = {"links": write("from,to\na,b\nb,c\na,d\n", "links.csv"), "gateway": "a"}
    assert load_network(sites, **options).nodes[2].lat == lat
    assert any(told in message and '"c"' in message for message in caplog.messages)
    if lat is None:
        message = refusal(sites, **options, interference_range=500)
        assert "row 4" in message and "metres, pass" not in message


@pytest.mark.parametrize(
    ("x", "y", "metres"),
    [
        ("x (km)", "y (km)", 1500),
        ("X_ft", "Y_ft", 0.4572),
        ("Easting [mi]", "Northing [mi]", 2414.016),
    ],
)
def test_lengths_are_read_in_their_units(write, x, y, metres):
    path = write(f"name,{x},{y}\na,0,0\nb,1.5,0\n")
    for columns in (None, {"x": x, "y": y}):
        network = load_network(path, gateway="a", transmission_range=3000, columns=columns)
        assert network.nodes[1].x == metres


@pytest.mark.parametrize(
    ("code", "second", "metres"),
    [
        (7843, [150.01, -30], 965),  # degrees, with a height
        (2263, [1_001_000, 200_000], 304.8),  # US survey feet
        (3857, [1000, 8_399_738], 501),  # Web Mercator at 60° north doubles lengths
    ],
)
def test_coordinate_systems_give_true_distances(code, second, metres):
    first = [{7843: 150, 2263: 1_000_000, 3857: 0}[code], second[1]]
    features = [
        {"type": "Feature", "id": i, "geometry": {"type": "Point", "coordinates": point}}
        for i, point in enumerate((first, second))
    ]
    crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:EPSG::{code}"}}
    document = {"type": "FeatureCollection", "crs": crs, "features": features}
    places = graph_of(load_network(document, gateway=0, transmission_range=2000)).places
    assert places.distances([0], [1])[0] == pytest.approx(metres, rel=0.003)


def test_formulas_without_a_result_and_merged_cells(tmp_path, refusal):
    book, path = openpyxl.Workbook(), tmp_path / "sites.xlsx"
    for row in (["id", "x", "y", "uplink", "note"], ["a", 0, 0], ["b", 9, 0, 4, "=1"], ["c", 5, 5]):
        book.active.append(row)
    book.active.merge_cells("D3:D4")
    book.save(path)
    assert load_network(path, gateway="a", transmission_range=20).demands("uplink")["c"] == 4
    book.active["B4"] = "=B3/2"
    book.save(path)
    assert "cell B4 holds a formula that was never calculated" in refusal(path, gateway="a")


def pins(*placemarks):
    return "".join(
        f"<Placemark><name>{name}</name><Point><coordinates>{lon},5</coordinates></Point></Placemark>"
        for name, lon in placemarks
    )


def test_folders_and_pins_of_one_name(write, caplog):
    def folder(name, body):
        return f"<Folder><name>{name}</name>{body}</Folder>"

    built = folder("Built", folder("Poles", pins(("a", 4), ("Pin", 4.001), ("Pin", 4.002))))
    path = write(f"<kml>{built}{folder('Planned sites', pins(('z', 4.003)))}</kml>", "map.kml")
    options = {"gateway": "a", "transmission_range": 500}
    assert len(load_network(path, **options).nodes) == 4 and '"folder"' in caplog.text
    kept = load_network(path, node_filter="folder=Built", **options)
    assert [node.id for node in kept.nodes] == ["a", "Pin", "Pin (2)"]


GML = """Creator "someone"
graph [ node [ id 7 label "a" Longitude 4 Latitude 5 ] node [ id 8 label "b" Longitude 4.001
Latitude 5 ] edge [ source 7 target 8 ] edge [ source 8 target 7 ] ]"""
POINTS = [{"id": "a", "coordinates": [4, 5, 30]}, {"id": "b", "coordinates": [4.001, 5, 2]}]


@pytest.mark.parametrize(
    ("name", "text", "options"),
    [
        ("net.gml", GML, {}),
        ("net.txt", GML, {}),
        ("list.json", json.dumps(POINTS), {}),
        ("sites.txt", "a 4 5\nb 4.001 5\n", {"columns": "id,lon,lat"}),
        ("radios.tsv", "Radio name\tLat\tLon\na\t5\t4\nb\t5\t4.001\n", {}),
    ],
)
def test_other_shapes_give_the_same_sites(write, name, text, options):
    network = load_network(write(text, name), gateway="a", transmission_range=200, **options)
    assert [(n.id, n.lon, n.lat) for n in network.nodes] == [("a", 4, 5), ("b", 4.001, 5)]


@pytest.mark.parametrize(
    ("text", "advice"),
    [
        ("a,4.0,60.0\nb,4.1,60.0\n", "id,lat,lon or id,lon,lat"),
        ("graph G {\nnode [\nshape=box\n]\n}\n", "this format is not read"),
        ("nodes:\n- name:\n  a\n", "no header"),
        ('{"topology": []}', "this format is not read"),
        ("<cnml/>", "this format is not read"),
        ("1 2 {}\n2 3 {}\n", "for a list of links source,target"),
    ],
)
def test_what_is_not_read_says_what_to_do(write, refusal, text, advice):
    assert advice in refusal(write(text, "file"))


def test_advice_on_the_frame_gives_values_that_do_it(write):
    star = write("from,to\n" + "".join(f"hub,{i}\n" for i in range(5)))

    def ratios(minislots):
        plan = itcp_opt.plan(load_network(star, gateway="hub", minislots=minislots))
        return plan.hint, min(schedule.min_ratio for schedule in plan.schedules.values())

    hint, ratio = ratios(5)
    assert ratio == 0 and "--minislots 15 serves" in hint and "--minislots 105 meets" in hint
    assert ratios(15)[1] > 0 and ratios(104)[1] < ratios(105)[1] == 1


@pytest.mark.parametrize("tree", ["itcp", "joint", "any"])
def test_auto_is_the_shortest_frame_that_serves_everyone(cli, tmp_path, tree):
    network = itcp_opt.generate(14, 2, dofs=1, width=2500, height=2500)
    itcp_opt.save_network(replace(network, frame=(0, 0)), path := tmp_path / "net.json")
    outcome = cli("plan", path, "--minislots", "auto", "--tree", tree, "--json")
    (tmp_path / "plan.json").write_text(outcome.out)
    assert cli("check", path, tmp_path / "plan.json", "--minislots", "auto").code == 0
    length = int(outcome.err.split("auto takes ")[1].split()[0])
    assert "0" not in [json.loads(outcome.out)[d]["min_ratio"] for d in ("uplink", "downlink")]
    shorter = itcp_opt.plan(load_network(network, minislots=length - 1), tree)
    assert min(shorter.uplink.bound, shorter.downlink.bound) == 0
