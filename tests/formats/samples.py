"""One small network, and writers that save any network as other programs would."""

import csv
import io
import json
import zipfile
from xml.sax.saxutils import escape, quoteattr

import networkx
import openpyxl

from itcp_opt.core.network import Network, split_frame
from itcp_opt.core.node import Node


def imported(nodes, links):
    """The network that these nodes and links give under the defaults; the first is the gateway."""
    return Network(
        nodes=nodes,
        gateway=nodes[0].id,
        links=links,
        dofs=3,
        frame=split_frame(1024, nodes[1:]),
        interference_hops=2,
    )


VALLEY = imported(
    [
        Node("007", lat=-33.5, lon=-70.25),
        Node("mill", 6, 14, lat=-33.505, lon=-70.2525),
        Node("Peñón", 5, 10, lat=-33.51, lon=-70.245),
        Node("old ford", 9, 20, lat=-33.5125, lon=-70.2575),
    ],
    [("007", "mill"), ("mill", "Peñón"), ("mill", "old ford")],
)

SITES = """\
id,lat,lon,uplink,downlink,role
007,-33.5,-70.25,0,0,gateway
mill,-33.505,-70.2525,6,14,station
Peñón,-33.51,-70.245,5,10,station
old ford,-33.5125,-70.2575,9,20,station
"""
LINKS = "source,target\n007,mill\nmill,Peñón\nmill,old ford\n"


def attributes(network, node, position=True):
    place = {"lat": node.lat, "lon": node.lon} if position else {}
    role = "gateway" if node.id == network.gateway else "station"
    return place | {"uplink": node.uplink, "downlink": node.downlink, "role": role}


def site_rows(network):
    rows = [{"id": node.id} | attributes(network, node) for node in network.nodes]
    return [list(rows[0]), *(list(row.values()) for row in rows)]


def link_rows(network):
    return [["source", "target"], *map(list, network.links)]


def as_csv(rows, **dialect):
    text = io.StringIO()
    csv.writer(text, **dialect).writerows(rows)
    return text.getvalue().encode()


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for title, rows in sheets.items():
        sheet = book.create_sheet(title)
        for row in rows:
            sheet.append(row)
    return book


def saved(book):
    data = io.BytesIO()
    book.save(data)
    return data.getvalue()


def as_xlsx(network):
    return saved(workbook(Sites=site_rows(network), Links=link_rows(network)))


def feature(kind, coordinates, **properties):
    geometry = kind and {"type": kind, "coordinates": coordinates}
    return {"type": "Feature", "geometry": geometry, "properties": properties}


def collection(*features):
    return {"type": "FeatureCollection", "features": list(features)}


def as_geojson(network):
    at = {node.id: [node.lon, node.lat] for node in network.nodes}
    points = [
        feature("Point", at[node.id], name=node.id, **attributes(network, node, position=False))
        for node in network.nodes
    ]
    lines = [feature("LineString", [at[a], at[b]]) for a, b in network.links]
    return json.dumps(collection(*points, *lines), ensure_ascii=False).encode()


def kml(body):
    return (
        '<?xml version="1.0" encoding="UTF-8"?>\n'
        f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document>\n{body}</Document></kml>'
    )


def placemark(name, kind, coordinates, **data):
    fields = "".join(
        f"<Data name={quoteattr(k)}><value>{v}</value></Data>" for k, v in data.items()
    )
    return (
        f"<Placemark><name>{escape(name)}</name><ExtendedData>{fields}</ExtendedData>"
        f"<{kind}><coordinates>{coordinates}</coordinates></{kind}></Placemark>\n"
    )


def as_kml(network):
    at = {node.id: f"{node.lon},{node.lat},0" for node in network.nodes}
    points = [
        placemark(node.id, "Point", at[node.id], **attributes(network, node, position=False))
        for node in network.nodes
    ]
    lines = [placemark("hop", "LineString", f"{at[a]} {at[b]}") for a, b in network.links]
    return kml(f"<Folder>{''.join(points)}</Folder>{''.join(lines)}").encode()


def zipped(members):
    data = io.BytesIO()
    with zipfile.ZipFile(data, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return data.getvalue()


def as_kmz(network):
    return zipped({"files/icon.png": b"", "doc.kml": as_kml(network)})


def as_graph(network):
    graph = networkx.Graph()
    graph.add_nodes_from((node.id, attributes(network, node)) for node in network.nodes)
    graph.add_edges_from(network.links)
    return graph


def as_graphml(network):
    data = io.BytesIO()
    networkx.write_graphml(as_graph(network), data)
    return data.getvalue()


def as_node_link(network):
    return json.dumps(networkx.node_link_data(as_graph(network), edges="edges")).encode()


def as_netjson(network):
    document = {
        "type": "NetworkGraph",
        "protocol": "static",
        "version": None,
        "metric": None,
        "nodes": [{"id": n.id, "properties": attributes(network, n)} for n in network.nodes],
        "links": [{"source": a, "target": b, "cost": 1.0} for a, b in network.links],
    }
    return json.dumps(document).encode()


def as_meshviewer(network):
    nodes = [
        {
            "node_id": node.id,
            "hostname": f"host {number}",
            "is_online": True,
            "is_gateway": node.id == network.gateway,
            "gateway": network.gateway,
            "location": {"longitude": node.lon, "latitude": node.lat},
            "firmware": {"base": "gluon", "release": "1"},
            "uplink": node.uplink,
            "downlink": node.downlink,
        }
        for number, node in enumerate(network.nodes)
    ]
    links = [{"type": "wifi", "source": a, "target": b, "source_tq": 1} for a, b in network.links]
    return json.dumps({"timestamp": "2025-01-01", "nodes": nodes, "links": links}).encode()


#: File name to writer, for the formats that hold nodes and links in one file.
WRITERS = {
    "sites.xlsx": as_xlsx,
    "map.geojson": as_geojson,
    "map.kml": as_kml,
    "map.kmz": as_kmz,
    "graph.graphml": as_graphml,
    "node-link.json": as_node_link,
    "netjson.json": as_netjson,
    "meshviewer.json": as_meshviewer,
}
