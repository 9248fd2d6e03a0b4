"""A baseline with no solver and no memory. Copy it to start a controller of your own."""

from dataclasses import replace

from controllers.base import Controller
from controllers.charging.limits import Curve, Margin, to_leave_with
from controllers.fuel import due_kg
from plant.interface import Award, Bid, BusBudget, Observation, Prices, Setpoints

_KEPT_SHARE = 0.3  # of a bus's tank, on top of what its next departure needs
_MARGIN = Margin(share=_KEPT_SHARE, minutes=30)
_LONGEST_SPREAD_MINUTES = 480
_KEPT_FOR_PEAKS = 0.7  # of the battery, under a demand charge
_PEAK_HOURS = 6  # for which a new peak is taken to last


class Rule(Controller):
    """Use the CHP and the electrolyzer when they pay, store a surplus, and trade the rest."""

    def bid(self, seen: Observation) -> Bid:
        _, left_kw = self._plan(seen)
        kwh, prices = abs(left_kw) * seen.site.period_hours, seen.period_prices
        if left_kw > 0:
            return Bid(sell=[(max(prices.export_per_kwh, 0.0), kwh)])
        return Bid(buy=[(prices.electricity_per_kwh, kwh)])

    def decide(self, seen: Observation, award: Award) -> Setpoints:
        setpoints, left_kw = self._plan(seen)  # the award only replaces the grid
        unsold_kw = (left_kw - award.sold_kwh / seen.site.period_hours) * (
            seen.feed_in_per_kwh <= 0
        )
        if (
            unsold_kw > 0
            and seen.period_prices.export_per_kwh < 0 <= seen.period_prices.electricity_per_kwh
        ):
            setpoints = replace(
                setpoints, renewable_limit_kw=max(seen.renewables_kw - unsold_kw, 0.0)
            )
        return _guarded(setpoints, seen, -left_kw) if seen.demand_charges else setpoints

    def _plan(self, seen: Observation) -> tuple[Setpoints, float]:
        """The setpoints, and the surplus in kW that they leave. Devices choose in this order."""
        prices = seen.period_prices
        paid_to_import = prices.electricity_per_kwh < -seen.feed_in_per_kwh
        charging_kw, drawn_kw = _spread_over_stays(seen)
        surplus_kw = seen.renewables_kw * (not paid_to_import) - seen.electricity_load_kw - drawn_kw
        if seen.site.has_feed_in and surplus_kw > 0:
            prices = prices._replace(export_per_kwh=seen.feed_in_per_kwh)

        pumped_kw = _pumped_heat_kw(seen, prices, surplus_kw)
        surplus_kw -= (pump_kw := pumped_kw / seen.heat_pump_cop)
        surplus_kw += (chp_kw := _chp_kw(seen, prices, surplus_kw, seen.heat_load_kw - pumped_kw))
        surplus_kw -= (battery_kw := _battery_kw(seen, prices, surplus_kw, paid_to_import))
        surplus_kw -= (electrolyzer_kw := _electrolyzer_kw(seen, prices, surplus_kw))
        budgets, surplus_kw = _budgets(seen, prices, surplus_kw)
        setpoints = Setpoints(
            battery_kw=battery_kw,
            electrolyzer_kw=electrolyzer_kw,
            chp_kw=chp_kw,
            heat_pump_kw=pump_kw,
            renewable_limit_kw=0.0 if paid_to_import else None,
            buses=budgets,
            charging_kw=charging_kw,
        )
        return setpoints, surplus_kw


def _boiler_kw(seen: Observation) -> float:
    boiler = seen.site.boiler
    return boiler.power_kw if boiler and "boiler" not in seen.outages else 0.0


def _pumped_heat_kw(seen: Observation, prices: Prices, surplus_kw: float) -> float:
    """The heat that the boiler cannot give, and all for which power is the cheaper."""
    if not (pump := seen.site.heat_pump) or "heat_pump" in seen.outages:
        return 0.0
    worth_per_kwh = seen.heat_pump_cop * prices.gas_per_kwh / seen.site.boiler_efficiency
    heat_kw = max(seen.heat_load_kw - _boiler_kw(seen), 0.0)
    if prices.electricity_per_kwh < worth_per_kwh:
        heat_kw = seen.heat_load_kw
    elif prices.export_per_kwh < worth_per_kwh:
        heat_kw = max(heat_kw, surplus_kw * seen.heat_pump_cop)
    return min(heat_kw, seen.heat_load_kw, pump.power_kw)


def _chp_kw(seen: Observation, prices: Prices, surplus_kw: float, heat_kw: float) -> float:
    """It runs for the heat that the boiler cannot give, and for a deficit if that pays."""
    if not (chp := seen.site.chp) or "chp" in seen.outages:
        return 0.0
    kw_per_heat_kw = 1 / chp.heat_per_kwh if chp.heat_per_kwh else 0.0
    power_kw = max(heat_kw - _boiler_kw(seen), 0.0) * kw_per_heat_kw
    most_kw = heat_kw * kw_per_heat_kw if kw_per_heat_kw else chp.power_kw
    gas_per_kwh = 1 / chp.electric_efficiency - chp.heat_per_kwh / seen.site.boiler_efficiency
    if gas_per_kwh * prices.gas_per_kwh < prices.electricity_per_kwh:
        power_kw = max(power_kw, -surplus_kw)
    if chp.dump_heat:  # past the heat load, all its gas counts
        pays = prices.gas_per_kwh / chp.electric_efficiency < prices.electricity_per_kwh
        power_kw, most_kw = max(min(power_kw, most_kw), -surplus_kw * pays), chp.power_kw
    return power_kw and min(max(power_kw, chp.minimum_kw), most_kw, chp.power_kw)


