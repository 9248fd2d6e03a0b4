"""Writes a scenario as one file with copies of its inputs, so that it runs wherever it is moved."""

import hashlib
import re
from pathlib import Path

import tomli_w

from cosim.scenario.document import Table, map_paths
from cosim.scenario.model import Scenario
from cosim.scenario.sections import FORMAT

INPUTS = "inputs"


def portable(scenario: Scenario) -> tuple[Table, dict[str, bytes]]:
    """The scenario's tables without any path of this machine, and the files that they name."""
    document = scenario.document
    files: dict[str, bytes] = {}

    def relative(path: str) -> str:
        content = document.files.get(path)
        name = re.sub(r"[^\w.-]", "_", Path(path).name)[-100:].lstrip(".") or "input"
        if content is None:  # named under a key that is overridden, so never read
            return name
        taken = {other.casefold(): files[other] for other in files}
        while taken.get(f"{INPUTS}/{name}".casefold(), content) != content:
            name = f"_{name}"
        files[f"{INPUTS}/{name}"] = content
        return f"{INPUTS}/{name}"

    tables = {"format": FORMAT, "name": scenario.name} | map_paths(document.tables, relative)
    tables["simulation"]["seed"] = scenario.seed
    return tables, files


def hashes(files: dict[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}


def save(scenario: Scenario, path: Path, comment: str = "") -> dict[str, str]:
    """Returns the SHA-256 of each input file."""
    tables, files = portable(scenario)
    for name, content in files.items():
        (path.parent / INPUTS).mkdir(exist_ok=True)
        (path.parent / name).write_bytes(content)
    heading = "".join(f"# {line}\n" for line in comment.splitlines())
    path.write_text(heading + tomli_w.dumps(tables), encoding="utf-8", newline="\n")
    return hashes(files)
