"""Refresh the table of "A study of solvers" in docs/solvers.md.

Run `python benchmarks/solver_table.py solvers.sqlite` on an idle machine. The study `solvers` runs
into that store first, on one worker, or resumes there.
"""

import csv
import re
import sys
import tempfile
from collections import defaultdict
from pathlib import Path

import itcp_opt

PAGE = Path(__file__).parents[1] / "docs" / "solvers.md"
PROBLEMS = ("Slot by slot", "Covering", "Tree and schedule")
SOLVERS = {"cpsat": "CP-SAT", "highs": "HiGHS", "cbc": "CBC", "scip": "SCIP"}
OURS = "The toolkit's search"
HEADING = "Proved; mean time"
WITH_RANK_ROWS = "The same with [rank rows](../models/slots.md#rank-rows)"


def seconds(text: str) -> str:
    return f"{float(text):.{1 if float(text) >= 1 else 2}f} s" if text else "-"


def table(report: Path) -> str:
    columns, lines = [OURS, *SOLVERS.values()], defaultdict(dict)
    for problem, path in zip(PROBLEMS, sorted(report.glob("tables/*-solvers.csv")), strict=True):
        models = path.with_name(path.name.replace("-solvers.csv", "-models.csv"))
        plain = lines[f"{problem}, {len(models.read_text('utf-8').splitlines()) - 1} models"]
        for record in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
            name = next((name for key, name in SOLVERS.items() if key in record["method"]), OURS)
            line = lines[WITH_RANK_ROWS] if "+rank" in record["method"] else plain
            line[name] = f"{record['proved']}; {seconds(record['seconds'])}"
    rows = [[title, *(line.get(name, "") for name in columns)] for title, line in lines.items()]
    rule = ["---", *["--:"] * len(columns)]
    return "".join(f"| {' | '.join(row)} |\n" for row in ([HEADING, *columns], rule, *rows))


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    result = itcp_opt.study("solvers", sys.argv[1], workers=1)
    with tempfile.TemporaryDirectory() as folder:
        new = table(itcp_opt.report(result.store, folder).parent)
    old = re.compile(rf"^\| {HEADING}.*\n(\|.*\n)*", re.MULTILINE)
    PAGE.write_text(old.sub(new, PAGE.read_text(encoding="utf-8")), encoding="utf-8")
    print(
        new, f"Wrong answers: {len(result.wrong_answers)}. Failed checks: {len(result.failures)}."
    )


if __name__ == "__main__":
    main()
