"""The files of a run's folder, and the figures in its tables and totals."""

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

# Figures of a period that add up over the run.
ADDED = {
    "cost": "The bill.",
    "trade_cost": "The part of the bill paid to the market, less what it paid back.",
    "network_fees": "The part of the bill that is fees on imports.",
    "demand_charge": "The part of the bill that is due to the month's peak rising.",
    "co2_kg": "From imports, gas and purchased hydrogen. Exports earn no credit.",
    "electricity_load_kwh": "Electric load, served or not.",
    "heat_load_kwh": "Heat load, served or not.",
    "renewable_kwh": "Renewable energy available.",
    "curtailed_kwh": "Renewable energy not used.",
    "grid_import_kwh": "Drawn from the grid.",
    "grid_export_kwh": "Fed to the grid.",
    "bought_kwh": "Received from other microgrids.",
    "sold_kwh": "Sent to other microgrids.",
    "gas_kwh": "Gas for the CHP and the boiler.",
    "chp_kwh": "The CHP's electricity.",
    "chp_heat_kwh": "The CHP's heat.",
    "boiler_kwh": "The boiler's heat.",
    "electrolyzer_kwh": "Drawn by the electrolyzer and its compressor.",
    "bus_generation_kwh": "Fed by buses.",
    "battery_charge_kwh": "Into the battery, at its terminals.",
    "battery_discharge_kwh": "Out of the battery, at its terminals.",
    "heat_tank_charge_kwh": "Into the hot-water tank.",
    "heat_tank_discharge_kwh": "Out of the hot-water tank.",
    "battery_loss_kwh": "Lost in charging, discharging and standing.",
    "heat_tank_loss_kwh": "Lost from the hot-water tank.",
    "hydrogen_loss_kg": "Lost from the site tank.",
    "unserved_electricity_kwh": "Electric load not served.",
    "unserved_heat_kwh": "Heat load not served.",
    "hydrogen_produced_kg": "Made by the electrolyzer.",
    "hydrogen_dispensed_kg": "From the site tank into buses.",
    "hydrogen_purchased_kg": "Purchased into buses.",
    "hydrogen_driven_kg": "Burnt in driving, empty runs included.",
    "trips_scheduled": "Trips that fell due, extra services included.",
    "trips_completed": "Trips that arrived.",
    "trips_late": "Trips that left after their scheduled minute.",
    "trips_cancelled": "Trips cancelled, given up or lost under way.",
    "delay_minutes": "By how much trips left late, together.",
    "emergency_fills": "Fills ordered because no bus had the fuel to leave.",
    "controller_faults": "Periods that ran on the fallback.",
}
EXTREMES = {
    "peak_import_kw": "The highest import in any minute; the system's is that of the sum.",
    "lowest_fuel_margin_kg": "The least that any bus held above its reserve; 0 with no buses.",
}
LEVELS = {
    "battery_end_kwh": "In the battery at the end.",
    "heat_tank_end_kwh": "In the hot-water tank at the end.",
    "hydrogen_tank_end_kg": "In the hydrogen tank at the end.",
    "fleet_end_kg": "In all buses at the end, reserves included.",
}
FIGURES = ADDED | EXTREMES | LEVELS
OF_THE_RUN = {
    "adjusted_cost": "`cost`, plus the value of what the stores lost over the run.",
    "trips_pending": "Trips waiting or under way when the run ended.",
    "market_balance": "What the market's operator kept. The system only.",
}
TOTALS = FIGURES | OF_THE_RUN
SYSTEM_TOTALS = tuple(dict.fromkeys(("cost", "adjusted_cost", *TOTALS)))
# A campaign shows these even where they are zero.
HEADLINE = ("cost", "adjusted_cost", "trips_cancelled", "unserved_electricity_kwh")
HIGHER_IS_BETTER = ("trips_completed", "lowest_fuel_margin_kg", *LEVELS)
_LABELS = {
    "cost": "Cost ({})",
    "adjusted_cost": "Adjusted for stores ({})",
    "network_fees": "Network fees ({})",
    "demand_charge": "Demand charge ({})",
    "co2_kg": "CO2 (kg)",
    "electricity_load_kwh": "Electric load (kWh)",
    "renewable_kwh": "Renewables (kWh)",
    "chp_kwh": "CHP (kWh)",
    "bus_generation_kwh": "From buses (kWh)",
    "hydrogen_produced_kg": "Hydrogen made (kg)",
    "delay_minutes": "Delay (minutes)",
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
