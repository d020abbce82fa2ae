"""Files that could be misread: each is read rightly, or its account offers the option that does."""

import math

import openpyxl
import pyproj
import pytest

import itcp_opt
from itcp_opt import load_network
from itcp_opt.core.network import graph_of


def pairs(links):
    return {"".join(sorted(link)) for link in links}


@pytest.mark.parametrize(
    ("column", "values", "radio", "wired"),
    [
        ("is_alive", ("true", "true", "false"), {"ag", "ab"}, set()),
        ("blocked", ("no", "no", "yes"), {"ag", "ab"}, set()),
        ("state", ("60GHz", "built", "planned"), {"ag", "ab"}, set()),
        ("path", ("LOS", "LOS", "no LOS"), {"ag", "ab"}, set()),
        ("status", ("PROPOSED", "EXISTING", "UNAVAILABLE"), {"ag", "ab"}, set()),
        ("LoS", ("1", "", "0"), {"ag", "ab"}, set()),
        ("Line of sight", ("clear", "partial", "Blocked"), {"ag", "ab"}, set()),
        ("Link status", ("up", "up", "DOWN"), {"ag", "ab"}, set()),
        ("LOS (Y/N)", ("Y", "y", "N"), {"ag", "ab"}, set()),
        ("DownLink", ("0", "0", "1"), {"ag", "ab", "bg"}, set()),
        ("Available", ("3", "1", "0"), {"ag", "ab", "bg"}, set()),
        ("Direction", ("up", "up", "down"), {"ag", "ab", "bg"}, set()),
        ("status", ("proposed", "not planned", "1"), {"ag", "ab", "bg"}, set()),
        ("linkType", ("RF", "XLINK", "WIREGUARD"), {"ag", "ab"}, {"bg"}),
    ],
)
def test_rows_that_the_file_calls_unusable_are_left_out_and_named(
    convert, write, column, values, radio, wired
):
    path = write("from,to,{}\ng,a,{}\na,b,{}\ng,b,{}\n".format(column, *values))
    network, account = convert(path, "--gateway", "g")
    assert (pairs(network.links), pairs(network.wired)) == (radio, wired)
    assert any("(row 4)" in text for text in network.caveats) == (len(radio | wired) == 2)
    assert "2 stations, " in account and len(account.splitlines()) <= 10
    every = load_network(path, gateway="g", link_filter={column: values})
    assert len(every.links) + len(every.wired) == 3


def test_a_file_with_no_usable_row_says_how_to_use_them(write, advised):
    path = write("from,to,status\ng,a,planned\na,b,planned\n")
    assert len(advised("such rows, pass ", path, "--gateway", "g").links) == 2


@pytest.mark.parametrize(
    ("rows", "options", "wired"),
    [
        ("type,vpn\ng,a,fibre,no\na,b,wifi,no\ng,c,,yes", {}, {"ag", "cg"}),
        ("x1,x2\ng,a,p,\na,b,,\ng,c,,q", {"wired": ["x1=p", "x2=q"]}, {"ag", "cg"}),
        ("wired\ng,a,x\na,b,", {}, {"ag"}),
        ("type\ng,a,airFiber 24\na,b,AirFiber\nb,c,darkFiber", {}, {"bc"}),
    ],
)
def test_any_column_may_mark_a_wire(write, rows, options, wired):
    assert pairs(load_network(write(f"from,to,{rows}\n"), gateway="g", **options).wired) == wired


def test_a_planned_link_between_two_gateways_parts_can_be_spared(write):
    path = write("from,to,status\ng,a,built\nh,b,built\na,b,planned\n")
    network = load_network(path, gateway=["g", "h"])
    assert pairs(network.links) == {"ag", "bh"}


def test_a_folder_may_mark_wires(write):
    def mark(name, shape, *points):
        where = " ".join(f"{x},50" for x in points)
        return f"<Placemark><name>{name}</name><{shape}><coordinates>{where}</coordinates></{shape}></Placemark>"  # noqa: E501

    sites = "".join(mark(name, "Point", 4 + i / 100) for i, name in enumerate("gab"))
    cable = f"<Folder><name>Cable</name>{mark('', 'LineString', 4, 4.01)}</Folder>"
    path = write(f"<kml>{sites}{cable}{mark('', 'LineString', 4.01, 4.02)}</kml>", "map.kml")
    assert pairs(load_network(path, gateway="g").wired) == {"ag"}


def test_naming_the_ends_of_links_keeps_the_sheet_of_sites(tmp_path):
    book = openpyxl.Workbook()
    for title, rows in {"L": ["here,there", "g,a"], "S": ["id,uplink", "g,0", "a,77"]}.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row.split(","))
    book.save(path := tmp_path / "book.xlsx")
    network = load_network(path, gateway="g", columns="source=here,target=there")
    assert network.demands("uplink") == {"a": 77}


