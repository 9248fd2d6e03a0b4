"""What a run holds in store, learnt by playing the plant with tanks that never run short."""

from array import array
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from operator import sub

import numpy as np

from controllers.lp.devices import PIECES, device_limits
from controllers.lp.highs import Alive
from controllers.lp.site import PRICES
from cosim.errors import InputError
from cosim.loop.ledger import Account
from cosim.scenario.model import MicrogridSpec, Scenario
from cosim.studies.optimum.away import Away
from plant.inputs import Readings
from plant.interface import DEVICE_SERIES, Prices, Setpoints, Site
from plant.schedule import At, Minutes, Phase
from plant.series import Floats, Ints, Series, change_minutes
from plant.site.microgrid import Microgrid
from plant.tariffs.calendar import local_hours
from plant.world import Plant

MOST_STEPS = 120_000  # of all microgrids together
_FINE_STEPS = 30_000
_ENDLESS_KG = 1e9
_ENDLESS_KWH = 1e8
_FIGURES = {
    "electric_load": "electricity_load_kwh",
    "heat_load": "heat_load_kwh",
    "renewables": "renewable_kwh",
    "bus_driving": "hydrogen_driven_kg",
    "ebus_driving": "bus_driven_kwh",
}


@dataclass(frozen=True, eq=False)
class Hindsight:
    """One microgrid: the data of its LP for each step, and the totals of its service."""

    spec: MicrogridSpec
    edges: Ints
    account: Account
    data: dict[str, Floats]


def step_edges(scenario: Scenario, more_renewables: Sequence[tuple[str, Series]] = ()) -> Ints:
    """Every hour, and wherever a price or an outage changes. If there is room, loads too.

    Feed-in is paid on each minute's surplus, so there that counts as a price.
    """
    feeding = [spec for spec in scenario.microgrids.values() if spec.site.has_feed_in]
    feed_in = ("feed_in_per_kwh", "electricity_load_kw", "renewables_kw")
    inputs = [spec.inputs.series for spec in scenario.microgrids.values()]
    switching = (
        d for d in scenario.disruptions if d.kind in ("outage", "scale") and d.device != "charger"
    )
    fixed = [*range(0, scenario.minutes, 60), scenario.minutes]
    fixed += [minute for d in switching for minute in (d.start, d.end)]
    if any(spec.inputs.tariff for spec in scenario.microgrids.values()):
        fixed += [hour.start for hour in local_hours(scenario.clock, scenario.minutes)]
    for names, most in (
        (Readings._fields, _FINE_STEPS),
        ((*Prices._fields, *DEVICE_SERIES), MOST_STEPS),
    ):
        used = {series[name] for series in inputs for name in names}
        used |= {spec.inputs.series[name] for spec in feeding for name in feed_in}
        used |= {
            series
            for name, series in more_renewables
            if "renewables_kw" in names or scenario.microgrids[name].site.has_feed_in
        }
        steps = max(one.count(scenario.minutes) for one in used) * len(inputs)
        if steps <= 4 * most:  # or listing them could take long, and is of no use
            changes = change_minutes(used, 0, scenario.minutes)
            edges = np.union1d(changes, np.clip(fixed, 0, scenario.minutes))
            if (steps := (len(edges) - 1) * len(inputs)) <= most:
                return edges
    raise InputError(
        f"{scenario.document.name}: the bound takes up to {MOST_STEPS:,} steps of all microgrids "
        f"together, and this needs {steps:,}. Shorten simulation.hours."
    )


