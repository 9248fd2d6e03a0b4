"""Tries cosim with the lowest libraries that it allows, and on the newest Python to be had.

Run it with the Python of an environment that has the `dev` extra.
"""

import os
import re
import shutil
import subprocess
import sys
from collections.abc import Iterator
from itertools import zip_longest
from pathlib import Path
from tempfile import TemporaryDirectory

from main_commands import check_commands, cosim

CHECKOUT = Path(__file__).resolve().parent.parent
SAME_LOGS = {
    "paper": "--controller mpc --set simulation.hours=336",
    "depot": "",
}


def failure_of(*command: str | Path) -> str:
    """Why a command failed, or nothing if it did not."""
    try:
        done = subprocess.run(command, cwd=CHECKOUT, capture_output=True, text=True, timeout=300)
    except (OSError, subprocess.TimeoutExpired) as error:
        return str(error)
    return f"exit {done.returncode}: {done.stderr}" if done.returncode else ""


def install(python: Path, environment: Path, resolution: str) -> str:
    """Wheels only: a library that must be compiled does not yet support that Python."""
    uv = sys.executable, "-m", "uv", "--quiet"
    into = *uv, "pip", "install", "--python", environment
    libraries = "-r", "pyproject.toml", "--extra=gym", "--extra=dask", "--extra=modbus"
    return (
        failure_of(*uv, "venv", "--python", python, environment)
        or failure_of(*into, "--only-binary", ":all:", "--resolution", resolution, *libraries)
        or failure_of(*into, "--no-deps", "--reinstall", ".")
    )


def minor_version(python: Path) -> int:
    """0 for what does not start, such as the shim of a version that pyenv has not selected."""
    try:
        answer = subprocess.run([python, "--version"], capture_output=True, text=True).stdout
    except OSError:
        return 0
    return int(found[1]) if (found := re.match(r"Python 3\.(\d+)", answer)) else 0


def newer_pythons(scratch: Path) -> Iterator[Path]:
    """Those newer than this one, newest first: from conda-forge, then from PATH and pyenv."""
    pyenv = Path(os.environ.get("PYENV_ROOT", Path.home() / ".pyenv"))
    folders = [*map(Path, os.get_exec_path()), *pyenv.glob("versions/*/bin")]
    paths = (path for folder in folders for path in folder.glob("python3.*"))
    local = {minor_version(path): path for path in paths if path.suffix[1:].isdigit()}
    best, below = max([sys.version_info.minor, *local]), 99
    while shutil.which("micromamba") and below > best + 1:
        prefix, wanted = scratch / f"below-{below}", f"python>=3.{best + 1},<3.{below}.0a0"
        channel = "--override-channels", "-c", "conda-forge"
        if failure := failure_of("micromamba", "create", "-qy", "-p", prefix, *channel, wanted):
            print(f"conda-forge gave no {wanted}: {failure}")
            break
        below = minor_version(prefix / "bin/python")
        yield prefix / "bin/python"
    yield from (local[m] for m in sorted(local, reverse=True) if m > sys.version_info.minor)


def check_same_logs(other: Path, folder: Path) -> None:
    for name, flags in SAME_LOGS.items():
        scenario = folder / f"same-{name}"
        cosim(other, f"init {name} {scenario.name}", folder)
        logs = []
        for python, out in ((Path(sys.executable), "default"), (other, "newest")):
            cosim(python, f"run {name}.toml {flags} --out {out}", scenario)
            logs.append((scenario / out / "events.jsonl").read_bytes().splitlines(keepends=True))
        for number, (ours, theirs) in enumerate(zip_longest(*logs), start=1):
            if ours != theirs:
                raise SystemExit(f"{name}: the logs differ at line {number}:\n{ours}\n{theirs}")


def check_lowest(scratch: Path) -> None:
    if failure := install(Path(sys.executable), scratch / "lowest", "lowest-direct"):
        raise SystemExit(f"The lowest versions do not install: {failure}")
    check_commands(scratch / "lowest/bin/python", scratch / "lowest-runs")
    print("The main commands work with the lowest versions.")


def check_newest(scratch: Path) -> None:
    for python in newer_pythons(scratch):
        name = f"3.{minor_version(python)}"
        if failure := install(python, scratch / name, "highest"):
            print(f"Passing over Python {name}, where the libraries do not install: {failure}")
            continue
        check_commands(scratch / name / "bin/python", scratch / "newest-runs")
        print(f"The main commands work on Python {name}.")
        check_same_logs(scratch / name / "bin/python", scratch / "newest-runs")
        print(f"The logs are equal on Python {name} and 3.{sys.version_info.minor}.")
        return
    print("SKIPPED: there is no newer Python on which the libraries install.")


if __name__ == "__main__":
    with TemporaryDirectory() as temporary:
        check_lowest(Path(temporary))
        check_newest(Path(temporary))
