"""Each map and graph format gives the same network, and the corners of its specification hold."""

import gzip
import json

import networkx
import pytest

from itcp_opt.formats.load import load_network
from itcp_opt.formats.writers.network_file import to_networkx
from tests.formats.samples import (
    SITES,
    VALLEY,
    WRITERS,
    as_geojson,
    as_graph,
    as_kml,
    as_netjson,
    collection,
    feature,
    kml,
    placemark,
    zipped,
)

A, B, C = ([10, 50], [10.01, 50], [10.02, 50.01])
POINTS = [feature("Point", at, name=name) for name, at in zip("abc", (A, B, C), strict=True)]


@pytest.mark.parametrize("name", WRITERS)
def test_every_format_gives_the_same_network_also_gzipped_and_unnamed(write, name):
    data = WRITERS[name](VALLEY)
    assert load_network(write(data, name)) == VALLEY
    assert load_network(write(gzip.compress(data), name + ".gz")) == VALLEY
    assert load_network(write(data, "download")) == VALLEY


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize("name", ["map.geojson", "map.kml", "graph.graphml"])
def test_text_formats_saved_again_by_an_editor(write, name, encoding):
    assert load_network(write(WRITERS[name](VALLEY).decode().encode(encoding), name)) == VALLEY


def test_xml_is_read_in_the_encoding_that_it_declares(write):
    text = kml(placemark("Мост", "Point", "1,2")).replace("UTF-8", "windows-1251")
    assert load_network(write(text.encode("cp1251"), "map.kml")).gateway == "Мост"


@pytest.mark.parametrize(
    "lines",
    [
        [feature("LineString", [A, B, C])],
        [feature("MultiLineString", [[A, [10.005, 51], B], [B, C]])],
        [feature("LineString", [A, B]), feature("LineString", [[10.0101, 50], [*C, 120]])],
        [
            feature(None, None, source="a", target="b"),
            feature("LineString", [A, A], source="b", target="c"),
        ],
        [feature("LineString", [A, B, C]), feature("LineString", [A, [11, 50]])],
        [feature("LineString", [A, B, C]), feature("Polygon", [[A, B, C, A]])],
    ],
    ids=["through a site", "parts", "drawn loosely", "named ends", "to nowhere", "area"],
)
def test_lines_become_links(lines):
    network = load_network(collection(*POINTS, *lines), gateway="a")
    assert network.links == (("a", "b"), ("b", "c"))


def test_a_line_to_a_filtered_site_is_not_joined_to_its_neighbour():
    beside = feature("Point", [10.0101, 50], name="mast")
    lines = [feature("LineString", [A, C]), feature("LineString", [A, [10.0101, 50]])]
    document = collection(*POINTS, beside, *lines, feature("LineString", [B, C]))
    network = load_network(document, gateway="a", node_filter={"name": ["a", "b", "c"]})
    assert network.links == (("a", "c"), ("b", "c"))


def test_a_line_that_ends_at_several_sites_says_which_it_took(caplog):
    document = collection(
        *POINTS[:2], feature("Point", B, name="b2"), feature("LineString", [A, B])
    )
    assert load_network(document, gateway="a", drop_unreachable=True).links == (("a", "b"),)
    assert 'several nodes stand, and are joined to the first of them: "b"' in caplog.text


def test_a_layer_of_lines_can_be_the_link_file(write):
    lines = collection(*json.loads(as_geojson(VALLEY))["features"][4:])
    assert load_network(write(SITES), links=write(lines, "links.geojson")) == VALLEY


def test_a_feature_id_is_the_id_and_links_may_still_use_the_name():
    points = [point | {"id": number} for number, point in enumerate(POINTS[:2])]
    document = collection(*points, feature(None, None, source="a", target="b"))
    network = load_network(document, gateway="b")
    assert (network.gateway, network.links) == ("1", (("0", "1"),))


def test_a_legacy_crs_is_honoured_or_refused(refusal):
    def projected(code):
        crs = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:{code}"}}
        return collection(feature("Point", [50, 40], name="a")) | {"crs": crs}

    assert load_network(projected("OGC:1.3:CRS84")).nodes[0].lon == 50
    assert load_network(projected("EPSG::32633")).nodes[0].x == 50
    assert "Export it as EPSG:4326" in refusal(projected("EPSG::1"))
    assert (
        load_network(projected("EPSG::3857"), columns="x=geometry.x,y=geometry.y").nodes[0].y == 40
    )


def test_kml_folders_schema_data_and_multigeometry(write, caplog):
    body = """<Folder><name>Built</name>
      <Placemark id="a"><MultiGeometry><Point><coordinates> 10, 50, 3 </coordinates></Point>
      </MultiGeometry><ExtendedData><SchemaData schemaUrl="#s">
      <SimpleData name="uplink">4</SimpleData></SchemaData></ExtendedData></Placemark></Folder>
      <Folder><name>Ideas</name>{}</Folder>{}<NetworkLink/>"""
    demand = placemark("c", "Point", "10,50", site_type="DEMAND")
    path = write(kml(body.format(placemark("b", "Point", "11,50"), demand)), "map.kml")
    (node,) = load_network(path, node_filter="folder=built").nodes
    assert (node.id, node.lon, node.lat, node.uplink) == ("a", 10, 50, 4)
    assert "left out 1 point of site type DEMAND" in caplog.text
    assert "did not follow 1 NetworkLink" in caplog.text


