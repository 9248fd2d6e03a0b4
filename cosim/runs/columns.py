"""The files of a run's folder, and the figures in its tables and totals."""

from collections.abc import Iterable

from cosim.runs.devices import MEANINGS

RUN_FORMAT = 1

EVENTS = "events.jsonl"
PERIODS = "periods.csv"
MINUTES = "minutes.csv"
SUMMARY = "summary.json"
SCENARIO = "scenario.toml"
SCRIPTED = "scripted.toml"
STUDY = "study.json"
MANIFEST = "manifest.json"
TIMINGS = "timings.json"
STDERR = "stderr"
LOCK = ".lock"

# Tables keep the columns of the first release in their places, and add later ones behind them.
_FIRST = """cost trade_cost network_fees demand_charge co2_kg electricity_load_kwh heat_load_kwh
renewable_kwh curtailed_kwh grid_import_kwh grid_export_kwh bought_kwh sold_kwh gas_kwh chp_kwh
chp_heat_kwh boiler_kwh electrolyzer_kwh bus_generation_kwh battery_charge_kwh battery_discharge_kwh
heat_tank_charge_kwh heat_tank_discharge_kwh battery_loss_kwh heat_tank_loss_kwh hydrogen_loss_kg
unserved_electricity_kwh unserved_heat_kwh hydrogen_produced_kg hydrogen_dispensed_kg
hydrogen_purchased_kg hydrogen_driven_kg trips_scheduled trips_completed trips_late trips_cancelled
delay_minutes emergency_fills controller_faults peak_import_kw lowest_fuel_margin_kg battery_end_kwh
heat_tank_end_kwh hydrogen_tank_end_kg fleet_end_kg buses_filling buses_generating trips_pending
market_balance""".split()  # noqa: SIM905


def in_order(names: Iterable[str]) -> list[str]:
    return sorted(names, key=lambda name: _FIRST.index(name) if name in _FIRST else len(_FIRST))


