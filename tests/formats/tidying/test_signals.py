"""Losses, gains and received powers, in tables and in matrices, become the right path losses."""

import math

import openpyxl
import pytest

from itcp_opt import load_network, save_network, to_networkx

RADIO = "--gateway", "g", "--radio", "default"


def losses(network):
    return {"".join(sorted(row[:2])): row[2] for row in network.radio["path_loss"]}


def directed(network):
    return {"".join(row[:2]): row[2] for row in network.radio["path_loss"]}


def chain(write, header, first, second, separator=","):
    rows = ["from", "to", header], ["g", "a", first], ["a", "b", second]
    return write("\n".join(separator.join(map(str, row)) for row in rows))


@pytest.mark.parametrize(
    ("header", "cells", "columns"),
    [
        ("Path loss", (80, 90), None),
        ("pathloss", (-80, -90), None),
        ("path_gain_db", (-80, -90), None),
        ("h (gain)", (-80, -90), "path_loss=3"),
        ("Path gain (linear)", (1e-8, 1e-9), None),
        ("signal", ("-60 dBm", "−70dBm"), None),
        ("Received power (W)", (1e-9, 1e-10), None),
        ("Rx level", ("-90 dBW", "1e-7 mW"), None),
        ("P\n,,dBm", (-60, -70), "path_loss=P"),
        ("rssi", (60, 70), "signal=rssi:-dBm"),
        ("rssi", (30, 20), "snr=rssi"),
        ("Rx power (µW)", (1e-3, 1e-4), None),
        ("RSRP (dBm),RSSI", ("-91,-60", "-99,-70"), None),
        ("signal", (80, 90), "path_loss=signal:dB"),
        ("rssi,signal", ("46,-60", "36,-70"), None),
        ("loss,rssi", ("0.5,-60", "3,-70"), None),
    ],
)
def test_each_quantity_and_unit_gives_the_same_losses(write, header, cells, columns):
    network = load_network(chain(write, header, *cells), gateway="g", radio={}, columns=columns)
    assert losses(network) == {"ag": 80, "ab": 90}


@pytest.mark.parametrize("cells", [("81.5", "93.375"), ("81", "93.375"), ("81", "93,375")])
def test_decibels_have_no_thousands(write, cells):
    network = load_network(chain(write, "loss", *cells, ";"), gateway="g", radio={})
    assert losses(network)["ab"] == 93.375


@pytest.mark.parametrize(
    ("header", "cells", "words"),
    [
        ("rssi", (46, 21), 'row 2: "rssi" has "46", but a received power lies from'),
        ("path_loss", (80, -90), 'row 3: "path_loss" has "-90", but a path loss lies from'),
        ("path_gain", (1e-8, 1e-9), "gain=path_gain:UNIT with one of dB, linear"),
    ],
)
def test_what_is_out_of_range_is_no_other_quantity(write, refusal, header, cells, words):
    assert words in refusal(chain(write, header, *cells), gateway="g", radio={})


def test_a_bare_column_under_path_loss_is_asked_for_its_unit(write, advised):
    arguments = chain(write, "value", -80, -90), *RADIO, "--columns", "path_loss=value"
    assert losses(advised("for path gains, ", *arguments)) == {"ag": 80, "ab": 90}


@pytest.mark.parametrize("header", ["rssi", "Estimated RSL", "P (dBm)"])
def test_unused_measurements_are_named_with_the_options_that_use_them(write, header):
    path = chain(write, header, -60, -70)
    assert any(header in text for text in load_network(path, gateway="g").caveats)
    network = load_network(path, gateway="g", radio={}, columns={"signal": header})
    assert losses(network) == {"ag": 80, "ab": 90}


@pytest.mark.parametrize("placeholder", [0, "-inf", -999, 255])
def test_a_placeholder_is_no_link_and_no_interferer(write, placeholder):
    path = write(f"from,to,rssi\ng,a,-60\na,b,-70\ng,b,{placeholder}\nb,a,{placeholder}\n")
    network = load_network(path, gateway="g", radio={})
    assert len(network.links) == 2 and losses(network) == {"ag": 80, "ab": 90}
    assert any("no reading" in text and "1 link" in text for text in network.caveats)


def test_a_column_of_nothing_but_placeholders_is_no_measurement(write):
    links = write("from,to,rssi\ng,a,0\n", "links.csv")
    network = load_network(write("id,x,y\ng,0,0\na,90,0\n"), links=links, gateway="g", radio={})
    assert network.links == (("g", "a"),) and "path_loss" not in network.radio


def test_zeros_of_blocked_pairs_hide_no_losses_but_count_between_nodes_in_one_place(write):
    sites = write("id,x,y\ng,0,0\na,100,0\nb,200,0\nc,200,0\n")
    rows = "g,a,1,80\na,b,1,81\na,c,1,82\ng,b,0,0\ng,c,0,0\nb,c,0,0\nb,g,0,0\n"
    links = write(f"from,to,clear,loss\n{rows}", "links.csv")
    network = load_network(sites, links=links, link_filter="clear=1", gateway="g", radio={})
    assert losses(network) == {"ag": 80, "ab": 81, "ac": 82, "bc": 0}


