"""A study's folder. Each outcome is journalled as it arrives, so a campaign can resume."""

import csv
import io
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import orjson

from cosim import __version__
from cosim.analysis.paper import DAY_TABLE
from cosim.errors import InputError, RunError, shown_path
from cosim.loop.agent import check_loads
from cosim.runs import columns
from cosim.runs.folder import Lines, locked, make_room, new_folder, status_after, write_json
from cosim.scenario.model import Scenario
from cosim.scenario.saving import INPUTS, fingerprint, save
from cosim.studies.jobs import Job, Outcome, Play, Variants
from cosim.studies.journal import finished_key, key_of, line_of, outcome_of
from cosim.studies.workers import workers_for
from cosim.whole_files import write_whole

JOURNAL = "results.jsonl"
_SPARE = ".summary-if-full"  # written ahead: a full disk still allows a file to be renamed
_OUR_FILES = (
    *(columns.SUMMARY, JOURNAL, "runs.csv", "undisrupted.csv", "compare.csv", "worst.toml"),
    *("sized.toml", DAY_TABLE, "report.html", columns.SCENARIO, INPUTS, _SPARE, columns.STUDY),
)


@dataclass(frozen=True, kw_only=True)
class StudyOptions:
    """Where a study runs and is written. `watch(done, total, folder)` follows its progress."""

    out: str | Path | None = None
    force: bool = False
    workers: int | None = None
    scheduler: str | None = None
    watch: Callable[[int, int, Path], None] = lambda *_: None


class Campaign:
    def __init__(self, folder: Path, play: Play, options: StudyOptions) -> None:
        self.folder = folder
        self.summary: dict[str, Any] = {}  # written, as complete, when the campaign ends well
        self.faulty_runs: set[bytes] = set()
        self.first_fault: str | None = None
        self._play = play
        self._watch = options.watch
        self._finished: dict[bytes, int] = {}  # where each job's line lies: lines stay on disk
        self._size = 0
        self._path = folder / JOURNAL
        with self._path.open("a+b") as file:
            file.seek(0)
            for line in file:
                if not line.endswith(b"\n"):
                    file.truncate(self._size)
                    break
                if key := finished_key(line):  # any other is played again
                    self._finished[key] = self._size
                self._size += len(line)

    def outcomes(
        self, jobs: Sequence[Job], progress: tuple[int, int] | None = None
    ) -> Iterator[tuple[Job, Outcome]]:
        """Play the jobs that have not ended yet, then give all outcomes in the order of `jobs`.

        `progress` places them in a longer study: how many came before, and how many are planned.
        """
        done, total = progress or (0, len(jobs))
        missing = [job for job in dict.fromkeys(jobs) if key_of(job) not in self._finished]
        done += len(jobs) - len(missing)
        self._watch(done, total, self.folder)
        with closing(Lines(self._path)) as journal:
            for count, (job, outcome) in enumerate(self._play(missing), start=done + 1):
                line = line_of(job, outcome)
                journal.add(line)
                journal.flush()
                self._finished[key_of(job)] = self._size
                self._size += len(line)
                self._watch(count, total, self.folder)
        with self._path.open("rb") as file:
            for job in jobs:
                file.seek(self._finished[key_of(job)])
                outcome = outcome_of(file.readline())
                if fault := outcome.totals.pop("first_fault", None):
                    self.faulty_runs.add(key_of(job))
                    self.first_fault = (
                        self.first_fault or f"{job.variant}, seed {job.seed}, {fault}"
                    )
                yield job, outcome

    def write_table(
        self, name: str, header: Sequence[str], rows: Iterable[Mapping[str, Any]]
    ) -> None:
        text = io.StringIO()
        writer = csv.writer(text, lineterminator="\n")
        writer.writerow(map(columns.as_text_cell, header))
        for row in rows:
            cells = map(row.get, header)
            writer.writerow(columns.as_text_cell(c) if isinstance(c, str) else c for c in cells)
        write_whole(self.folder / name, text.getvalue().encode())


