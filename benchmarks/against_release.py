"""The exact search beside that of an earlier commit, case by case in turns.

python benchmarks/against_release.py [--commit COMMIT] [--seed N] [--only TEXT] [NETWORK ...]
"""

import argparse
import io
import json
import os
import subprocess
import sys
import tarfile
import tempfile
from contextlib import contextmanager
from pathlib import Path

from cases import by_group, cases, summary
from measure import header, row

ROOT = Path(__file__).parents[1]


@contextmanager
def runner(commit=None):
    """A function that runs a case in a warm process of a commit's code."""
    folder = ROOT
    if commit and not (folder := Path(tempfile.gettempdir(), f"itcp-opt-{commit}")).exists():
        packed = subprocess.check_output(["git", "archive", commit, "itcp_opt"], cwd=ROOT)
        with tarfile.open(fileobj=io.BytesIO(packed)) as archive:
            archive.extractall(folder, filter="data")
    with subprocess.Popen(
        [sys.executable, ROOT / "benchmarks" / "cases.py"],
        env=os.environ | {"PYTHONPATH": str(folder)},
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as server:

        def run(case):
            print(json.dumps(case), file=server.stdin, flush=True)
            return json.loads(server.stdout.readline())

        yield run


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*")
    parser.add_argument("--commit", default="4eac3a0")
    parser.add_argument("--seed", type=int, default=9000)
    parser.add_argument("--only", default="", help="the groups whose name has this text")
    given = parser.parse_args()
    chosen = [case for case in cases(given.seed, given.files) if given.only in case.group]
    with runner(given.commit) as before, runner() as now:
        results = [(case, (before(case), now(case))) for case in chosen]
    header("Runs", "Of", "Proved, then and now", "Verified", "Mean gap", "Time", "Ratio")
    for group, pairs in by_group(results).items():
        sides = [*zip(*pairs, strict=True)]
        proved, gaps, times = zip(*map(summary, sides), strict=True)
        verified = [sum(result["verified"] for result in side) for side in sides]
        columns = (proved, "{}"), (verified, "{}"), (gaps, "{:.2%}"), (times, "{:.2f} s")
        cells = (", ".join(map(form.format, values)) for values, form in columns)
        row(group, len(pairs), *cells, f"{times[1] / times[0]:.2f}")


if __name__ == "__main__":
    main()