def _battery_kw(seen: Observation, prices: Prices, surplus_kw: float, paid: bool) -> float:
    if not (battery := seen.site.battery) or "battery" in seen.outages:
        return 0.0
    hours = seen.site.period_hours
    most_in_kw = min(battery.power_kw, (battery.capacity_kwh - seen.battery_kwh) / hours)
    if paid:
        return most_in_kw
    most_in_kw *= prices.export_per_kwh <= prices.electricity_per_kwh
    return max(min(surplus_kw, most_in_kw), -min(battery.power_kw, seen.battery_kwh / hours))


def _electrolyzer_kw(seen: Observation, prices: Prices, surplus_kw: float) -> float:
    site = seen.site
    if not ((stack := site.electrolyzer) and (tank := site.hydrogen_tank)):
        return 0.0
    worth_per_kwh = prices.hydrogen_per_kg / stack.total_kwh_per_kg
    room_kwh = (tank.capacity_kg - seen.hydrogen_tank_kg) * stack.total_kwh_per_kg
    most_kw = min(stack.power_kw, room_kwh / site.period_hours) * (
        "electrolyzer" not in seen.outages
    )
    only_source = not (site.buys_hydrogen or site.hydrogen_supply)
    low = only_source and seen.hydrogen_tank_kg < 0.75 * tank.capacity_kg
    if low or prices.electricity_per_kwh < worth_per_kwh:
        return most_kw
    return max(min(surplus_kw, most_kw), 0.0) if prices.export_per_kwh < worth_per_kwh else 0.0


def _budgets(
    seen: Observation, prices: Prices, surplus_kw: float
) -> tuple[dict[int, BusBudget], float]:
    """Each takes what the site tank gives, and purchases only to keep its margin."""
    budgets, site, hours = {}, seen.site, seen.site.period_hours
    can_buy = site.buys_hydrogen and not seen.outages & {"dispenser", "hydrogen_supply"}
    for bus, vehicle in zip(seen.buses, site.vehicles, strict=True):
        kwh = vehicle.generation_kw * bus.expected_connected_minutes / 60
        pays = prices.electricity_per_kwh * vehicle.generation_kwh_per_kg > prices.hydrogen_per_kg
        kwh *= pays and can_buy and -surplus_kw * hours > kwh / 2
        surplus_kw += kwh / hours
        burnt_kg = bus.expected_driving_kg + kwh / vehicle.generation_kwh_per_kg
        kept_kg = due_kg(bus, vehicle) + burnt_kg + _KEPT_SHARE * vehicle.tank_kg
        room_kg = vehicle.tank_kg - bus.fuel_kg
        short_kg = max(min(kept_kg - bus.fuel_kg, room_kg), 0.0)
        drawn_kg = 0.0 if kwh else min(seen.hydrogen_tank_kg / len(seen.buses), room_kg)
        budgets[bus.number] = BusBudget(drawn_kg, max(short_kg - drawn_kg, 0.0), kwh)
    return budgets, surplus_kw


def _guarded(setpoints: Setpoints, seen: Observation, import_kw: float) -> Setpoints:
    """Keep most of the battery for the peak, and let the guard spend it there."""
    battery, spare_kw, battery_kw = seen.site.battery, 0.0, setpoints.battery_kw
    unhelped_kw = import_kw - battery_kw
    if battery:
        spare_kw = min(seen.battery_kwh / _PEAK_HOURS, battery.power_kw)
        if (
            seen.battery_kwh + battery_kw * seen.site.period_hours
            < _KEPT_FOR_PEAKS * battery.capacity_kwh
        ):
            lack_kwh = _KEPT_FOR_PEAKS * battery.capacity_kwh - seen.battery_kwh
            battery_kw = min(lack_kwh / seen.site.period_hours, battery.power_kw)
    paid_kw = [one.paid_kw for one in seen.demand_charges if one.windows and not one.windows[0][0]]
    limit_kw = max(min(paid_kw), unhelped_kw - spare_kw) if paid_kw else None
    return replace(setpoints, battery_kw=battery_kw, import_limit_kw=limit_kw)


def _spread_over_stays(seen: Observation) -> tuple[dict[int, float], float]:
    """Each battery bus's power, and their mean draw over the period."""
    charging_kw, drawn_kw, period = {}, 0.0, seen.site.control_minutes
    here = sum(bus.expected_connected_minutes for bus in seen.battery_buses) / period
    turns = max(here / (seen.working_chargers or 1), 1.0)  # buses to a charger
    for bus, vehicle in zip(seen.battery_buses, seen.site.battery_vehicles, strict=True):
        if bus.stays:
            stay, target_kwh = bus.stays[0], to_leave_with(bus, Curve(vehicle), _MARGIN)[0]
            short_kwh = max(target_kwh - bus.charge_kwh + stay.driving_kwh, 0.0)
            minutes = stay.ends_in_minutes - stay.begins_in_minutes - _MARGIN.minutes
            hours = min(max(minutes, 1), _LONGEST_SPREAD_MINUTES) / 60
            power_kw = min(short_kwh / hours / vehicle.charge_efficiency, vehicle.charge_kw)
            charging_kw[bus.number] = min(power_kw * turns, vehicle.charge_kw)
            drawn_kw += power_kw * bus.expected_connected_minutes / period
    return charging_kw, drawn_kw
