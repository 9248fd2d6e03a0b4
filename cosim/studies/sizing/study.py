"""What to build: the optimum with hindsight, then played, then made to stand bad days."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from controllers.lp.highs import Alive
from cosim import limits
from cosim.errors import InputError
from cosim.scenario.loading import load
from cosim.scenario.model import Scenario
from cosim.scenario.saving import save
from cosim.scenario.sizing import RENEWABLES, Part, read_sizing, site_table
from cosim.studies.campaign import StudyOptions, campaign
from cosim.studies.sizing import accounts
from cosim.studies.sizing.hindsight import Plan, best_plan, building_nothing, held_at
from cosim.studies.sizing.player import VARIANT, Player
from cosim.studies.sizing.robust import ATTEMPTS, make_robust
from cosim.studies.sizing.sizes import built, with_own_renewables
from cosim.studies.sizing.year import runs_per_year
from cosim.studies.statistics import Requirement
from cosim.studies.variants import own_label

SIZED = "sized.toml"


@dataclass(frozen=True)
class Sized:
    """`summary` is the study's `summary.json`, and `scenario` its `sized.toml`."""

    folder: Path
    summary: dict[str, Any] = field(repr=False)
    scenario: Scenario = field(repr=False)
    sizes: dict[str, float]
    annual_cost: float
    simulated_annual_cost: float | None
    breaches: list[str]


def size(
    scenario: Scenario | str | Path,
    *,
    require: str | Sequence[str] = (),
    runs: int = 100,
    simulate: bool = True,
    alive: Alive | None = None,
    **options: Any,
) -> Sized:
    """Find the sizes of the `[sizing]` table with the least annual cost.

    With `require`, find the cheapest that also meet those rules on `runs` seeds of hazards.
    `options` are `out`, `force`, `workers` and `scheduler`. A study in `out` is resumed.
    """
    base, settings = load(scenario), StudyOptions(**options)
    rules = [*map(Requirement.parse, [require] if isinstance(require, str) else require)]
    if rules and not simulate:
        raise InputError("a requirement is tested by playing. Drop --no-simulate or --require.")
    if not 1 <= runs <= limits.RUNS or base.seed + runs * (ATTEMPTS + 1) > 2**63:
        raise InputError(f"runs: must be from 1 to {limits.RUNS:,}, not {runs:,}.")
    parts = read_sizing(base)
    base = with_own_renewables(base, parts)
    chosen = best = best_plan(base, parts, alive)
    with campaign("size", base, {VARIANT: base}, settings) as study:
        player, plans, test = Player(study, base, parts), {}, None
        if rules:
            sizes, test = make_robust(player, best.sizes, rules, runs)
            chosen = best if sizes == best.sizes else best_plan(base, held_at(parts, sizes), alive)
            plans["optimum"] = best
        if simulate:
            plans["nothing"] = best_plan(base, building_nothing(parts), alive)
        plans["chosen"] = chosen
        designs = _designs(player, plans, simulate=simulate)
        design, nothing = designs.pop("chosen"), designs.get("nothing")
        sized = built(base, parts, chosen.sizes)
        breaches = test["breaches"] if test else []
        study.summary = design | {"nothing": None, "optimum": None} | designs
        study.summary |= {
            "payback_years": accounts.payback_years(design, nothing) if nothing else None,
            "controller": own_label(base),
            "requirements": [rule.text for rule in rules],
            "breaches": breaches,
            "test": test,
            "runs_played": len(player.played),
            "warnings": _warnings(base, sized, parts),
        }
        note = "".join(f"\nThey break {' '.join(breach.split())}." for breach in breaches)
        save(sized, study.folder / SIZED, f"With the sizes that `cosim size` found.{note}")
    costs = design["annual_cost"], design["simulated_annual_cost"]
    return Sized(study.folder, study.summary, sized, design["sizes"], *costs, breaches)


def _designs(player: Player, plans: dict[str, Plan], *, simulate: bool) -> dict[str, Any]:
    designs = {
        name: accounts.capital(player.parts, plan.sizes)
        | {"annual_cost": plan.annual_cost, "simulated_annual_cost": None}
        | {"operating_cost": plan.operating_cost, "unserved": plan.unserved}
        for name, plan in plans.items()
    }
    if simulate:
        runs = player.as_written([plan.sizes for plan in plans.values()])
        for (name, plan), totals in zip(plans.items(), runs, strict=True):
            designs[name] |= accounts.played(player.scenario, player.parts, plan.sizes, totals)
    return designs


def _warnings(base: Scenario, sized: Scenario, parts: Sequence[Part]) -> list[str]:
    found = []
    if runs_per_year(base) > 1:
        found.append(
            f"the run's {base.minutes / 60:,g} hours are scaled to a year, so the other "
            "seasons' sun, heat and prices are missing. Before you build, size on a whole year."
        )
    found += [
        f"{part.name}: renewables_forecast_kw does not grow with it. Remove that forecast, or "
        "the controller plans for the old size."
        for part in parts
        if part.what == RENEWABLES
        and site_table(base, part.microgrid).get("renewables_forecast_kw", False) is not False
    ]
    return found + [
        f"with these sizes, {one}" for one in sized.warnings if one not in base.warnings
    ]
