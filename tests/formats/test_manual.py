"""The quantities and the limits in docs/formats.md are true."""

import re
from pathlib import Path

from itcp_opt.core import limits
from itcp_opt.formats.readers import listing, table
from itcp_opt.formats.readers.units import LENGTH, MBPS, QUANTITIES, listed
from itcp_opt.formats.text import files

PAGE = (Path(__file__).parents[2] / "docs" / "formats.md").read_text(encoding="utf-8")


def test_the_table_of_quantities_is_that_of_the_program():
    section = PAGE.partition("## Two rules")[2].partition("## Options")[0]
    rows = [line.split(" | ") for line in section.splitlines() if "`" in line and line[0] == "|"]
    stated = {role: row for row in rows for role in re.findall(r"`(\w+)`", row[1])}
    assert stated.keys() == QUANTITIES.keys()
    for role, quantity in QUANTITIES.items():
        name, _, units, *rest = stated[role]
        assert name == f"| {quantity.name}"
        assert quantity is LENGTH or rest[0].startswith(quantity.range)
        if quantity.usual is not MBPS:
            assert units.replace("*", "") == listed(quantity.units)


def test_the_limits_are_those_of_the_program():
    stated = re.findall(r"\| ([\d,]+)(?: MB)? \|", PAGE.partition("## Limits")[2])
    assert [int(number.replace(",", "")) for number in stated] == [
        limits.NODES,
        limits.RADIO_NODES,
        listing.MATRIX_RECORDS,
        table.SITE_ROWS,
        limits.LINKS,
        limits.CHANNELS,
        limits.NODE_CHANNELS,
        limits.MCS_ROWS,
        limits.POWER_LEVELS,
        limits.TRANSMISSIONS,
        limits.INTERFERING_PAIRS,
        limits.MINISLOTS,
        limits.DEMAND,
        limits.DOFS,
        limits.PRIORITY,
        files.FILE_BYTES // 10**6,
        files.VALUES,
        files.NESTING,
    ]
