"""Files that are not stores, stores from the future, and two writers."""

import sqlite3
from contextlib import closing
from pathlib import PureWindowsPath

import pytest

import itcp_opt
from itcp_opt.harness.study import worker
from itcp_opt.harness.study.store import _uri, reading, writing
from tests.harness.study.samples import count, query, row, start


@pytest.fixture
def study(tmp_path):
    (tmp_path / "s.toml").write_text("nodes = 2\nseeds = 1")
    return tmp_path / "s.toml"


def newer(path):
    with writing(path):
        pass
    query(path, "PRAGMA user_version = 6")


def cut_short(path):
    with writing(path):
        pass
    path.write_bytes(path.read_bytes()[:5000])


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (newer, "format version 6, newer than version 5"),
        (cut_short, "it is damaged"),
        (lambda path: path.write_text("nodes = 5\n" * 50), "it is not a store"),
        (lambda path: path.write_text("x"), "it is not a store"),
        (lambda path: query(path, "CREATE TABLE runs (x)"), "another program's database"),
    ],
)
def test_a_file_that_cannot_be_used_is_refused_and_left_alone(cli, study, make, message):
    make(store := study.with_name("out.sqlite"))
    before = store.read_bytes()
    for command in (("study", study, "-o", store), ("report", store, "-o", study.parent / "r")):
        outcome = cli(*command)
        assert outcome.code == 2
        assert message in outcome.err
    assert store.read_bytes() == before
    assert {path.name for path in study.parent.iterdir()} == {"s.toml", "out.sqlite"}


def test_paths_that_cannot_be_stores(cli, study, tmp_path):
    assert "it is a folder" in cli("study", study, "-o", tmp_path).err
    assert "there is no folder" in cli("study", study, "-o", tmp_path / "lost/out.sqlite").err
    assert "there is no store" in cli("report", tmp_path / "lost.sqlite", "-o", tmp_path).err


def test_a_second_writer_is_turned_away_while_readers_are_not(study, tmp_path):
    store, link = tmp_path / "odd ?#% name.sqlite", tmp_path / "link.sqlite"
    link.symlink_to(store)
    with writing(store) as first:
        second = start("study", study, "-o", link)
        assert "another study is writing to" in second.communicate()[1]
        assert second.returncode == 2
        first.add(row("itcp + exact", "1", "1"))
        with reading(store) as reader:
            assert reader.contents().others == 1
    with writing(link):
        assert count(store) == 1


def test_a_reader_with_a_half_read_cursor_holds_up_no_commit(tmp_path):
    with writing(path := tmp_path / "s.sqlite") as store, closing(sqlite3.connect(path)) as reader:
        for name in "abc":
            store.add(row("itcp + exact", "1", "1", network=name))
        cursor = reader.execute("SELECT key FROM runs")
        assert cursor.fetchone()
        store.add(row("itcp + exact", "1", "1", network="d"))
        assert count(path) == 4 and len(cursor.fetchall()) == 2
    assert [file.name for file in tmp_path.iterdir()] == ["s.sqlite"]


def test_no_wait_for_the_workers_is_endless(tmp_path, monkeypatch, in_process):
    """On Windows, Ctrl-C could not end one."""
    timeouts, wait = [], worker.wait

    def watched(futures, timeout=None, *more):
        timeouts.append(timeout)
        return wait(futures, timeout, *more)

    monkeypatch.setattr(worker, "wait", watched)
    itcp_opt.study({"nodes": 2, "seeds": 1}, tmp_path / "s.sqlite", workers=1)
    assert timeouts and all(0 < timeout <= 1 for timeout in timeouts)


def test_a_windows_share_stays_in_the_path_of_the_address(tmp_path):
    assert _uri(PureWindowsPath(r"\\server\share\a b.db")) == "file:////server/share/a%20b.db"
    assert _uri(PureWindowsPath(r"C:\a.db")) == "file:///C:/a.db"
    with writing(f"/{tmp_path}/a?b#c%.sqlite"), reading(f"/{tmp_path}/a?b#c%.sqlite") as store:
        assert store.contents().records == []
