"""From a scenario file to a checked `Scenario`."""

from collections.abc import Collection
from dataclasses import replace
from pathlib import Path
from zoneinfo import ZoneInfo

from controllers.markets import MARKETS
from controllers.markets.book import Losses
from cosim import limits
from cosim.errors import InputError, brief, suggest
from cosim.scenario.adequacy import warn_of_shortfalls
from cosim.scenario.checker import Checker
from cosim.scenario.control import fit_lyapunov
from cosim.scenario.disruptions import read_disruptions
from cosim.scenario.document import (
    Document,
    Overrides,
    Table,
    apply_overrides,
    read_document,
    set_controller,
)
from cosim.scenario.microgrids import read_microgrids
from cosim.scenario.model import MicrogridSpec, Scenario
from cosim.scenario.past import history
from cosim.scenario.recorded import RANDOM
from cosim.scenario.sections import FORMAT, Market, Simulation
from cosim.scenario.series_forms import Span
from cosim.scenario.served import check_served
from cosim.scenario.site_prices import check_together, read_site_prices
from cosim.scenario.tariff import billed
from cosim.times import date_and_time, minute_at, zone_named
from plant.disruptions.hazards import Hazards, outages_per_day
from plant.inputs import Inputs
from plant.interface import Clock

_KEYS = (
    *("format", "name", "extends", "simulation", "prices", "controller", "market"),
    *("defaults", "microgrids", "disruptions", "hazards", "sizing"),
)


def load(
    path: str | Path | Scenario,
    overrides: Overrides | None = None,
    *,
    controller: str | None = None,
) -> Scenario:
    """Read and check a scenario file, or make a variant of a loaded scenario.

    `overrides` maps dotted keys to values, or lists them as `"KEY=VALUE"`. `controller` gives
    every microgrid that kind. Raises `InputError` with all the problems at once.
    """
    if isinstance(path, Scenario) and not overrides and not controller:
        return path
    document = path.document.copy() if isinstance(path, Scenario) else read_document(path)
    if isinstance(path, Scenario):
        apply_overrides(document, {"simulation.seed": path.seed})
    if controller:
        set_controller(document, controller)
    apply_overrides(document, overrides or {})
    scenario = _build(document)
    if isinstance(path, Scenario) and not controller:  # keep controllers given as Python objects
        kept = {
            name: replace(spec, controller=path.microgrids[name].controller)
            for name, spec in scenario.microgrids.items()
            if name in path.microgrids and path.microgrids[name].controller.factory
        }
        return replace(scenario, microgrids={**scenario.microgrids, **kept})
    return scenario


def with_recorded_days(scenario: Scenario, file: str | Path) -> Scenario:
    """The scenario with days drawn from a file of trip records, and its hazards switched off."""
    drawn = {"kind": "recorded", "file": str(Path(file).absolute()), "date": RANDOM}
    listed = scenario.document.tables.get("disruptions") or []
    return load(scenario, {"disruptions": [*listed, drawn], "hazards.intensity": 0.0})


