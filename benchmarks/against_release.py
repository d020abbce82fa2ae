"""The exact search beside that of an earlier commit, case by case in turns.

python benchmarks/against_release.py [--commit COMMIT] [--seed N] [--only TEXT] [NETWORK ...]
python benchmarks/against_release.py --cold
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
from measure import header, row, timed

ROOT = Path(__file__).parents[1]


def checkout(commit):
    """A folder with a commit's package and benchmarks; for None, this one."""
    if commit is None:
        return ROOT
    if not (folder := Path(tempfile.gettempdir(), f"itcp-opt-at-{commit}")).exists():
        archive = ["git", "archive", commit, "itcp_opt", "benchmarks"]
        with tarfile.open(fileobj=io.BytesIO(subprocess.check_output(archive, cwd=ROOT))) as packed:
            packed.extractall(folder, filter="data")
    return folder


@contextmanager
def runner(commit=None):
    """A function that runs a case in a warm process of a commit's code."""
    folder = checkout(commit)
    with subprocess.Popen(
        [sys.executable, folder / "benchmarks" / "cases.py"],
        env=os.environ | {"PYTHONPATH": str(folder)},
        cwd=folder,
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        text=True,
    ) as server:

        def run(case):
            print(json.dumps(case), file=server.stdin, flush=True)
            return json.loads(server.stdout.readline())

        yield run


def cold_seconds(commit, nodes, dofs, seed):
    """A newcomer's first `plan` and `check`, with no kernel compiled."""
    with tempfile.TemporaryDirectory() as folder:
        paths = {"PYTHONPATH": str(checkout(commit)), "NUMBA_CACHE_DIR": folder}

        def command(line):
            words = [sys.executable, "-m", "itcp_opt", *line.split()]
            subprocess.run(
                words, cwd=folder, env=os.environ | paths, check=True, capture_output=True
            )

        command(f"generate --nodes {nodes} --dofs {dofs} --seed {seed} -o net.json")
        lines = ("plan net.json -o plan.json", "check net.json plan.json")
        return sum(timed(command, line)[1] for line in lines)


def cold(commit, seed):
    header("Nodes", "K", "Then", "Now", "Ratio")
    for nodes, dofs in ((15, 2), (50, 3), (150, 3), (150, 2)):
        then, now = (cold_seconds(at, nodes, dofs, seed) for at in (commit, None))
        row(nodes, dofs, f"{then:.1f} s", f"{now:.1f} s", f"{now / then:.2f}")


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("files", nargs="*", type=os.path.abspath)
    parser.add_argument("--commit", default="8ea1532")
    parser.add_argument("--seed", type=int, default=9000)
    parser.add_argument("--only", default="", help="the groups whose name has this text")
    parser.add_argument("--cold", action="store_true", help="time a first run instead")
    given = parser.parse_args()
    if given.cold:
        cold(given.commit, given.seed)
        return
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
    print(
        "\nPeak memory, then and now:", *(f"{last['megabytes']:.0f} MB" for last in results[-1][1])
    )


if __name__ == "__main__":
    main()
