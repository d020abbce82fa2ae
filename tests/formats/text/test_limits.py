"""Input past a limit is refused in words, and XML entities are never expanded."""

import gzip
import io
import tracemalloc
import zipfile

import pytest

from itcp_opt.core import limits
from itcp_opt.formats.load import load_network
from itcp_opt.formats.text import files
from tests.formats.samples import SITES, VALLEY, WRITERS, as_xlsx, kml, placemark, zipped


@pytest.mark.parametrize(
    "pack", [bytes, gzip.compress, lambda data: zipped({"doc.kml": data})], ids=["raw", "gz", "zip"]
)
def test_an_oversized_file_is_refused_without_holding_it(write, refusal, monkeypatch, pack):
    monkeypatch.setattr(files, "FILE_BYTES", 15_000_000)
    path = write(pack(b" " * 16_000_000))
    tracemalloc.start()
    message = refusal(path)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert "the limit is 15 MB after unzipping" in message
    assert peak < 8_000_000


@pytest.mark.parametrize("depth", [files.NESTING + 1, 100_000])
def test_deep_nesting(write, refusal, depth):
    assert "nested too deeply" in refusal(write("[" * depth + "]" * depth, "deep.json"))
    folders = kml("<Folder>" * depth + "</Folder>" * depth)
    assert "nested too deeply" in refusal(write(folders, "deep.kml"))


def test_a_document_that_holds_itself(refusal):
    document = {"nodes": []}
    document["nodes"] += [document, document]
    assert "nested too deeply" in refusal(document)


@pytest.mark.parametrize("name", WRITERS)
def test_too_many_values_nodes_or_links(write, refusal, monkeypatch, name):
    path = write(WRITERS[name](VALLEY), name)
    for module, limit, most in ((limits, "LINKS", 2), (limits, "NODES", 3), (files, "VALUES", 9)):
        monkeypatch.setattr(module, limit, most)
        assert f"the limit is {most}" in refusal(path)


def test_a_filter_can_pick_from_a_table_with_too_many_sites(write, refusal, monkeypatch):
    monkeypatch.setattr(limits, "NODES", 3)
    assert "too many nodes" in refusal(write(SITES))
    assert len(load_network(write(SITES), node_filter="role=gateway").nodes) == 1


def test_too_many_pairs(write, refusal, monkeypatch):
    monkeypatch.setattr(limits, "INTERFERING_PAIRS", 5)
    assert "too many interfering pairs" in refusal(write(SITES), transmission_range=2000)
    monkeypatch.setattr(limits, "LINKS", 5)
    assert "lower --transmission-range" in refusal(write(SITES), transmission_range=2000)


def test_entities_are_not_expanded(write, refusal):
    inside = '<!DOCTYPE kml [<!ENTITY e "mill">]>'
    outside = f'<!DOCTYPE kml [<!ENTITY e SYSTEM "{write("mill", "other.txt").as_uri()}">]>'
    body = placemark("NAME", "Point", "1,2").replace("NAME", "&e;")
    for doctype in (inside, outside):
        text = f"{doctype}<kml>{body}</kml>"
        assert "never expanded" in refusal(write(text, "map.kml"))
        assert "never expanded" in refusal(write(zipped({"doc.kml": text}), "map.kmz"))
        assert "never expanded" in refusal(write(f"{doctype}<graphml/>", "g.graphml"))

    book = zipfile.ZipFile(io.BytesIO(as_xlsx(VALLEY)))
    members = {name: book.read(name) for name in book.namelist()}
    sheet = "xl/worksheets/sheet1.xml"
    members[sheet] = inside.encode() + members[sheet].replace(b">mill<", b">&e;<")
    assert "never expanded" in refusal(write(zipped(members), "sites.xlsx"))
