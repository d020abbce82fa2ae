"""A table gives the same network however it was saved or typed, or says what is ambiguous."""

import gzip
import sys
import unicodedata

import pytest

from itcp_opt.core.errors import InputError
from itcp_opt.formats.load import load_network
from itcp_opt.formats.text.cells import degrees_of
from tests.formats.samples import LINKS, SITES, VALLEY, link_rows, saved, site_rows, workbook

HEADER, BODY = SITES.split("\n", 1)


def european(text):
    return text.replace(",", ";").replace(".", ",")


def quoted_cells(text, gap=""):
    lines = text.splitlines()
    return "\n".join(",".join(f'{gap}"{c}"{gap}' for c in line.split(",")) for line in lines)


SAVED = {
    "clean": lambda text: text,
    "utf-8 mark": lambda text: text.encode("utf-8-sig"),
    "utf-16": lambda text: text.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": lambda text: text.encode("utf-16-be"),
    "utf-32": lambda text: text.encode("utf-32"),
    "windows": lambda text: text.replace("\n", "\r\n").encode("cp1252"),
    "old mac": lambda text: text.replace("\n", "\r"),
    "gzip": lambda text: gzip.compress(text.encode()),
    "decimal commas": european,
    "quoted decimal commas": lambda text: quoted_cells(text).replace(".", ","),
    "bars": lambda text: text.replace(",", "|"),
    "sep line": lambda text: "sep=;\n" + european(text),
    "spaces": lambda text: text.replace(",", " ,\u00a0"),
    "spaces around quotes": lambda text: quoted_cells(text, " "),
    "title": lambda text: "Valley sites, May\n\n[draft]\n" + text,
    "title with a column name": lambda text: "Name;Valley\n" + european(text),
    "empty rows": lambda text: text.replace("\n", "\n,,,\n\n"),
    "empty columns": lambda text: "".join(f",{line},,\n" for line in text.splitlines()),
    "header repeated": lambda text: text + text.split("\n")[0],
    "kept zeros": lambda text: text.replace("007", '="007"'),
}


@pytest.mark.parametrize("way", SAVED)
def test_both_tables_saved_another_way(write, way):
    links = write(SAVED[way](LINKS), "links.csv")
    assert load_network(write(SAVED[way](SITES)), links=links) == VALLEY


@pytest.mark.parametrize(
    "sites",
    [
        " ID , LAT,Lon ,UPLINK,Downlink,Role\n" + BODY,
        "site_id,latitude,longitude,uplink_demand,downlink_demand,type\n" + BODY,
        "Name,Latitude (°),lng,Uplink (minislots),DL,Site Type\n" + BODY,
        "Site,base_lat,LongitudeDeg,uplink,downlink,gateway\n" + BODY,
        HEADER + "\n,deg,deg,slots,slots,\n" + BODY,
        SITES + "Total,-134,-281,20,44\n",
        SITES.replace("mill,", "# surveyed twice\nmill,"),
        SITES + ",,,,,,\n",
        SITES.replace(",0,0,", ",,,"),
        SITES.replace(",6,", ",6.0,").replace("-", "−"),
        SITES.replace("-33.505,-70.2525", "33°30'18\"S,70°15'9\"W").replace("-33.5,", "33.5 S,"),
        SITES.replace("role", "is_gateway").replace(",gateway", ",TRUE").replace("station", "no"),
    ],
    ids=range(12),
)
def test_sites_typed_another_way(write, sites):
    assert load_network(write(sites), links=write(LINKS, "links.csv")) == VALLEY


@pytest.mark.parametrize(
    "links",
    [
        LINKS.replace("source,target", " From,TO "),
        LINKS.replace("source,target", "tx_site,rx_site"),
        LINKS.replace("source,target", "Site A,Site B"),
        LINKS.replace("source,target\n", ""),
        LINKS.replace("old ford", "Old  Ford"),
        unicodedata.normalize("NFD", LINKS),
    ],
    ids=range(6),
)
def test_links_typed_another_way(write, links):
    assert load_network(write(SITES), links=write(links, "links.csv")) == VALLEY


