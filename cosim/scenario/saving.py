"""Writes a scenario as one file with copies of its inputs, so that it runs wherever it is moved."""

import hashlib
import inspect
import re
from contextlib import suppress
from pathlib import Path

import tomli_w

from cosim.scenario.disruptions import as_table
from cosim.scenario.document import Table, input_name, map_paths, map_runs
from cosim.scenario.model import Scenario
from cosim.scenario.sections import FORMAT
from cosim.whole_files import write_whole

INPUTS = "inputs"


def portable(scenario: Scenario) -> tuple[Table, dict[str, bytes]]:
    """The scenario's tables without any path of this machine, and the files that they name."""
    document = scenario.document
    files: dict[str, bytes] = {}

    def relative(path: str) -> str:
        content = document.files.get(path)
        name = input_name(path)
        if content is None:  # named under a key that is overridden, so never read
            return name
        taken = {other.casefold(): files[other] for other in files}
        while taken.get(f"{INPUTS}/{name}".casefold(), content) != content:
            name = f"_{name}"
        files[f"{INPUTS}/{name}"] = content
        return f"{INPUTS}/{name}"

    tables = {"format": FORMAT, "name": scenario.name} | map_paths(document.tables, relative)
    map_runs(tables, relative)
    tables["simulation"]["seed"] = scenario.seed
    return tables, files


def hashes(files: dict[str, bytes]) -> dict[str, str]:
    return {name: hashlib.sha256(content).hexdigest() for name, content in files.items()}


def fingerprint(scenario: Scenario) -> str:
    """Changes whenever anything does that a run depends on, as far as that can be told."""
    tables, files = portable(scenario)
    facts = [tomli_w.dumps(tables), repr(hashes(files))]
    for spec in (spec.controller for spec in scenario.microgrids.values()):
        facts.append(repr(spec.code and spec.code.source))
        for word in spec.options["command"] if spec.is_external else ():
            with suppress(OSError), Path(spec.options["directory"] or ".", word).open("rb") as file:
                facts.append(hashlib.file_digest(file, "sha256").hexdigest())
        for part in spec.parts() if spec.factory else ():
            with suppress(OSError, TypeError):  # built in, or typed at a prompt
                facts.append(inspect.getsource(part))
        given = [getattr(one, "__dict__", one) for one in getattr(spec.factory, "args", ())]
        state = repr((given, getattr(spec.factory, "keywords", None)))
        facts.append(re.sub(r" at 0x\w+", "", state))
    return hashlib.sha256(repr(facts).encode()).hexdigest()


def script(scenario: Scenario, extends: str) -> bytes:
    """A scenario that extends this one's file, with its hazards as the disruptions drawn."""
    drawn = scenario.disruptions[len(scenario.scripted) :]
    tables = [as_table(disruption, scenario.clock) for disruption in drawn if not disruption.record]
    return tomli_w.dumps({"extends": extends, "hazards": False, "disruptions": tables}).encode()


def save(scenario: Scenario, path: Path, comment: str = "") -> dict[str, str]:
    """Returns the SHA-256 of each input file."""
    tables, files = portable(scenario)
    for name, content in files.items():
        (path.parent / INPUTS).mkdir(exist_ok=True)
        write_whole(path.parent / name, content)
    heading = "".join(f"# {line}\n" for line in comment.splitlines())
    write_whole(path, (heading + tomli_w.dumps(tables)).encode())
    return hashes(files)