@pytest.mark.parametrize("coordinates", ["10,5,50,25", "10", "10,nan", "ten,50"])
def test_kml_coordinates_that_make_no_sense(write, refusal, coordinates):
    assert "placemark 1: " in refusal(write(kml(placemark("a", "Point", coordinates)), "map.kml"))


def test_a_kmz_follows_links_to_its_own_layers(write):
    main = kml("<NetworkLink><Link><href>layers/sites.kml</href></Link></NetworkLink>")
    members = {"layers/sites.kml": as_kml(VALLEY), "doc.kml": main}
    assert load_network(write(zipped(members), "map.kmz")) == VALLEY


def test_graphml_defaults_nested_graphs_and_direction(write, caplog):
    text = """<graphml xmlns="http://graphml.graphdrawing.org/xmlns">
      <key id="l" for="edge" attr.name="los" attr.type="boolean"><default>true</default></key>
      <key id="u" attr.name="uplink" attr.type="int"><default>3</default></key>
      <graph edgedefault="directed">
        <edge source="a" target="b"/><edge source="b" target="c"/><edge source="a" target="z"/>
        <edge source="a" target="c"><data key="l">false</data></edge>
        <node id="a"/>
        <node id="b"><graph><node id="c"><data key="u">9</data></node></graph></node>
      </graph></graphml>"""
    network = load_network(write(text, "g.graphml"), gateway="a", link_filter={"los": True})
    assert network.links == (("a", "b"), ("b", "c"))
    assert network.demands("uplink") == {"b": 3, "c": 9}
    assert "took 2 one-way links to work both ways" in caplog.text
    assert 'dropped 1 link to nodes that are not listed: "z"' in caplog.text


def test_netjson_local_addresses_and_collections():
    graph = json.loads(as_netjson(VALLEY))
    graph["nodes"][1]["local_addresses"] = ["10.0.0.1", "10.0.0.2"]
    graph["links"][0]["target"] = "10.0.0.2"
    assert load_network(graph) == VALLEY
    assert load_network({"type": "NetworkCollection", "collection": [graph]}) == VALLEY


def test_the_two_files_of_an_older_meshviewer(write):
    def node(name, gateway):
        flags = {"gateway": gateway, "uplink": gateway}
        return {"nodeinfo": {"node_id": name}, "flags": flags, "statistics": {"gateway": "a1"}}

    radios = [{"id": "0a:01", "node_id": "a1"}, {"id": "0b:02", "node_id": "b2"}, {"id": "0c:03"}]
    graph = {"batadv": {"nodes": radios, "links": [{"source": 1, "target": 0}]}}
    nodes = {"version": 2, "nodes": [node("b2", False), node("a1", True)]}
    network = load_network(nodes, links=write(graph, "graph.json"))
    assert (network.gateway, network.links) == ("a1", (("b2", "a1"),))
    assert network.demands("uplink") == {"b2": 7}


def test_links_by_place_in_the_list_only_where_they_cannot_be_ids():
    def linked(*ids):
        document = {"nodes": [{"id": i} for i in ids], "links": [{"source": 0, "target": 1}]}
        return load_network(document, gateway=ids[1], drop_unreachable=True).links

    assert linked("a", "b", "c") == (("a", "b"),)
    assert linked(2, 1, 0) == (("0", "1"),)


def test_networkx_graphs_with_tuple_ids_and_pos():
    grid = networkx.grid_2d_graph(2, 2)
    networkx.set_node_attributes(grid, {(a, b): (300 * a, 300 * b) for a, b in grid}, "pos")
    network = load_network(grid, gateway=(0, 0))
    assert (network.neighbours("(0, 0)"), network.nodes[3].x) == (("(0, 1)", "(1, 0)"), 300)
    document = json.loads(json.dumps(networkx.node_link_data(grid, edges="links")))
    assert load_network(document, gateway="(0, 0)") == network
    assert load_network(networkx.MultiDiGraph(as_graph(VALLEY))) == VALLEY


def test_networkx_ids_that_collide_as_text(refusal):
    assert 'would both have the id "1"' in refusal(networkx.Graph([(1, "1")]))


def test_a_layout_is_announced_and_refused_once_a_range_depends_on_it(refusal, caplog):
    graph = networkx.Graph([("a", "b")], gateway="a", dofs=2)
    networkx.set_node_attributes(graph, {"a": (0.25, 0.5), "b": (0.5, 0.5)}, "pos")
    assert load_network(graph).dofs == 2
    assert "They are read as metres" in caplog.text
    assert "look like degrees" in refusal(graph, interference_range=1)


def test_edits_to_an_exported_graph_count():
    graph = to_networkx(load_network(VALLEY, transmission_range=5000))
    graph.remove_edge("007", "mill")
    graph.remove_node("old ford")
    graph.nodes["mill"]["uplink"] = 99
    network = load_network(graph)
    assert network.neighbours("007") == ("Peñón",)
    assert network.demands("uplink") == {"mill": 99, "Peñón": 5}