_OF_THE_SITE = {
    "cost": "The bill.",
    "trade_cost": "The part of the bill paid to the market, less what it paid back.",
    "network_fees": "The part of the bill that is fees on imports.",
    "demand_charge": "The part of the bill that is due to the month's peaks, and to ratchets.",
    "co2_kg": "From imports, gas and purchased hydrogen. Exports earn no credit.",
    "electricity_load_kwh": "Electric load, served or not.",
    "heat_load_kwh": "Heat load, served or not.",
    "renewable_kwh": "Renewable energy available.",
    "curtailed_kwh": "Renewable energy not used.",
    "bought_kwh": "Received from other microgrids.",
    "sold_kwh": "Sent to other microgrids.",
    "gas_kwh": "Gas for the CHP and the boiler.",
    "bus_generation_kwh": "Fed by buses.",
    "unserved_electricity_kwh": "Electric load not served.",
    "unserved_heat_kwh": "Heat load not served.",
    "heat_dumped_kwh": "Heat of the CHP that went to its cooler.",
    "hydrogen_dispensed_kg": "From the site tank into buses.",
    "hydrogen_purchased_kg": "Purchased into buses.",
    "hydrogen_driven_kg": "Burnt in driving, empty runs included.",
    "trips_scheduled": "Trips that fell due, extra services included.",
    "trips_completed": "Trips that arrived.",
    "trips_late": "Trips that left after their scheduled minute.",
    "trips_cancelled": "Trips cancelled, given up or lost under way.",
    "delay_minutes": "By how much trips left late, together.",
    "emergency_fills": "Fills and charges ordered because no bus had the energy to leave.",
    "bus_charge_kwh": "Drawn by battery buses, at the microgrid.",
    "bus_discharge_kwh": "Fed back by battery buses, at the microgrid.",
    "bus_driven_kwh": "Taken from buses' batteries in driving, empty runs included.",
    "hydrogen_delivered_kg": "Unloaded from lorries into the site tank.",
    "deliveries": "Lorries that came.",
    "delivery_cost": "The part of the bill that is lorries and their hydrogen.",
    "trips_on_time": "Trips that left at most `on_time_minutes` late.",
    "trips_not_on_time": "Trips that left later than that, or were cancelled before they left.",
    "trips_lost_to_energy": "Cancelled trips with a lack of fuel or charge among their causes.",
    "energy_delay_minutes": "The delay of trips with such a lack among their causes.",
    "feed_in_kwh": "The part of the export that is paid `feed_in_per_kwh`.",
    "energy_charge": "The part of the bill that is a tariff's price of energy, in all its tiers.",
    "fixed_charge": "The part of the bill that is a tariff's fixed charge, and any top-up to its "
    "minimum.",
    "controller_faults": "Periods that ran on the fallback.",
}
_ALL = _OF_THE_SITE | MEANINGS
# Figures of a period that add up over the run.
ADDED = {name: _ALL[name] for name in in_order(_ALL)}
EXTREMES = {
    "peak_import_kw": "The highest import in any minute; the system's is that of the sum.",
    "lowest_fuel_margin_kg": "The least that any bus held above its reserve; 0 with no buses.",
}
LEVELS = {
    "battery_end_kwh": "In the battery at the end.",
    "heat_tank_end_kwh": "In the hot-water tank at the end.",
    "hydrogen_tank_end_kg": "In the hydrogen tank at the end.",
    "fleet_end_kg": "In all fuel-cell buses at the end, reserves included.",
    "fleet_end_kwh": "In all battery buses at the end, reserves included.",
}
_OF_PERIODS = ADDED | EXTREMES | LEVELS
FIGURES = {name: _OF_PERIODS[name] for name in in_order(_OF_PERIODS)}
# A folder from before one of these existed lacks it, and reads as zero.
LATER = dict.fromkeys((name for name in FIGURES if name not in _FIRST), 0)
OF_THE_RUN = {
    "adjusted_cost": "`cost`, plus the value of what the stores lost over the run.",
    "trips_pending": "Trips waiting or under way when the run ended.",
    "on_time_share": "Of the trips that left or were cancelled, those on time; 1 with none.",
    "market_balance": "What the market's operator kept. The system only.",
}
TOTALS = FIGURES | OF_THE_RUN
SYSTEM_TOTALS = tuple(dict.fromkeys(("cost", "adjusted_cost", *in_order(TOTALS))))
# A campaign shows these even where they are zero.
HEADLINE = ("cost", "adjusted_cost", "trips_cancelled", "unserved_electricity_kwh")
HIGHER_IS_BETTER = (
    "trips_completed",
    "trips_on_time",
    "on_time_share",
    "lowest_fuel_margin_kg",
    *LEVELS,
)
_LABELS = {
    "cost": "Cost ({})",
    "adjusted_cost": "Adjusted for stores ({})",
    "network_fees": "Network fees ({})",
    "energy_charge": "Energy charge ({})",
    "demand_charge": "Demand charge ({})",
    "fixed_charge": "Fixed charge ({})",
    "co2_kg": "CO2 (kg)",
    "electricity_load_kwh": "Electric load (kWh)",
    "renewable_kwh": "Renewables (kWh)",
    "feed_in_kwh": "Export at feed-in (kWh)",
    "chp_kwh": "CHP (kWh)",
    "bus_generation_kwh": "From buses (kWh)",
    "hydrogen_produced_kg": "Hydrogen made (kg)",
    "delay_minutes": "Delay (minutes)",
    "energy_delay_minutes": "Delay for energy (minutes)",
    "bus_charge_kwh": "Into battery buses (kWh)",
    "bus_discharge_kwh": "From battery buses (kWh)",
    "delivery_cost": "Deliveries ({})",
    "deliveries": "Lorries",
    "unserved_electricity_kwh": "Unserved power (kWh)",
}
_UNITS = {"kwh": "kWh", "kw": "kW", "kg": "kg"}
PRICES = ("electricity_per_kwh", "export_per_kwh", "gas_per_kwh", "hydrogen_per_kg")
PERIOD_COLUMNS = ("t", "time", "microgrid", *PRICES, *FIGURES)


def label_of(figure: str, currency: str) -> str:
    """A figure's name for people, with its unit."""
    if figure in _LABELS:
        return _LABELS[figure].format(currency)
    *words, last = figure.capitalize().split("_")
    return " ".join([*words, f"({_UNITS[last]})" if last in _UNITS else last])


def as_text_cell(text: str) -> str:
    """Text that a spreadsheet will not take for a formula. `from_text_cell` undoes it."""
    return f"'{text}" if text.lstrip().startswith(("=", "+", "-", "@", "'")) else text


def from_text_cell(cell: str) -> str:
    return cell.removeprefix("'")


def rate_of(figure: str) -> str:
    """The name of an amount's rate, in `minutes.csv`."""
    if figure not in ADDED:
        return figure
    return figure[:-1] if figure.endswith("_kwh") else f"{figure}_per_hour"