def test_no_repeated_option_is_dropped_in_silence(convert, write):
    files = write("a,b,type\ng,p,fibre\n", "one.csv"), write("from,to\np,q\n", "two.csv")
    options = "--links", files[0], "--links", files[1], "--dofs", 1, "--dofs=2"
    network, told = convert(write("id,role\ng,gateway\np,\nq,\n"), *options)
    assert (pairs(network.links), pairs(network.wired), network.dofs) == ({"pq"}, {"gp"}, 2)
    assert "--dofs is given more than once" in told and "--links is" not in told


@pytest.mark.parametrize(
    ("marks", "gateways"),
    [(",1,1,1", "1"), ("1,1,1,1", "1"), (",1,4,", "14"), ("0,1,0,0", "2"), (",,1,", "3")],
)
def test_a_gateway_column_holds_flags_or_each_sites_gateway(write, marks, gateways):
    rows = "".join(f"{i},{i}00,0,{mark}\n" for i, mark in enumerate(marks.split(","), 1))
    network = load_network(write(f"id,x,y,gateway\n{rows}"), transmission_range=150)
    assert "".join(network.gateways) == gateways


def test_a_role_that_may_mean_a_gateway_is_named(write, caplog):
    load_network(write("id,x,y,role\ng,0,0,POP\nh,90,0,Backup gateway\n"), transmission_range=150)
    assert "pass --gateway g --gateway h" in caplog.text


@pytest.mark.parametrize(
    "text",
    [
        "from,from_lat,from_lon,to,to_lat,to_lon\ng,50.5,4.25,a,50.5,4.26\n",
        "Site 1,Site 2,Latitude 1,Longitude 1,Latitude 2,Longitude 2\ng,a,50.5,4.25,50.5,4.26\n",
        "geom,name\nPoint Z (4.25 50.5 12),g\nPOINT(4.26 50.5),a\n",
        'name,"Lat, Lon"\ng,"50.5, 4.25"\na,"50.5, 4.26"\n',
        'name,lon/lat\ng,"4.25,50.5"\na,"4.26,50.5"\n',
    ],
)
def test_positions_are_found_in_each_layout(write, text):
    nodes = load_network(write(text), gateway="g", transmission_range=900).nodes
    assert [(n.id, n.lat, n.lon) for n in nodes] == [("g", 50.5, 4.25), ("a", 50.5, 4.26)]


def test_a_row_of_units_is_applied(write):
    path = write("id,x,y,band\n,km,[ft],GHz\ng,0,0,5\na,0.5,1000,5\n")
    node = load_network(path, gateway="g", transmission_range=900, columns="x=x,y=y").nodes[1]
    assert (node.x, node.y) == (500, 304.8)


def test_a_table_under_a_line_of_json(write):
    path = write('{"site": "field"}\ntime,src,dst\n1,g,a\n1,a,b\n', "trace.k7")
    assert pairs(load_network(path, gateway="g").links) == {"ag", "ab"}


def points(places, **more):
    features = [
        {"properties": {"name": name}, "geometry": {"type": "Point", "coordinates": at}}
        for name, at in places
    ]
    return {"type": "FeatureCollection", "features": features, **more}


def test_a_blank_latitude_is_named_and_a_point_without_a_name_is_numbered(write, refusal):
    options = {"gateway": "g", "transmission_range": 900}
    assert '"a" has no lat' in refusal(write("id,lat,lon\ng,5,4\na,,4.001\n"), **options)
    network = load_network(points([("g", [4, 5]), (None, [4.001, 5])]), **options)
    assert [node.id for node in network.nodes] == ["g", "2"]


def test_a_skewed_grid_keeps_its_distances():
    to_grid = pyproj.Transformer.from_crs(4326, 3035, always_xy=True).transform
    ring = [pyproj.Geod(ellps="WGS84").fwd(-8.6, 38.2, 45 * i, 900)[:2] for i in range(8)]
    places = [(f"n{i}", to_grid(*at)) for i, at in enumerate([(-8.6, 38.2), *ring])]
    document = points(places, crs={"properties": {"name": "EPSG:3035"}})
    graph = graph_of(load_network(document, gateway="n0", transmission_range=1000))
    assert all(math.isclose(m, 900, rel_tol=0.005) for m in graph.places.all_distances()[0, 1:])


def test_the_result_itself_says_that_demands_are_defaults_or_stations_cut_off(write, tmp_path):
    path = write("from,to\ng,a\na,b\ng,c\n")
    network = load_network(path, gateway="g", node_filter="id!=a", drop_unreachable=True)
    itcp_opt.save_plan(plan := itcp_opt.plan(network), tmp_path / "plan.json")
    for result in (plan, itcp_opt.load_plan(tmp_path / "plan.json")):
        assert '1 station of 2 ("b")' in str(result) and "demands are defaults" in str(result)
        assert "Every demand is met" not in str(result)
    assert not itcp_opt.plan(
        load_network(path, gateway="g", uplink_demand=1, downlink_demand=1)
    ).caveats
