"""The flags that all studies share reach the command, and the study."""

from pathlib import Path

from typer import Typer
from typer.testing import CliRunner

from cosim.cli.study_flags import StudyFlags, watched, with_study_flags


def invoke(study, line):
    app = Typer()
    app.command()(with_study_flags(study))
    return CliRunner().invoke(app, line.split()).exit_code


def test_every_flag_is_passed_on():
    seen = []

    def study(flags: StudyFlags, path: str, runs: int = 1):
        with watched("Trying", flags) as options:
            del options["watch"]
            seen.extend([path, runs, flags.sets, flags.seed, flags.json, options])

    line = "a.toml --runs 2 --workers 3 --scheduler s --out o --set k=1 --seed 4 --force --json"
    assert invoke(study, line) == 0
    options = {"out": Path("o"), "force": True, "workers": 3, "scheduler": "s"}
    assert seen == ["a.toml", 2, ["k=1"], 4, True, options]


def test_a_study_without_a_scenario_takes_no_overrides():
    def study(flags: StudyFlags):
        pass

    assert [invoke(study, line) for line in ("--force", "--seed 1", "--set k=1")] == [0, 2, 2]
