"""Runs the main commands of an installed cosim, as a user would."""

import json
import os
import shlex
import shutil
import socket
import subprocess
from pathlib import Path

from playwright.sync_api import sync_playwright

COMMANDS = (
    "init depot .",
    "check depot.toml",
    "run depot.toml --out depot --strict",
    "audit depot",
    "explain depot --at 14:00",
    "log depot --event trip.departed --to 06:00",
    "log depot --sql 'select event, count(*) from events group by all'",
    "report depot",
    "series data/germany_2015.csv --column price_per_mwh",
    "timetable data/depot_trips.csv --date 2026-03-02",
    "fit records.csv",
    "init depot_to_size .",
    "size depot_to_size.toml --set simulation.hours=24 --out size",
    "init modbus modbus",
    "init paper paper",
    "bound paper/paper.toml",
    "stress paper/paper.toml --runs 2 --workers 2 --out stress",
    "report stress",
    "benchmark --runs 1 --out benchmark",
)
RECORDS = "scheduled start,scheduled end,actual start,actual end\n" + "".join(
    f"06:{n:02},07:{n:02},06:{n:02},07:{n + n % 7:02}\n" for n in range(30)
)
LIBRARY = """
import cosim, structlog
from cosim.gym import MicrogridEnv
from gymnasium.utils.env_checker import check_env

check_env(MicrogridEnv(truncate=True), skip_render_check=True)
capture = structlog.testing.LogCapture()
run = cosim.run("paper/paper.toml", processors=[capture])
assert len(capture.entries) == len(run.events) > len(run.periods) > 0
"""


def output_of(program: Path, arguments: list[str], folder: Path) -> str:
    """Without `PYTHONPATH`, so that what runs is what was installed."""
    environment = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    command = [str(program), *arguments]
    done = subprocess.run(
        command, cwd=folder, env=environment, capture_output=True, text=True, timeout=600
    )
    if done.returncode or "Traceback" in done.stderr:
        raise SystemExit(f"{shlex.join(command)} failed:\n{done.stdout}{done.stderr}")
    return done.stdout


def cosim(python: Path, command: str, folder: Path) -> str:
    return output_of(python.with_name("cosim"), shlex.split(command), folder)


def check_commands(python: Path, folder: Path) -> None:
    folder.mkdir()
    (folder / "records.csv").write_text(RECORDS)
    for command in ("schema", "schema --protocol"):
        assert json.loads(cosim(python, command, folder))["$defs"], command
    for command in COMMANDS:
        cosim(python, command, folder)
    output_of(python, ["-c", LIBRARY], folder)
    check_modbus(python, folder / "modbus")
    for name in ("depot", "size", "stress", "benchmark"):
        check_report(folder / name / "report.html")


def check_modbus(python: Path, folder: Path) -> None:
    """The example client steps its example, with the pymodbus that is installed there."""
    (folder / "map.json").write_text(cosim(python, "schema --modbus modbus.toml", folder))
    with socket.create_server(("127.0.0.1", 0)) as probe:
        port = probe.getsockname()[1]
    with subprocess.Popen([python, "modbus_client.py", "map.json", str(port)], cwd=folder):
        cosim(python, f"run modbus.toml --strict --set controller.port={port}", folder)


def check_report(report: Path) -> None:
    """It must draw, and ask for nothing. A request that its own policy blocks is a message."""
    complaints = []
    with sync_playwright() as playwright:
        chromium = shutil.which("chromium")
        browser = playwright.chromium.launch(executable_path=chromium, args=["--disable-gpu"])
        page = browser.new_context(offline=True).new_page()
        page.on("console", lambda message: complaints.append(message.text))
        page.on("pageerror", lambda error: complaints.append(error.message))
        page.on("request", lambda r: r.url.startswith("http") and complaints.append(r.url))
        page.goto(report.as_uri())
        page.wait_for_selector(".js-plotly-plot .main-svg", state="attached")
        page.wait_for_timeout(1000)  # for late requests; a blocked one never lets it go idle
    if complaints:
        raise SystemExit("\n".join([f"{report} complains, or asks for something:", *complaints]))