@contextmanager
def campaign(
    study: str, scenario: Scenario | None, variants: Variants, options: StudyOptions
) -> Iterator[Campaign]:
    """Open a study's folder, anew or to go on, and keep its `summary.json` truthful.

    A study has no `scenario` if its variants are of several.
    """
    identity = {
        "study": study,
        "cosim": __version__,
        "scenario": scenario and fingerprint(scenario),
        "variants": {name: fingerprint(variant) for name, variant in variants.items()},
    }
    heading: dict[str, Any] = {"format": columns.RUN_FORMAT, "study": study}
    source, title = "", study
    if scenario:
        heading["name"] = scenario.name
        heading |= {"currency": scenario.currency, "hours": scenario.minutes / 60}
        source = scenario.document.name
        title = f"{Path(source).stem}-{study}"
    for variant in variants.values():  # a class that cannot load would fail every run
        for spec in variant.microgrids.values():
            check_loads(spec.controller)
            if spec.controller.is_modbus:
                raise InputError(
                    f"{source or study}: a study plays many runs, but the controller modbus serves "
                    "one client one run. Name another controller, or use cosim run."
                )
    with workers_for(variants, options.workers, options.scheduler) as play:
        folder = Path(options.out) if options.out else new_folder(title)
        with locked(folder):
            identity = _claim(folder, identity, source, force=options.force)
            summary = folder / columns.SUMMARY
            try:
                write_json(folder / columns.STUDY, identity)
                write_json(folder / _SPARE, heading | {"status": "disk_full"})
                write_json(summary, heading | {"status": "running"})
                if scenario:
                    save(scenario, folder / columns.SCENARIO)
                yield (opened := Campaign(folder, play, options))
                opened.summary = heading | {"status": "complete"} | opened.summary
                opened.summary.update(
                    faulty_runs=len(opened.faulty_runs), first_fault=opened.first_fault
                )
                write_json(summary, opened.summary)
                (folder / _SPARE).unlink()
            except BaseException as error:
                _note_the_end(folder, heading | {"status": status_after(error)})
                if isinstance(error, OSError):
                    raise RunError(
                        f"cannot write to {shown_path(folder)}: {error.strerror}. Finished runs "
                        "are kept; make room and run the command again with this folder as --out."
                    ) from error
                raise


def _note_the_end(folder: Path, summary: dict[str, Any]) -> None:
    with suppress(OSError):
        try:
            write_json(folder / columns.SUMMARY, summary)
        except OSError as error:
            if status_after(error) == "disk_full":
                (folder / _SPARE).replace(folder / columns.SUMMARY)
        (folder / _SPARE).unlink(missing_ok=True)


def _claim(folder: Path, identity: dict[str, Any], source: str, *, force: bool) -> dict[str, Any]:
    """Make sure that what the folder holds belongs with what is to come."""
    earlier: dict[str, Any] = {}
    with suppress(OSError, ValueError, KeyError, TypeError):
        content = orjson.loads((folder / columns.STUDY).read_bytes())
        earlier = {key: content[key] for key in identity} | {"variants": {**content["variants"]}}
    if force or not earlier:
        # A killed run may have left only its manifest, by which it would later clear our files.
        names = _OUR_FILES if earlier else (*_OUR_FILES, columns.MANIFEST)
        make_room(folder, names, source, ours=bool(earlier), force=force)
        return identity
    changed = [
        what
        for key, what in (
            ("study", "the command"),
            ("cosim", "cosim"),
            ("scenario", "the scenario"),
        )
        if earlier[key] != identity[key]
    ]
    changed += [
        name
        for name, new in identity["variants"].items()
        if earlier["variants"].get(name, new) != new
    ]
    if changed:
        raise InputError(
            f"{shown_path(folder)}: cannot resume, because {changed[0]} has changed since these "
            "results were made. Choose another --out, or add --force to start again."
        )
    return identity | {"variants": earlier["variants"] | identity["variants"]}
