"""The `[defaults]` and `[microgrids]` tables as sites with their series."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from cosim import limits
from cosim.errors import brief
from cosim.scenario.checker import Checker
from cosim.scenario.control import read_controller
from cosim.scenario.document import Key, Table, merge
from cosim.scenario.fleets import read_fleet
from cosim.scenario.model import ControllerSpec
from cosim.scenario.replay import with_tape
from cosim.scenario.sections import FORECASTS, SITE_SERIES
from cosim.scenario.series import read_series
from cosim.scenario.series_forms import Span
from plant.inputs import Series
from plant.interface import DEVICE_SERIES, DEVICES, Grid, HydrogenSupply, Site

_KEYS = (*SITE_SERIES, *FORECASTS, *DEVICES, "fleet", "hydrogen_supply", "controller", "prices")
_LONGEST_NAME = 100


class WrittenPrices(NamedTuple):
    table: Table
    key: Key


@dataclass(frozen=True)
class Draft:
    """A microgrid, as far as it could be read."""

    site: Site | None
    series: dict[str, Series]
    forecasts: dict[str, Series]  # by the series that they foretell
    controller: ControllerSpec | None
    prices: WrittenPrices


def read_microgrids(checker: Checker, tables: Table, span: Span | None) -> dict[str, Draft]:
    defaults = checker.table(tables.get("defaults", {}), ("defaults",))
    checker.known_keys(defaults, ("defaults",), _KEYS)
    defaults = merge({"controller": tables.get("controller", {})}, defaults)
    listed = checker.table(tables.get("microgrids", {}), ("microgrids",))
    listed = {name: table for name, table in listed.items() if table is not False}
    if not 1 <= len(listed) <= limits.MICROGRIDS:
        checker.error(
            ("microgrids",),
            f"there are {len(listed):,}; give from 1 to {limits.MICROGRIDS:,}, "
            "each as a table such as [microgrids.depot].",
        )
        return {}
    drafts, buses = {}, 0
    prices = checker.table(tables.get("prices", {}), ("prices",))
    for name, own in listed.items():
        key = ("microgrids", name)
        if not (name.strip() and name.isprintable() and len(name) <= _LONGEST_NAME):
            checker.error(key, f"give it a name of 1 to {_LONGEST_NAME} printable characters.")
        table = merge(defaults, checker.table(own, key))
        draft = drafts[name] = _read(
            checker, table, key, span, _prices(checker, prices, table, key)
        )
        buses += draft.site.bus_count if draft.site else 0
        if buses > limits.BUSES:
            checker.error(("microgrids",), f"have over {limits.BUSES:,} buses in all, the limit.")
            return {}
    return drafts


def _prices(checker: Checker, shared: Table, site: Table, key: Key) -> WrittenPrices:
    if site.get("prices", False) is False:
        return WrittenPrices(shared, ("prices",))
    key = (*key, "prices")
    merged = merge(shared, checker.table(site["prices"], key))
    return WrittenPrices({name: one for name, one in merged.items() if one is not False}, key)


def _read(
    checker: Checker, table: Table, key: Key, span: Span | None, prices: WrittenPrices
) -> Draft:
    checker.known_keys(table, key, _KEYS)
    present = {name: value for name, value in table.items() if value is not False}
    series = {
        name: read_series(
            checker, present.get(name, 0), (*key, name), span, signed=name == "temperature_c"
        )
        for name in SITE_SERIES
    }
    forecasts = {
        name.replace("_forecast", ""): read_series(
            checker, present[name], (*key, name), span, signed=False
        )
        for name in FORECASTS
        if name in present
    }
    devices: dict[str, Any] = {
        name: checker.parse(device, present[name], (*key, name), also=device.series)
        for name, device in DEVICES.items()
        if name in present
    }
    series |= _device_series(checker, present, key, span)
    if table.get("grid") is False:
        devices["grid"] = Grid(import_kw=0.0, export_kw=0.0)
    temperature, series["fuel_factor"] = series.pop("temperature_c"), Series.constant(1)
    if "fleet" in present:
        known = temperature if "temperature_c" in present else None
        read = read_fleet(checker, present["fleet"], (*key, "fleet"), span, known)
        devices["fleet"], series["fuel_factor"] = read
    supply = table.get("hydrogen_supply", True)
    if not isinstance(supply, bool):
        devices["hydrogen_supply"] = checker.parse(
            HydrogenSupply, supply, (*key, "hydrogen_supply")
        )
    _check_together(checker, devices, key, prices)
    control = checker.table(present.get("controller", {}), (*key, "controller"))
    controller = read_controller(checker, control, (*key, "controller"), span)
    site = None
    if span and all(devices.values()):
        name = str(key[1])
        site = Site(
            name=name,
            clock=span.clock,
            control_minutes=span.control_minutes,
            has_feed_in="feed_in_per_kwh" in prices.table,
            buys_hydrogen=supply is True,
            **devices,
        )
        if controller and controller.control.kind == "replay":
            controller = with_tape(checker, controller, site, span)
    return Draft(site, series, forecasts, controller, prices)


def _device_series(checker: Checker, site: Table, key: Key, span: Span | None) -> dict[str, Series]:
    found = dict.fromkeys(DEVICE_SERIES, Series.constant(1))
    for device, kind in DEVICES.items():
        for name, (_, least, most) in kind.series.items() if type(site.get(device)) is dict else ():
            place, errors = (*key, device, name), len(checker.errors)
            if name not in site[device]:
                checker.error(place, "is required. Add it.")
                continue
            found[f"{device}_{name}"] = series = read_series(
                checker, site[device][name], place, span
            )
            wrong = series.values[(series.values < least) | (series.values > most)]
            if len(wrong) and span and len(checker.errors) == errors:
                checker.error(place, f"must be from {least:g} to {most:g}, not {wrong[0]:g}.")
    return found


def _check_together(
    checker: Checker, devices: dict[str, Any], key: Key, prices: WrittenPrices
) -> None:
    if (chp := devices.get("chp")) and chp.electric_efficiency + chp.heat_efficiency > 1 + 1e-12:
        checker.error(
            (*key, "chp"),
            f"electric_efficiency {brief(chp.electric_efficiency)} and heat_efficiency "
            f"{brief(chp.heat_efficiency)} add up to more than 1. Give both as shares of all the "
            "gas: 70 % of each of two equal streams is 0.35 and 0.35.",
        )
    if "electrolyzer" in devices and "hydrogen_tank" not in devices:
        checker.warn((*key, "electrolyzer"), "has no hydrogen_tank to feed, so it never runs.")
    tank, supply = devices.get("hydrogen_tank"), devices.get("hydrogen_supply")
    if supply and "hydrogen_tank" not in devices:
        checker.error(
            (*key, "hydrogen_supply"),
            "a lorry needs a site tank to unload into. Add hydrogen_tank = { capacity_kg = "
            f"{1.5 * supply.delivery_kg:g}, flow_kg_per_hour = 120 }}.",
        )
    elif supply and tank and supply.reorder_kg >= tank.capacity_kg:
        message = "is not below the tank's capacity, so lorries are ordered for a full tank."
        checker.warn((*key, "hydrogen_supply", "reorder_kg"), message)
    elif supply and tank and supply.delivery_kg > tank.capacity_kg:
        message = "is more than the tank holds, so part of every lorry's load goes back."
        checker.warn((*key, "hydrogen_supply", "delivery_kg"), message)
    fleet = devices.get("fleet")
    for needs, price, what in (
        (devices.keys() & {"chp", "boiler"}, "gas_per_kwh", "a CHP or a boiler"),
        (fleet and (fleet.vehicles or not fleet.battery_vehicles), "hydrogen_per_kg", "a fleet"),
        (supply, "hydrogen_per_kg", "a hydrogen_supply"),
    ):
        if needs and price not in prices.table:
            checker.error((*prices.key, price), f"is required with {what}. Add it.")
