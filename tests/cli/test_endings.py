"""No input is lost, and a run that cannot go on ends with a message and its exit code."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest

VALLEY = Path(__file__).parents[2] / "examples" / "valley.json"
COMMAND = [sys.executable, "-m", "itcp_opt"]
on_linux = pytest.mark.skipif(sys.platform != "linux", reason="it needs /dev/full and signals")


@pytest.mark.parametrize(
    "words",
    [
        "plan net.json -o net.json",
        "plan net.json -o alias.json",
        "plan net.json --links links.csv -o ./links.csv",
        "plan net.json --links links.svg --plot links.svg",
        "plan net.json --scheduler ilp+mine:cut -o mine.py",
        "dof net.json --links links.svg --link a b --plot links.svg",
        "view net.json plan.json -o plan.json",
        "convert net.json -o net.json",
        "export net.json --links links.csv --problem usp -o links.csv",
        "solution net.json plan.json --problem usp -o plan.json",
        "hunt --scheduler mine:f -o mine.py",
        "hunt --scheduler ilp=mine:f -o mine.py",
        "study mine.toml -o mine.toml",
        "report plan.json -o plan.json",
    ],
)
def test_no_command_writes_over_its_input(cli, tmp_path, monkeypatch, words):
    monkeypatch.chdir(tmp_path)
    shutil.copy(VALLEY, "net.json")
    Path("alias.json").symlink_to("net.json")
    for name in ("links.csv", "links.svg", "plan.json", "mine.py", "mine.toml"):
        Path(name).write_text("precious")
    before = {file: file.read_bytes() for file in tmp_path.iterdir()}
    outcome = cli(*words.split())
    assert outcome.code == 2 and "this command reads it" in outcome.err
    assert {file: file.read_bytes() for file in tmp_path.iterdir()} == before


def test_an_earlier_output_is_replaced_but_two_outputs_cannot_share_a_file(cli, tmp_path):
    (output := tmp_path / "out.svg").write_text("old")
    assert "the same file" in cli("plan", VALLEY, "-o", output, "--plot", output).err
    assert cli("convert", VALLEY, "-o", output).code == 0 and output.read_text() != "old"


@on_linux
@pytest.mark.parametrize("words", [["--version"], ["convert", VALLEY, "--json"]])
def test_output_to_a_full_disk_is_one_error(words):
    with Path("/dev/full").open("w") as full:
        done = subprocess.run([*COMMAND, *words], stdout=full, stderr=subprocess.PIPE, text=True)
    (message,) = done.stderr.splitlines()
    assert done.returncode == 2 and message.startswith("error: ") and "No space left" in message


@on_linux
@pytest.mark.parametrize("words", [["--version"], ["--help"]], ids=["buffered", "flushed"])
def test_output_that_nobody_reads_ends_quietly(words):
    reader, writer = os.pipe()
    os.close(reader)
    done = subprocess.run([*COMMAND, *words], stdout=writer, stderr=subprocess.PIPE)
    os.close(writer)
    assert (done.returncode, done.stderr) == (141, b"")


@on_linux
@pytest.mark.parametrize("module", ["typer", "numpy"])
def test_ctrl_c_while_a_library_loads_is_a_message(module):
    program = f"""
import signal, sys
from itcp_opt.__main__ import main
signal.signal(signal.SIGINT, signal.default_int_handler)
def press(event, details):
    if event == "import" and details[0].startswith("{module}."):
        signal.raise_signal(signal.SIGINT)
sys.addaudithook(press)
main()
"""
    command = [sys.executable, "-c", program, "plan", VALLEY]
    done = subprocess.run(command, capture_output=True, text=True)
    assert (done.returncode, done.stdout, done.stderr) == (130, "", "Interrupted.\n")
