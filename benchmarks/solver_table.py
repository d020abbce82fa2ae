"""Refresh the table of "A study of solvers" in docs/solvers.md.

Run `python benchmarks/solver_table.py solvers.sqlite` on an idle machine. The study `solvers` runs
into that store first, on one worker, or resumes there.
"""

import csv
import re
import sys
import tempfile
from pathlib import Path

import itcp_opt

PAGE = Path(__file__).parents[1] / "docs" / "solvers.md"
PROBLEMS = ("Slot by slot", "Covering", "Tree and schedule")
SOLVERS = {"cpsat": "CP-SAT", "highs": "HiGHS", "cbc": "CBC", "scip": "SCIP"}
OURS = "The toolkit's search"


def seconds(text: str) -> str:
    return f"{float(text):.{1 if float(text) >= 1 else 2}f} s" if text else "-"


def table(report: Path) -> str:
    header, lines = ["Method"], {name: [name] for name in (OURS, *SOLVERS.values())}
    for problem, path in zip(PROBLEMS, sorted(report.glob("tables/*-solvers.csv")), strict=True):
        for record in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
            name = next((name for key, name in SOLVERS.items() if key in record["method"]), OURS)
            times = map(seconds, (record["seconds"], record["mean_primal_integral"]))
            lines[name].append(", ".join([record["proved"], *times]))
            if name == OURS:
                print(f"{problem}: integrals of {record['mean_primal_integral_runs']} models")
        models = path.with_name(path.name.replace("-solvers.csv", "-models.csv"))
        header.append(f"{problem}, {len(models.read_text('utf-8').splitlines()) - 1} models")
    head, *rows = (f"| {' | '.join(cells)} |\n" for cells in (header, *lines.values()))
    return "".join([head, "|---|--:|--:|--:|\n", *rows])


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    result = itcp_opt.study("solvers", sys.argv[1], workers=1)
    with tempfile.TemporaryDirectory() as folder:
        new = table(itcp_opt.report(result.store, folder).parent)
    old = re.compile(r"^\| Method \| Slot by slot.*\n(\|.*\n)*", re.MULTILINE)
    PAGE.write_text(old.sub(new, PAGE.read_text(encoding="utf-8")), encoding="utf-8")
    print(
        new, f"Wrong answers: {len(result.wrong_answers)}. Failed checks: {len(result.failures)}."
    )


if __name__ == "__main__":
    main()