def test_rows_that_a_filter_leaves_out_measure_only_other_pairs_on_the_same_channel(write):
    rows = "g,a,1,y,-60\ng,a,1,n,-75\na,b,1,y,-70\na,b,2,y,-79\ng,b,1,n,-95\ng,b,2,n,-85\n"
    path, kept = write(f"from,to,channel,ok,rssi\n{rows}"), ["channel=1", "ok=y"]
    network = load_network(path, gateway="g", radio={}, link_filter=kept)
    assert losses(network) == {"ag": 80, "ab": 90, "bg": 115}


@pytest.mark.parametrize("exponent", [None, 2.5])
def test_pairs_without_a_reading_follow_the_readings(write, exponent):
    places = {"g": 0, "a": 50, "b": 250, "c": 850}
    sites = write("id,x,y\n" + "".join(f"{name},{x},0\n" for name, x in places.items()))
    rows = (f"{u},{v},{28 + 25 * math.log10(places[v] - places[u])}" for u, v in ("ga", "ab", "bc"))
    links = write("\n".join(["from,to,loss", *rows]), "links.csv")
    radio = {"path_loss_exponent": exponent} if exponent else {}
    network = load_network(sites, links=links, gateway="g", radio=radio)
    assert (network.radio["path_loss_exponent"], network.radio["loss_at_1m_db"]) == (2.5, 28)
    assert any("3 pairs without a reading is 28 dB + 25 log10" in c for c in network.caveats)
    given = load_network(sites, links=links, gateway="g", radio={"loss_at_1m_db": 40})
    assert (given.radio["path_loss_exponent"], given.radio["loss_at_1m_db"]) == (3, 40)


def test_links_that_are_too_weak_name_the_threshold(write, convert):
    path = write("from,to,rssi\ng,a,-82\na,b,-85.5\ng,b,-99\n")
    assert "A link needs -80 dBm, which is noise_dbm + sinr_db" in convert(path, *RADIO)[1]
    network = convert(path, *RADIO, "--radio", "noise_dbm=-96")[0]
    assert network.radio["noise_dbm"] == -96 and len(network.links) == 2


def test_a_table_merges_its_two_directions_until_its_ends_say_which_is_which(write):
    path = write("from,to,loss\ng,a,80\na,g,83\n")
    merged = load_network(path, gateway="g", radio={})
    assert directed(merged) == {"ag": 83} and "transmitter=COLUMN" in " ".join(merged.caveats)
    apart = load_network(path, gateway="g", radio={}, columns="transmitter=from,receiver=to")
    assert directed(apart) == {"ga": 80, "ag": 83}


BOTH_WAYS = {"ga": 81, "gb": 108, "ag": 82, "ab": 90, "bg": 107, "ba": 89}


@pytest.mark.parametrize(
    ("text", "columns"),
    [
        ("Path loss (dB),g,a,b\ng,0,81,108\na,82,0,90\nb,107,89,0\n", None),
        (",g,a,b\ng,,-61,-88\na,-62,,-70\nb,-87,-69,\n", "signal=matrix"),
        ('"g","a","b"\n"g",NA,-81,-108\n"a",-82,NA,-90\n"b",-107,-89,NA\n', "gain=matrix"),
        ("   g   a   b\ng  -  81 108\na 82   -  90\nb 107 89  -\n", "path_loss=matrix"),
        ("RSSI in May\n\nrx\\tx;g;a;b\nb;-88,0;-70;\ng;;-62;-87\na;-61;;-69\n", None),
        ("B,G,,A\n108,x,g,81\n90,82,a,x\nx,107,b,89\n", "path_loss=3"),
        ("g,a,b\n0,-61 dBm,-88 dBm\n-62 dBm,0,-70 dBm\n-87 dBm,-69 dBm,0\n", None),
        (",g,a,b\ng,,82,107\na,81,,89\nb,108,90,\n", "path_loss=3,transmitter=column,receiver=row"),
    ],
    ids=range(8),
)
def test_a_matrix_is_read_with_its_two_directions(write, text, columns):
    network = load_network(write(text), gateway="g", radio={}, columns=columns)
    assert directed(network) == BOTH_WAYS
    assert set(map(frozenset, network.links)) == {frozenset("ga"), frozenset("ab")}


def test_a_matrix_without_names_has_the_sites_in_their_order(write):
    matrix = write("# path gain\n-inf -81 -108\n-82 -inf -90\n-107 -89 -inf\n", "gains.txt")
    network = load_network(write("id\ng\na\nb\n"), links=matrix, gateway="g", radio={})
    assert directed(network) == BOTH_WAYS


def test_a_matrix_with_more_rows_than_are_searched_for_a_header(write):
    size = 105
    rows = [
        ",".join([f"n{i}", *("80" if abs(i - j) == 1 else "" for j in range(size))])
        for i in range(size)
    ]
    path = write("\n".join([",".join(["dB", *(f"n{i}" for i in range(size))]), *rows]))
    network = load_network(path, gateway="n0", radio={})
    assert network.links == tuple((f"n{i}", f"n{i + 1}") for i in range(size - 1))


