"""The command line speaks of what the user asked for, and of nothing else."""

import subprocess
import sys

from cosim.cli.commands import COMMANDS
from tests.support import case, cli, fleet, scratch, write

SMALL = case({"fleet": fleet(2, {})}, hours=1)


def test_help_lists_each_command_once_under_its_purpose_and_cuts_no_line():
    text = cli("--help").stdout
    groups = [part.splitlines() for part in text.partition("Options:")[2].split("\n\n")[1:]]
    names = {heading: [line.split()[0] for line in lines] for heading, *lines in groups}
    assert [name for group in names.values() for name in group] == [*COMMANDS]
    assert "benchmark" in names["Judge controllers:"]
    assert "...\n" not in text.partition("Options:")[2]


def test_a_comparison_without_the_bound_does_not_speak_of_it():
    line = ("compare", write(SMALL), "--controllers", "idle", "--workers", "0")
    assert "Above" in cli(*line, "--out", scratch() / "with").stdout
    without = cli(*line, "--no-bound", "--out", scratch() / "without").stdout
    assert "Adjusted" in without
    assert "Above" not in without


def test_a_bad_file_of_records_is_blamed_on_its_own_flag():
    told = cli("stress", write(SMALL), "--recorded", scratch() / "absent.csv", expect=2).stderr
    assert told.startswith("error: --recorded: ")


def test_help_imports_no_heavy_library():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "cosim", "--help"],
        capture_output=True,
        text=True,
    )
    assert "typer" in done.stderr
    assert not [name for name in ("pydantic", "numpy", "pyomo") if name in done.stderr]