def foresee(scenario: Scenario, edges: Ints, alive: Alive | None = None) -> dict[str, Hindsight]:
    env = Minutes()
    away: dict[str, Away] = {}

    def log(event: str, /, **fields: object) -> None:
        if watcher := away.get(str(fields.get("microgrid"))):
            watcher.note(event, fields)

    plant = Plant(
        env,
        [(_with_endless_fuel(spec.site), spec.inputs) for spec in scenario.microgrids.values()],
        scenario.disruptions,
        seed=scenario.seed,
        end=scenario.minutes,
        log=log,
    )
    grids = plant.microgrids
    accounts = {
        name: Account(grid.levels(), grid.site.boiler_efficiency) for name, grid in grids.items()
    }
    data: dict[str, dict[str, array[float]]] = {
        name: defaultdict(lambda: array("d")) for name in grids
    }
    for name, grid in grids.items():
        if electric := grid.transit.chargers.buses:
            away[name] = Away(grid)
            grid.apply(Setpoints(charging_kw=dict.fromkeys((bus.number for bus in electric), 0.0)))
    connected_before = dict.fromkeys(grids, (0, 0))
    trading = scenario.market.kind != "none" and len(grids) > 1
    env.run(until=At(env, 0, Phase.PAUSE))
    for end in edges[1:].tolist():
        if alive:
            alive()
        hours = (end - env.now) / 60
        conditions = {name: _conditions(grid, hours, trading) for name, grid in grids.items()}
        env.run(until=At(env, end, Phase.SETTLE))
        figures = {name: grid.close_period() for name, grid in grids.items()}
        env.run(until=At(env, end, Phase.PAUSE))
        for name, grid in grids.items():
            step, given = figures[name] | grid.tally.take_counts(), conditions[name]
            accounts[name].add(step | {"controller_faults": 0})
            now = (
                grid.transit.forecourt.connected_minutes(end),
                grid.transit.chargers.connected_minutes(end),
            )
            minutes, given["ebus_minutes"] = map(sub, now, connected_before[name])
            connected_before[name] = now
            for key in ("bus_fill_max", "bus_purchase_max", "bus_generation_max"):
                given[key] *= minutes
            for key, value in (given | {key: step[f] for key, f in _FIGURES.items()}).items():
                data[name][key].append(value)
        for watcher in away.values():
            watcher.end_step()
    known = {
        name: Hindsight(
            spec, edges, accounts[name], {k: np.array(v) for k, v in data[name].items()}
        )
        for name, spec in scenario.microgrids.items()
    }
    for name, watcher in away.items():
        known[name].data["ebus_spent"], known[name].data["ebus_floor"] = watcher.totals_kwh()
    return known


def _with_endless_fuel(site: Site) -> Site:
    site = replace(site, hydrogen_supply=None)
    if not site.fleet:
        return site
    vehicles = tuple(
        replace(bus, tank_kg=_ENDLESS_KG, initial_share=0.5, generation_kw=0.0)
        for bus in site.vehicles
    )
    electric = tuple(
        replace(bus, battery_kwh=_ENDLESS_KWH, initial_share=0.5) for bus in site.battery_vehicles
    )
    return replace(site, fleet=replace(site.fleet, vehicles=vehicles, battery_vehicles=electric))


def _conditions(grid: Microgrid, hours: float, trading: bool) -> dict[str, float]:
    """What holds through a step. The buses' limits are those of one connected minute."""
    out = grid.conditions.out
    can_fill = "dispenser" not in out
    traded_kwh = np.inf if trading and grid.can_trade else 0.0
    return {
        **device_limits(grid.site, hours, out),
        **{f"{name}_works": name not in out for name in PIECES},
        "renewables_factor": grid.conditions.factors.get("renewables_kw", 1.0),
        **dict(zip(PRICES, grid.readings.prices, strict=True)),
        **{name: getattr(grid.readings, name) for name in DEVICE_SERIES},
        "feed_in_price": grid.readings.feed_in_per_kwh,
        "bought_max": traded_kwh,
        "sold_max": traded_kwh,
        "bus_fill_max": can_fill,
        "bus_purchase_max": can_fill and "hydrogen_supply" not in out and grid.site.buys_hydrogen,
        "delivered_max": 0.0 if "hydrogen_supply" in out else np.inf,
        "bus_generation_max": 1.0,
    }