@pytest.mark.parametrize(
    ("text", "degrees"),
    [
        ("33°30'18\"S", -33.505),
        ("S 33° 30′ 18″", -33.505),
        ("-33 30 18", -33.505),
        ("33:30:18 n", 33.505),
        ("33d30m18s", 33.505),
        ("33d30m18s S", -33.505),
        ("33º30'18''N", 33.505),
        ("33°30,3'S", -33.505),
        ("33.505° S", -33.505),
        ("-0°30'", -0.5),
        ("33,505", 33.505),
    ],
)
def test_angles(text, degrees):
    assert degrees_of(text, "lat") == degrees


@pytest.mark.parametrize("text", ["33°61'", "33.5°30'", "-33 N", "N33S", "33 E", "3330S5", "nan"])
def test_angles_that_make_no_sense(text):
    with pytest.raises(InputError, match="lat "):
        degrees_of(text, "lat")


@pytest.mark.parametrize(
    ("rows", "x"),
    [
        ("id;x;y\nb;1.200;0,5", 1200),
        ("id;x;y\nb;1.200,5;0", 1200.5),
        ("id;x;y\nb;1 200,5;0", 1200.5),
        ("id;x;y\nb;1,200;900", 1.2),
        ("id;x;y\nb.1;1,200;900", 1.2),
        ('id,x,y\nb,"1,200",0.5', 1200),
        ('id,x,y\nb,"1,200,000",0', 1_200_000),
        ("id,x,y\nb,1.200,900", 1.2),
        ("id,Easting (m),Northing (m)\nb,1.2e3,0", 1200),
        ("id x y\nb   1200  0", 1200),
    ],
)
def test_metres_are_read_by_the_decimal_mark_of_the_file(write, rows, x):
    assert load_network(write(rows)).nodes[0].x == x


@pytest.mark.parametrize(
    ("rows", "expected"),
    [
        (BODY, "--columns id,lat,lon"),
        ("id,x,y\na,144.97,-37.81\nb,144.98,-37.82", '--columns "lon=x,lat=y"'),
        ("id,lat,lon\na,144.97,-37.81", 'swapped, pass --columns "lat=lon,lon=lat"'),
        ("id,lat,lat,lon\na,1,2,3", "could each be the lat"),
        ("id,lat,height\na,1,2", "--columns lon=COLUMN"),
        ("id,x (px),y (px)\na,1,2\nb,2,2", "needs positions"),
        ('id,x,y\na,"1,200",900', 'row 2: x "1,200" could be 1200 or 1.200'),
        ("id,x,y\n\na,0,0\nb,700,5,250,5", "row 4: it has 5 cells, but the header has 3"),
        ('id,x,y\n"a,0,0\nb,1,1', "row 2 cannot be split"),
        ("id,x,y\na,0,0\n,5,5", "row 3: there is no id"),
        ("id,x,y,uplink\na,0,0,2.5", 'row 2: node "a": uplink must be a whole number'),
        ("id,x,y\na,far,0", 'row 2: x must be a number, not "far"'),
        ("id,x,y\n", "a header but no rows"),
        ("id,x,y\nñ,0,0\n".encode() + "é,1,1".encode("cp1252"), "line 3 is not UTF-8"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "Save it as xlsx or CSV"),
    ],
    ids=range(15),
)
def test_what_is_ambiguous_or_wrong_is_named(write, refusal, rows, expected):
    assert expected in refusal(write(rows), gateway="a", transmission_range=1000)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("", "id,lat,lon,uplink,downlink,gateway"),
        ("k,l,m,n,o,p\n", ["id", "lat", "lon", "uplink", "downlink", "gateway"]),
        ("Code,y,x,uplink,downlink,role\n", "id=code,lat=y,lon=x"),
        ("Code,y,x,uplink,downlink,role\n", {"id": 1, "lat": 2, "lon": "X"}),
    ],
)
def test_columns_settle_it(write, header, columns):
    links = write(LINKS, "links.csv")
    assert load_network(write(header + BODY), links=links, columns=columns) == VALLEY