def _build(document: Document) -> Scenario:
    checker, tables = Checker(document), document.tables
    if (version := tables.get("format", FORMAT)) != FORMAT or isinstance(version, bool):
        fix = "Upgrade cosim." if type(version) is int and version > FORMAT else "Write format = 1."
        raise InputError(f"{document.name}: format: {brief(version)} is not {FORMAT}. {fix}")
    checker.known_keys(tables, (), _KEYS)
    name = tables.get("name", Path(document.name).stem)
    if not isinstance(name, str):
        checker.error(("name",), f"must be text in quotes, not {brief(name)}.")
    timing = checker.table(tables.get("simulation", {}), ("simulation",))
    simulation = checker.parse(Simulation, timing, ("simulation",))
    span = _span(checker, timing, simulation)
    drafts = read_microgrids(checker, tables, span)
    faced = read_site_prices(checker, drafts, span)
    market, losses = _market(checker, checker.table(tables.get("market", {}), ("market",)), drafts)
    if span and market and not checker.errors:
        check_together(checker, faced, market, span)
    sites = {site_name: draft.site for site_name, draft in drafts.items()}
    listed = tables.get("disruptions", False)
    scripted, recordings = read_disruptions(checker, [] if listed is False else listed, sites, span)
    rates = tables.get("hazards", False)
    hazards = None if rates is False else checker.parse(Hazards, rates, ("hazards",))
    if hazards and (daily := outages_per_day(hazards)) > limits.OUTAGES_PER_DAY:
        message = f"would draw {daily:,.0f} outages a day; the limit is {limits.OUTAGES_PER_DAY:,}."
        checker.error(("hazards",), f"{message} Lower the intensity, or lengthen the outages.")
    checker.raise_errors()

    assert simulation and span and market
    microgrids, general_warnings = {}, set(checker.warnings)
    for site_name, draft in drafts.items():
        tariff, prices, rate = faced[site_name]
        assert draft.site and draft.controller and tariff
        controller, currency = draft.controller, tariff.currency
        site = replace(draft.site, history=history(prices | draft.series))
        site = billed(site, tariff.demand_charge_per_kw, rate, span)
        if controller.control.kind == "lyapunov":
            controller = fit_lyapunov(checker, controller, draft.site, prices, span)
        inputs = Inputs(
            prices | draft.series,
            export_follows_import=tariff.export_per_kwh is None,
            published_minutes=round(tariff.published_hours * 60),
            published_at=tariff.published_at,
            forecasts=draft.forecasts,
            tariff=rate,
        )
        microgrids[site_name] = MicrogridSpec(site, inputs, controller)
    lyapunov_warnings = frozenset(checker.warnings) - general_warnings
    check_served(checker, microgrids)
    checker.raise_errors()
    trades = len(microgrids) > 1 and market.kind != "none"
    for spec in microgrids.values():
        warn_of_shortfalls(checker, spec, span.minutes, trades=trades)
    return Scenario(
        name=name,
        seed=simulation.seed,
        currency=currency,
        warnings=tuple(checker.warnings),
        lyapunov_warnings=lyapunov_warnings,
        clock=span.clock,
        minutes=span.minutes,
        control_minutes=span.control_minutes,
        microgrids=microgrids,
        market=market,
        losses=losses,
        scripted=scripted,
        hazards=hazards,
        covered=checker.covered,
        document=document,
        recordings=recordings,
    )


def _span(checker: Checker, table: Table, simulation: Simulation | None) -> Span | None:
    zone, clock = None, None
    if isinstance(zone_name := table.get("timezone", "UTC"), str):
        with checker.reading(("simulation", "timezone")):
            zone = zone_named(zone_name)
    if "start" in table:
        with checker.reading(("simulation", "start")):
            epoch = Clock(0, zone or ZoneInfo("UTC"))
            clock = Clock(60 * minute_at(epoch, date_and_time(table["start"])), epoch.zone)
    if not simulation:
        return None
    periods = simulation.hours * 60 / simulation.control_minutes
    if abs(periods - round(periods)) > 1e-3 or periods < 0.5:
        checker.error(
            ("simulation", "hours"),
            f"{simulation.hours:g} is not a whole number of {simulation.control_minutes}-minute "
            "control periods. Round it, or shorten control_minutes.",
        )
        return None
    minutes = round(periods) * simulation.control_minutes
    periods_and_lateness = simulation.control_minutes, simulation.on_time_minutes
    return Span(clock, minutes, *periods_and_lateness) if clock and zone else None


def _market(checker: Checker, table: Table, names: Collection[str]) -> tuple[Market | None, Losses]:
    market = checker.parse(Market, table, ("market",))
    if isinstance(kind := table.get("kind"), str) and kind not in MARKETS:
        checker.error(
            ("market", "kind"), f"{brief(kind)} is not a market. {suggest(kind, MARKETS)}"
        )
    if "threshold_position" in table and "threshold_per_kwh" in table:
        checker.error(
            ("market", "threshold_per_kwh"), "conflicts with threshold_position. Keep one."
        )
    if market is None:
        return None, Losses()
    by_pair: dict[frozenset[str], float] = {}
    for one, others in market.pair_loss.items():
        for other, loss in others.items():
            key = ("market", "pair_loss", one, other)
            for name in (name for name in (one, other) if name not in names):
                checker.error(key, f"{brief(name)} is not a microgrid. {suggest(name, names)}")
            if one == other or by_pair.setdefault(frozenset((one, other)), loss) != loss:
                checker.error(key, "give each pair of two microgrids one loss, for both ways.")
    return market, Losses(market.loss, by_pair)
