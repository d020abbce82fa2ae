"""Tables that imply their sites or their links, or spread a position over several columns."""

import json

import pytest

from itcp_opt import load_network


def pairs(links):
    return {"".join(sorted(link)) for link in links}


@pytest.mark.parametrize(
    "text",
    [
        "id,Latitude,N/S,Longitude,E/W\ng,0.51,S,7.26,W",
        "id,GPSLatitude,GPSLongitude,GPSLatitudeRef,GPSLongitudeRef\ng,0.51,-7.26,South,West",
        "id,lat_deg,lat_min,lat_sec,lat_dir,lon_deg,lon_min,lon_sec,lon_dir\ng,0,30,36,S,7,15,36,W",
        "id,Lat,Min,Sec,,Lon,Min,Sec,\ng,0,30,36,s,7,15,36,w",
        "id,LatD,LatM,LonD,LonM\ng,-0,30.6,-7,15.6",
        "id,Latitude (°S),Longitude (°W)\ng,0.51,7.26",
        "id,latitudeE7,longitudeE7\ng,-5100000,-72600000",
        "id,lat,lon,Lat deg,Lat min\ng,-0.51,-7.26,0,30.6",
    ],
    ids=range(8),
)
def test_an_angle_may_stand_in_several_columns(write, text):
    node = load_network(write(text)).nodes[0]
    assert (node.lat, node.lon) == (-0.51, -7.26)


def test_a_direction_is_a_hemisphere_only_if_it_can_be_one(write, refusal):
    path = write("id,lat,lon,Direction\ng,5,4,W\na,5,4.001,N\n")
    assert load_network(path, gateway="g", transmission_range=200).nodes[0].lon == 4
    assert '"E/W" has "E", which is no' in refusal(write("id,lat,lon,E/W\ng,5,-4,E\n"))


def test_a_length_may_bring_its_own_unit(write):
    node = load_network(write("id,x,y\ng,1.5 km,1000 ft\n")).nodes[0]
    assert (node.x, node.y) == (1500, 304.8)


def test_a_name_in_another_case_is_the_same_site_unless_they_are_linked(write):
    network = load_network(write("from,to\ng,Silo\nsilo,a\nsilo,b\n"), gateway="g")
    assert [node.id for node in network.nodes] == ["g", "silo", "a", "b"]
    assert any('"Silo" with "silo"' in text for text in network.caveats)
    assert len(load_network(write("from,to\nA,a\na,b\n"), gateway="A").nodes) == 3


def test_a_column_of_parents_gives_the_links_whatever_the_sites_are_called(write):
    rows = "Site A,,,\nSite B,Site A,fibre,1\nSite C,Site B,radio,2\nSite D,Site B,radio,3\n"
    network = load_network(write(f"Name,Fed from,Medium,rate\n{rows}"))
    assert network.gateway == "Site A" and network.wired == (("Site B", "Site A"),)
    assert network.rates == (("Site C", "Site B", 2), ("Site D", "Site B", 3))


@pytest.mark.parametrize(
    "header", ["site_0_lat,site_0_lon,site_1_lat,site_1_lon", "Lat A,Long A,Lat B,Long B"]
)
def test_links_may_give_only_the_positions_of_their_ends(write, header):
    path = write(f"{header}\n50,4,50.01,4\n50.01,4.01,50.01,4\n", "links.csv")
    alone = load_network(path, gateway=1)
    assert pairs(alone.links) == {"12", "23"} and alone.nodes[2].lon == 4.01
    sites = write("id,lat,lon\ng,50,4\na,50.01,4.0001\nb,50.01,4.01\n")
    assert pairs(load_network(sites, links=path, gateway="g").links) == {"ag", "ab"}


def test_rows_of_another_kind_give_no_network_in_silence(write, refusal):
    path = write("kind,from,to\nlink,g,a\nnoise,g,-99.5\n")
    assert 'cannot reach the gateway "g": "-99.5"' in refusal(
        path, gateway="g", link_filter="kind=link"
    )


def test_a_site_whose_only_link_is_left_out_does_not_vanish(write, refusal):
    path = write("from,to,status\ng,a,up\na,b,down\n")
    assert '"b"' in refusal(path, gateway="g", link_filter="status=up")


@pytest.mark.parametrize("wrap", [list, lambda elements: {"elements": elements}])
def test_cytoscape_is_not_read(write, refusal, wrap):
    elements = [{"data": {"id": "g"}}, {"data": {"id": "e", "source": "g", "target": "g"}}]
    assert "this format is not read" in refusal(write(json.dumps(wrap(elements)), "net.json"))


@pytest.mark.parametrize(
    "text",
    [
        "id,x,y,kind\ng,0,0,Fibre POP\na,5,0,Tower\nb,9,0,Customer\nc,9,5,Customer\n",
        "id,x,y,role,state\ng,0,0,POP,VIC\na,5,0,,NSW\nb,9,0,,NSW\n",
        "id,x,y,indoor\ng,0,0,no\na,5,0,yes\nb,9,0,yes\n",
        "from,to,delivery,distance\ng,a,0.9,0\na,b,0,700\ng,b,1,\n",
        "from,to,status\ng,a,proposed\na,b,existing\n",
    ],
    ids=range(5),
)
def test_other_columns_leave_no_row_out(write, caplog, text):
    metres = 20 if text.startswith("id") else None
    load_network(write(text), gateway="g", transmission_range=metres)
    assert "not used" in caplog.text and "-filter" not in caplog.text
