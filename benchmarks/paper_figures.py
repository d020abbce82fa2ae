"""Refresh the figures and the tables of docs/paper.md.

Run `python benchmarks/paper_figures.py paper.sqlite`. The study runs into that store first, or
resumes there.
"""

import csv
import re
import sys
import tempfile
from pathlib import Path
from statistics import fmean

import numpy as np
from PIL import Image

import itcp_opt
from itcp_opt.harness.statistics import Estimate
from itcp_opt.visuals.report.cells import estimate_text, interval_text

DOCS = Path(__file__).parents[1] / "docs"
OURS = "itcp + greedy"
MEASURES = {"throughput": "Throughput", "min_ratio": "Minimum ratio", "jain_index": "Jain's index"}
#: By figure and baseline: the gains in percent that Section VII states, in the order of MEASURES.
STATED = {
    (3, "bfs + greedy"): (3, 21, 15),
    (3, "mst + greedy"): (140, 120, 10),
    (6, "bfs + first-fit"): (154, 446, 177),
}


def records(report: Path, figure: int, table: str) -> list[dict[str, str]]:
    (path,) = report.glob(f"tables/*-figure-{figure}-*-{table}.csv")
    return list(csv.DictReader(path.read_text(encoding="utf-8").splitlines()))


def estimate(record: dict[str, str], key: str) -> Estimate:
    low, high = (record.get(f"{key}_{end}") for end in ("low", "high"))
    value = float(record.get(key, 0))
    return Estimate(value, float(low), float(high)) if low and high else Estimate(value)


def gains(report: Path) -> list[str]:
    lines = ["| Over | Measure | Paper | Here | Here, size by size |", "|---|---|--:|--:|--:|"]
    for (figure, baseline), stated in STATED.items():
        (pooled,) = (r for r in records(report, figure, "gains") if r["over"] == baseline)
        means = records(report, figure, "means")
        for (key, title), claim in zip(MEASURES.items(), stated, strict=True):
            ours, theirs = (
                [float(r[key]) for r in means if r["method"] == m] for m in (OURS, baseline)
            )
            by_size = "unbounded"
            if all(theirs):
                by_size = f"{fmean(a / b - 1 for a, b in zip(ours, theirs, strict=True)):.0%}"
            here = estimate_text(estimate(pooled, f"{key}_gain"), ".0%")
            lines.append(f"| `{baseline}` | {title} | {claim}% | {here} | {by_size} |")
    return lines


def gaps(report: Path) -> list[str]:
    lines = [
        "| Method | Optimal on its tree | Mean gap | Largest gap | Mean joint gap | Invalid |",
        "|---|--:|--:|--:|--:|--:|",
    ]
    shown = {5: (OURS, "itcp + exact", "joint + exact"), 4: ("itcp + special-printed",)}
    for figure, methods in shown.items():
        for row in (r for r in records(report, figure, "gaps") if r["method"] in methods):
            runs = int(row["mean_gap_runs"])
            cells = [f"{float(row['share_without_gap']) * runs:.0f} of {runs}"]
            for key in ("mean_gap", "largest_gap", "mean_joint_gap"):
                ends = dict.fromkeys(row[f"{key}_{end}"] for end in ("least", "most"))
                text = " to ".join(f"{float(end):.1%}" for end in ends)
                cells.append(text + interval_text(estimate(row, key)))
            lines.append(f"| `{row['method']}` | {' | '.join(cells)} | {row['no_answer']} |")
    return lines


def rule(folder: Path) -> list[str]:
    """What the rule of fewest hops costs, on 20 networks of each size and placement."""
    lines = [
        "| Placement | Networks | Better with detours | Mean gain | Largest gain | Proved |",
        "|---|--:|--:|--:|--:|--:|",
    ]
    for placement, least in (("grown", 25), ("uniform", 100)):
        study = {"nodes": list(range(least, 151, 25)), "seeds": 20, "placement": placement}
        study |= {"trees": ["joint", "any"], "schedulers": "exact", "time_limit": 10}
        runs = itcp_opt.load_results(itcp_opt.study(study, folder / f"{placement}.sqlite").store)
        ratios = runs.pivot(index="network_name", columns="tree", values="ratio")
        gains, proved = (
            ratios["any"] / ratios["joint"] - 1,
            runs[runs.tree == "any"].status == "optimal",
        )
        cells = (
            len(gains),
            (gains > 0).sum(),
            f"{gains.mean():.1%}",
            f"{gains.max():.0%}",
            proved.sum(),
        )
        lines.append(f"| `{placement}` | {' | '.join(map(str, cells))} |")
    return lines


def copy_figures(report: Path) -> None:
    """The three panels in a row. With a palette of 128 colours, that takes a third of the space."""
    (folder := DOCS / "img" / "paper").mkdir(parents=True, exist_ok=True)
    for figure in (3, 4, 5, 6):
        names = (f"figures/*-figure-{figure}-*-panel-{k.replace('_', '-')}.png" for k in MEASURES)
        panels = [np.array(Image.open(next(report.glob(name))).convert("RGB")) for name in names]
        small = Image.fromarray(np.hstack(panels)).quantize(128, Image.Quantize.MAXCOVERAGE)
        small.save(folder / f"figure-{figure}.png", optimize=True)


def main() -> None:
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    if not (result := itcp_opt.study("paper", sys.argv[1])).consistent:
        sys.exit(str(result))
    page = (DOCS / "paper.md").read_text(encoding="utf-8")
    with tempfile.TemporaryDirectory() as folder:
        report = itcp_opt.report(result.store, folder, y=list(MEASURES)).parent
        copy_figures(report)
        for header, *rows in (gains(report), gaps(report), rule(Path(folder))):
            old = re.compile(rf"^{re.escape(header)}\n(\|.*\n)*", re.MULTILINE)
            page, found = old.subn("\n".join([header, *rows, ""]), page)
            if found != 1:
                sys.exit(f"docs/paper.md has no table that begins {header}")
    (DOCS / "paper.md").write_text(page, encoding="utf-8")


if __name__ == "__main__":
    main()
