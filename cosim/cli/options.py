"""Arguments that several commands share."""

from collections.abc import Collection
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Argument, Option

from cosim.cli.terminal import tell
from cosim.errors import InputError
from cosim.examples import example_names

if TYPE_CHECKING:
    from cosim.scenario.model import Scenario

ScenarioPath = Annotated[Path, Argument(metavar="SCENARIO", help="A scenario's TOML file.")]
Sets = Annotated[
    list[str] | None,
    Option("--set", metavar="KEY=VALUE", help="Override a dotted key. May be repeated."),
]
Out = Annotated[
    Path | None, Option(metavar="DIR", help="Where to write. Default: a new folder under runs/.")
]
Kind = Annotated[
    str | None, Option("--controller", metavar="KIND", help="The controller of every microgrid.")
]
Seed = Annotated[int | None, Option(metavar="N", help="The seed of every random draw.")]
Force = Annotated[bool, Option("--force", help="Replace earlier results in --out.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]


def listed(text: str | None) -> list[str]:
    return [part.strip() for part in (text or "").split(",") if part.strip()]


def load_scenario(
    path: Path,
    sets: list[str] | None,
    controller: str | None = None,
    seed: int | None = None,
    *,
    played: Collection[str] | None = None,
) -> "Scenario":
    """`played` names the controllers that run in place of the scenario's own."""
    from cosim.scenario.loading import load

    if path.suffix == ".toml" and not path.exists() and path.stem in example_names():
        if not Path(path.name).exists():
            fix = f"For the example, run `cosim init {path.stem}` and then name {path.name}."
        else:
            fix = f"Did you mean {path.name!r}?"
        raise InputError(f"{path}: no such file. {fix}")
    overrides = [*(sets or []), *([] if seed is None else [f"simulation.seed={seed}"])]
    scenario = load(path, overrides, controller=controller)
    for warning in scenario.warnings:
        if played is None or "lyapunov" in played or warning not in scenario.lyapunov_warnings:
            tell("warning", warning)
    return scenario
