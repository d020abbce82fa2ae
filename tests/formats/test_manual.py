"""The examples and the limits in docs/formats.md are true."""

import json
import re
import shlex
from pathlib import Path

from itcp_opt.core import limits
from itcp_opt.formats.load import load_network
from itcp_opt.formats.readers import table
from itcp_opt.formats.text import files

PAGE = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")


def test_every_example_runs(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    for info, body in re.findall(r"^```(.+?)\n(.*?)^```$", PAGE, re.MULTILINE | re.DOTALL):
        if title := re.search(r'title="(.+)"', info):
            Path(title[1]).write_text(body, encoding="utf-8")
        elif info == "python":
            exec(body, {})
        else:
            for line in body.splitlines():
                outcome = cli(*shlex.split(line)[1:])
                assert outcome.code == 0, (line, outcome.err)
    assert load_network("by-survey.json").links == (("bs", "mill"), ("mill", "ford"))
    assert len(json.loads(Path("plan.geojson").read_text())["features"]) == 5
    assert Path("schedule.csv").read_text(encoding="utf-8-sig").startswith("direction,entry,")


def test_the_limits_are_those_of_the_program():
    stated = re.findall(r"\| ([\d,]+)(?: MB)? \|", PAGE.partition("## Limits")[2])
    assert [int(number.replace(",", "")) for number in stated] == [
        limits.NODES,
        limits.RADIO_NODES,
        table.SITE_ROWS,
        limits.LINKS,
        limits.INTERFERING_PAIRS,
        limits.MINISLOTS,
        limits.DEMAND,
        limits.DOFS,
        files.FILE_BYTES // 10**6,
        files.VALUES,
        files.NESTING,
    ]
