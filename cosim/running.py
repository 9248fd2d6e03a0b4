"""Plays a scenario into a run's folder."""

import platform
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from dataclasses import dataclass, replace
from importlib.metadata import version
from pathlib import Path
from time import perf_counter
from typing import TYPE_CHECKING, Any

from cosim import __version__
from cosim.analysis.run import Run, open_run
from cosim.errors import InputError, RunError, shown_path
from cosim.loop.simulation import Simulation
from cosim.runs import columns
from cosim.runs.folder import locked, make_room, new_folder, status_after, write_json
from cosim.runs.writer import LineReader, RunWriter
from cosim.scenario.choosing import Choice, with_controller
from cosim.scenario.model import Scenario
from cosim.scenario.saving import INPUTS, save, script
from cosim.whole_files import write_whole
from plant.site.microgrid import TRACED

if TYPE_CHECKING:
    from structlog.typing import Processor

_LIBRARIES = ("simpy", "pyomo", "swiglpk", "numpy", "tzdata")
Watch = Callable[[Simulation, Path, Sequence[bytes]], None]  # with the latest lines of the log
# A long run writes in batches, since a write can cost as much as a solve.
_PROMPT_PERIODS, _BETWEEN_WRITES_S = 200, 0.02
_BALLAST = ".space-for-summary"
# The summary goes first and the manifest last, so a half-cleared folder claims nothing but is ours.
_OUR_FILES = (
    *(columns.SUMMARY, columns.EVENTS, columns.PERIODS, columns.MINUTES, columns.SCENARIO),
    *(
        columns.SCRIPTED,
        columns.TIMINGS,
        columns.STDERR,
        INPUTS,
        "report.html",
        _BALLAST,
        columns.MANIFEST,
    ),
)


@dataclass(frozen=True, kw_only=True)
class RunOptions:
    out: str | Path | None = None
    force: bool = False
    trace: bool = False
    strict: bool = False
    realtime: float | None = None
    log_reader: LineReader | None = None


def run(
    scenario: Scenario | str | Path,
    controller: Choice | None = None,
    out: str | Path | None = None,
    *,
    seed: int | None = None,
    force: bool = False,
    trace: bool = False,
    strict: bool = False,
    realtime: float | None = None,
    processors: "Sequence[Processor] | None" = None,
) -> Run:
    """Run a scenario and return its results.

    `controller` is a kind, a class or an instance, or a dictionary of those by microgrid.
    Results go to `out`, or to a new folder under `runs/`. An earlier run there is replaced
    only with `force`. `trace` adds `minutes.csv`, `strict` stops at the first controller fault, and
    `realtime` paces the run at so many simulated seconds a second. A copy of each event goes
    through the structlog `processors`. Raises `InputError` before anything is written, or
    `RunError` if the run cannot finish.
    """
    scenario = with_controller(scenario, controller, seed)
    options = RunOptions(out=out, force=force, trace=trace, strict=strict, realtime=realtime)
    if not processors:
        return open_run(play(scenario, options))
    from cosim.runs.processors import ProcessorChain  # structlog is slow to import

    chain = ProcessorChain(processors)
    folder = play(scenario, replace(options, log_reader=chain.take))
    chain.warn_of_failures()
    return open_run(folder)


def play(
    scenario: Scenario,
    options: RunOptions,
    watch: Watch = lambda *_: None,
) -> Path:
    """`watch` is called at each control boundary, and under pacing in each minute."""
    if options.realtime is not None and not 1e-3 <= options.realtime <= 1e12:
        raise InputError("realtime: give the simulated seconds a second, such as 1 or 600.")
    settings = {"trace": options.trace, "strict": options.strict}
    with closing(Simulation(scenario, **settings, realtime=options.realtime)) as simulation:
        folder = Path(options.out) if options.out else new_folder(Path(scenario.document.name).stem)
        with locked(folder):
            ours = _is_run(folder)
            make_room(
                folder,
                (columns.STUDY, *_OUR_FILES),
                scenario.document.name,
                ours=ours,
                force=options.force,
            )
            with _summarised(simulation, folder):
                _record(simulation, folder, options, watch)
    return folder


def _is_run(folder: Path) -> bool:
    with suppress(OSError):
        return b'"cosim"' in (folder / columns.MANIFEST).read_bytes()
    return False


def summary_of(simulation: Simulation, status: str) -> dict[str, Any]:
    scenario = simulation.scenario
    return {
        "format": columns.RUN_FORMAT,
        "status": status,
        "name": scenario.name,
        "currency": scenario.currency,
        "seed": scenario.seed,
        "hours": simulation.ledger.minutes / 60,
        **simulation.totals(),
    }


@contextmanager
def _summarised(simulation: Simulation, folder: Path) -> Iterator[None]:
    """Keep `summary.json` truthful however the run ends."""
    path, ballast = folder / columns.SUMMARY, folder / _BALLAST
    try:
        write_json(folder / columns.MANIFEST, {"versions": {"cosim": __version__}})
        write_json(path, summary_of(simulation, "running"))
        ballast.write_bytes(b"\xff" * 2 * path.stat().st_size)  # given back if the disk fills
        yield
        ballast.unlink()
        write_json(path, summary_of(simulation, "complete"))
    except BaseException as error:
        with suppress(OSError):
            ballast.unlink(missing_ok=True)
            write_json(path, summary_of(simulation, status_after(error)))
        if isinstance(error, OSError):
            raise RunError(
                f"cannot write to {shown_path(folder)}: {error.strerror}. What was written is "
                "readable; make room and run again with --force."
            ) from error
        raise


def _record(
    simulation: Simulation,
    folder: Path,
    options: RunOptions,
    watch: Watch,
) -> None:
    scenario, started = simulation.scenario, perf_counter()
    traced = columns.in_order(TRACED) if options.trace else ()
    microgrids = list(scenario.microgrids)
    writer = RunWriter(folder, scenario.clock, microgrids, traced, options.log_reader)
    with closing(writer):
        versions = {"cosim": __version__, "python": platform.python_version()}
        manifest = {
            "versions": versions | {library: version(library) for library in _LIBRARIES},
            "sha256": save(scenario, folder / columns.SCENARIO),
        }
        write_json(folder / columns.MANIFEST, manifest)
        if scenario.hazards:
            write_whole(folder / columns.SCRIPTED, script(scenario, columns.SCENARIO))

        def publish() -> None:
            writer.flush()
            for name, agent in simulation.agents.items():
                if errors := agent.take_errors():
                    writer.keep_errors(name, errors)
            watch(simulation, folder, writer.latest)

        try:
            due = 0.0
            for period, _ in enumerate(simulation.periods(writer, publish)):
                if period < _PROMPT_PERIODS or perf_counter() > due:
                    publish()
                    due = perf_counter() + _BETWEEN_WRITES_S
            simulation.close()  # a program may have last words
            publish()
        except BaseException as error:
            if not isinstance(error, OSError):  # after a lost line, no later one may follow
                with suppress(OSError):
                    simulation.log("run.finished", status=status_after(error))
                    publish()
            raise
        thinking_s = {name: agent.thinking_s for name, agent in simulation.agents.items()}
        timings = {"run_s": perf_counter() - started, "controller_s": thinking_s}
        write_json(folder / columns.TIMINGS, timings | simulation.pacing.timings())
        simulation.log("run.finished", status="complete")
        writer.flush()
