"""The paper's Table 1 and its Theorem 1, measured on the shipped scenario."""

from collections.abc import Iterator, Mapping
from contextlib import closing
from datetime import date, datetime, time, timedelta
from pathlib import Path
from typing import Any

import numpy as np

from controllers.lyapunov_tuning import tune
from controllers.options import LyapunovOptions
from cosim.analysis.paper import DAY_SHARE, DAY_TABLE
from cosim.errors import InputError, RunError
from cosim.examples import FOLDER
from cosim.loop.simulation import Simulation
from cosim.scenario.loading import load
from cosim.scenario.model import Scenario
from cosim.studies.campaign import StudyOptions, campaign
from cosim.studies.jobs import Job
from plant.interface.arithmetic import add_up

# Cents over 24 hours, by the share at which the stores start.
PUBLISHED = {
    0.1: {"full": 20_984, "no_trading": 24_163, "no_hydrogen": 28_563},
    0.5: {"full": 18_367, "no_trading": 21_844, "no_hydrogen": 26_121},
    1.0: {"full": 14_763, "no_trading": 18_350, "no_hydrogen": 22_888},
}
_CASES: dict[str, dict[str, object]] = {
    "full": {},
    "no_trading": {"market.kind": "none"},
    "no_hydrogen": {"defaults.electrolyzer": False, "defaults.hydrogen_tank": False},
}
_STORES = ("battery", "heat_tank", "hydrogen_tank")
_V_SCALES = (1 / 16, 1 / 4, 1, 2, 4, 16, 64)
_SWEEP_DAYS = 28
_FLOWS = ("cost", "bought_kwh", "sold_kwh")
_LEVELS = ("battery_end_kwh", "hydrogen_tank_end_kg")
_Results = Mapping[Job, dict[str, Any]]


def reproduce(days: int, options: StudyOptions) -> tuple[Path, dict[str, Any]]:
    """`days` of 2015, evenly spaced, give the spread."""
    if not 1 <= days <= 365:
        raise InputError(f"days: must be from 1 to 365, not {days}.")
    paper = load(FOLDER / "paper.toml")
    variants = {
        f"{share} {case}": load(
            paper, {f"defaults.{s}.initial_share": share for s in _STORES} | changes
        )
        for share in PUBLISHED
        for case, changes in _CASES.items()
    }
    starts = [None, *(_start_of(round(day)) for day in np.linspace(0, 364, days))]
    table = {name: [Job(name, paper.seed, start=start) for start in starts] for name in variants}
    weeks = load(paper, {"simulation.hours": 24 * min(days, _SWEEP_DAYS)})
    variants |= {f"v {scale}": load(weeks, {"controller.v_scale": scale}) for scale in _V_SCALES}
    sweep = [Job(f"v {scale}", paper.seed) for scale in _V_SCALES]
    least = Job("v 1", paper.seed, bound=True)

    with campaign("paper", paper, variants, options) as study:
        results = {}
        for job, outcome in study.outcomes(
            [least, *sweep, *(j for js in table.values() for j in js)]
        ):
            if outcome.error:
                raise RunError(f"{job.variant} from {job.start} failed: {outcome.error}")
            results[job] = outcome.totals
        hours = (row for c in _CASES for row in _hours(c, variants[f"{DAY_SHARE} {c}"]))
        study.write_table(DAY_TABLE, ("case", "microgrid", "hour", *_FLOWS, *_LEVELS), hours)
        study.summary = {
            "days": days,
            "table": [_level(share, table, results) for share in PUBLISHED],
            "sweep_hours": weeks.minutes / 60,
            "sweep": [
                _sweep_row(variants[job.variant], results[job], results[least]) for job in sweep
            ],
        }
    return study.folder, study.summary


def _hours(case: str, scenario: Scenario) -> Iterator[dict[str, Any]]:
    """Each microgrid's levels on the hour, from the start, and its flows in the hour before."""
    with closing(Simulation(scenario)) as simulation:
        before = simulation.totals()["microgrids"]
        for minute in simulation.periods():
            now = simulation.totals()["microgrids"]
            for name, totals in now.items():
                flows = {flow: totals[flow] - before[name][flow] for flow in _FLOWS}
                yield totals | flows | {"case": case, "microgrid": name, "hour": minute // 60}
            before = now


def _start_of(day: int) -> str:
    hour = int(day == 0)  # the data begin at 01:00 local time
    return datetime.combine(date(2015, 1, 1) + timedelta(day), time(hour)).isoformat()


def _level(share: float, table: Mapping[str, list[Job]], results: _Results) -> dict[str, Any]:
    published = {case: np.array([cents / 100]) for case, cents in PUBLISHED[share].items()}
    row: dict[str, Any] = {"start_share": share, "published": _describe(published)}
    for figure in ("cost", "adjusted_cost"):
        costs = {
            c: np.array([results[job][figure] for job in table[f"{share} {c}"]]) for c in _CASES
        }
        row[figure] = {
            "example_day": _describe({case: values[:1] for case, values in costs.items()}),
            "all_days": _describe({case: values[1:] for case, values in costs.items()}),
        }
    return row


def _describe(costs: Mapping[str, Any]) -> dict[str, Any]:
    """Mean costs, and the savings in per cent: of the means, and day by day."""
    described: dict[str, Any] = {case: float(values.mean()) for case, values in costs.items()}
    for what in ("trading", "hydrogen"):
        case = f"no_{what}"
        saved = costs[case] - costs["full"]
        daily = np.percentile(100 * saved / np.abs(costs[case]), [10, 50, 90]).tolist()
        described[f"saved_by_{what}"] = {
            "percent": float(100 * saved.sum() / costs[case].sum()),
            **dict(zip(("p10", "median", "p90"), daily, strict=True)),
        }
    return described


def _sweep_row(
    scenario: Scenario, totals: Mapping[str, float], least: Mapping[str, float]
) -> dict[str, float]:
    specs = scenario.microgrids.values()
    tunings = [tune(spec.site, LyapunovOptions(**spec.controller.options)) for spec in specs]
    first, periods = tunings[0], scenario.minutes / scenario.control_minutes
    battery = first.stores["battery"]
    return {
        "v": first.v,
        "g_over_v": add_up(tuning.cost_gap_per_period for tuning in tunings),
        "above_bound_per_period": (totals["adjusted_cost"] - least["adjusted_cost"]) / periods,
        "above_bound_percent": 100 * (totals["adjusted_cost"] / least["adjusted_cost"] - 1),
        "battery_needed_kwh": battery.offset(first.v) + battery.most_in,
        "trips_cancelled": totals["trips_cancelled"],
    }