def test_columns_can_insist_on_metres_skip_a_column_and_name_the_ends_of_links(write):
    small = write("id,x,y\na,1.5,2\nb,4.5,6")
    network = load_network(small, gateway="a", transmission_range=5, columns="x=x,y=y")
    assert network.neighbours("a") == ("b",)
    assert load_network(write("a,roof,500,7"), columns="id,,x,y").nodes[0].x == 500
    links = write(LINKS.replace("source,target", "near,far"), "links.csv")
    assert load_network(write(SITES), links=links, columns="source=near,target=far") == VALLEY


def test_the_positions_show_how_to_read_a_demand(write):
    assert load_network(write("id;lat;lon;uplink\na;46,5;7,5;1.200")).nodes[0].uplink == 1200


def test_a_code_page_is_announced_and_can_be_chosen(write, caplog):
    path = write("id,x,y\nМост,0,0\n".encode("cp1251"))
    load_network(path)
    assert "read as Windows-1252: line 2" in caplog.text
    assert load_network(path, encoding="cp1251").gateway == "Мост"


def test_id_comes_before_name_and_rows_are_numbered_without_either(write):
    assert load_network(write("NAME,SITE_ID,x,y\nroof,0042,0,0")).gateway == "0042"
    network = load_network(write("x,y\n0,0\n300,0"), gateway=2, transmission_range=300)
    assert network.neighbours("2") == ("1",)


def test_a_link_table_alone_is_a_network(write):
    network = load_network(write(LINKS), gateway="007")
    assert [node.id for node in network.nodes] == [node.id for node in VALLEY.nodes]
    assert network.links == VALLEY.links


def test_a_workbook_with_a_cover_sheet_and_zeros_kept_by_a_number_format(write, caplog):
    sites = [["Valley"], [], *site_rows(VALLEY)]
    book = workbook(About=[["Survey"]], Links=link_rows(VALLEY), Sites=sites)
    book["Sites"]["A4"].value, book["Sites"]["A4"].number_format = 7, "000"
    path = write(saved(book), "valley.xlsx")
    assert load_network(path) == VALLEY == load_network(path, links=path)
    assert 'read the sheet "Sites" and "Links", not "About"' in caplog.text


def test_without_openpyxl_the_extra_is_named(write, refusal, monkeypatch):
    path = write(saved(workbook(Sites=site_rows(VALLEY))), "valley.xlsx")
    monkeypatch.setitem(sys.modules, "openpyxl", None)
    assert "pip install openpyxl" in refusal(path)


@pytest.mark.parametrize("corner", ["", '""', "Unnamed: 0"])
def test_the_nameless_index_of_pandas_gives_the_ids(write, corner):
    links = write(",source,target\n0,0,2\n1,2,1\n", "links.csv")
    sites = write(f"{corner},x,y\n0,0,0\n1,900,0\n2,400,0\n")
    assert load_network(sites, links=links, gateway=0).neighbours(2) == ("0", "1")
    named = write(f"{corner},name,x,y\n0,hub,0,0\n1,far,900,0\n2,mid,400,0\n")
    assert load_network(named, links=links, gateway=0).neighbours("mid") == ("hub", "far")


@pytest.mark.parametrize("count", ["2", "2 1"])
def test_a_count_above_a_table_without_a_header_is_named_and_skipped(write, refusal, caplog, count):
    path = write(f"{count}\nhub 0 0\nsilo 250 40\n", "sites.txt")
    assert f'row 1 with only "{count}"' in refusal(path)
    network = load_network(path, columns="id,x,y", gateway="hub", transmission_range=300)
    assert network.neighbours("hub") == ("silo",) and "from row 1" in caplog.text