def test_a_matrix_may_be_the_second_sheet_of_a_workbook(tmp_path):
    book = openpyxl.Workbook()
    for row in (["Loss", "g", "a"], ["g", None, 81], ["a", 82]):
        book.active.append(row)
    sites = book.create_sheet("Sites")
    for row in (["id", "uplink"], ["g", 0], ["a", 77]):
        sites.append(row)
    book.save(path := tmp_path / "survey.xlsx")
    network = load_network(path, gateway="g", radio={})
    assert directed(network) == {"ga": 81, "ag": 82} and network.demands("uplink") == {"a": 77}


def test_a_link_of_a_matrix_must_work_both_ways(write):
    path = write("dB,g,a,b\ng,,80,80\na,80,,80\nb,101,80,\n")
    assert load_network(path, gateway="g", radio={}).links == (("g", "a"), ("a", "b"))


def test_a_matrix_that_does_not_say_what_it_holds_is_asked(write, advised):
    path = write(",g,a\ng,,-61\na,-62,\n")
    assert directed(advised("Pass ", path, *RADIO)) == {"ga": 81, "ag": 82}
    assert "numbers of the matrix" in " ".join(load_network(path, gateway="g").caveats)


def test_a_matrix_must_be_square_and_a_table_is_none(write, refusal):
    text = "dB,g,a,b\ng,,80,80\na,80,,80\nc,90,80,\n"
    assert 'row 4: the matrix has no column for "c"' in refusal(write(text), gateway="g")
    for text in ("id,x,y\nx,0,0\ny,5,5\n", "id,x,y\ng,1,2\n1,3,4\n2,5,6\n"):
        network = load_network(write(text), gateway=text[7], transmission_range=9)
        assert all(node.x is not None for node in network.nodes)


@pytest.mark.parametrize(
    ("header", "columns"),
    [
        ("Path loss (dB/km)", None),
        ("Path loss (0.1 dB)", None),
        ("Rx power (nW)", "signal=3"),
        ("Loss (%)", "path_loss=3"),
        ("loss_percent", "path_loss=3"),
    ],
)
def test_a_unit_that_is_not_known_as_a_whole_is_refused(write, refusal, header, columns):
    path = chain(write, header, 30, 45)
    assert "unknown unit" in refusal(path, gateway="g", radio={}, columns=columns)


def test_rsrp_is_not_taken_for_the_signal_unasked(write, refusal):
    sites = write("id,x,y\ng,0,0\na,90,0\nb,200,0\n", "places.csv")
    network = load_network(sites, links=chain(write, "RSRP (dBm)", -70, -78), gateway="g", radio={})
    assert "path_loss" not in network.radio and "RSRP" in str(network.caveats)
    matrix = write("RSRP (dBm),g,a\ng,,-70\na,-70,\n")
    assert "does not say what its numbers are" in refusal(matrix, gateway="g", radio={})


@pytest.mark.parametrize(
    "text", ["from,to,SNR\ng,a,0\na,b,7\n", "SNR,g,a,b\ng,,0,\na,0,,7\nb,,7,\n"]
)
def test_an_snr_of_0_db_is_a_reading(write, text):
    network = load_network(write(text), gateway="g", radio={"sinr_db": -3}, columns="snr=SNR")
    assert losses(network) == {"ag": 110, "ab": 103}


def test_a_matrix_gives_the_same_with_and_without_a_record_for_each_cell(write):
    path = write("dB,g,a,b,c\ng,0,81,108,-999\na,82,0,90,\nb,107,89 dB,0,70.5\nc,inf,,70.5,0\n")
    quick = load_network(path, gateway="g", radio={})
    slow = load_network(path, gateway="g", radio={}, link_filter="dB!=x")
    assert quick == slow and directed(quick) == BOTH_WAYS | {"bc": 70.5}


def test_a_large_matrix_stays_in_arrays_and_is_saved_whole(write, tmp_path, monkeypatch):
    monkeypatch.setattr("itcp_opt.core.rows._PACKED_FROM", 1)
    path = write("dB,g,a,b,c\ng,,81,108,150\na,82,,90,150\nb,107,89,,150\nc,150,150,150,\n")
    network = load_network(path, gateway="g", radio={}, drop_unreachable=True)
    assert directed(network) == BOTH_WAYS and not isinstance(network.radio["path_loss"], tuple)
    save_network(network, tmp_path / "n.json")
    assert load_network(tmp_path / "n.json") == network == load_network(to_networkx(network))


def test_a_matrix_past_the_limit_is_refused_before_its_rows_are_read(write, refusal, monkeypatch):
    monkeypatch.setattr("itcp_opt.core.limits.RADIO_NODES", 104)
    names = [f"n{i}" for i in range(105)]
    rows = [",".join([name, *["80"] * 105]) for name in names[:100]]
    path = write("\n".join([",".join(["dB", *names]), *rows, '"never closed']))
    assert "too many nodes for a matrix: the limit is 104" in refusal(path, gateway="n0", radio={})
