"""A baseline with no solver and no memory. Copy it to start a controller of your own."""

from controllers.base import Controller
from controllers.fuel import due_kg
from plant.interface import Award, Bid, BusBudget, Observation, Setpoints

_KEPT_SHARE = 0.3  # of a bus's tank, on top of what its next departure needs


class Rule(Controller):
    """Use the CHP and the electrolyzer when they pay, store a surplus, and trade the rest."""

    def bid(self, seen: Observation) -> Bid:
        _, left_kw = self._plan(seen)
        kwh, prices = abs(left_kw) * seen.site.period_hours, seen.prices
        if left_kw > 0:
            return Bid(sell=[(prices.export_per_kwh, kwh)])
        return Bid(buy=[(prices.electricity_per_kwh, kwh)])

    def decide(self, seen: Observation, award: Award) -> Setpoints:
        setpoints, _ = self._plan(seen)  # the award only replaces the grid
        return setpoints

    def _plan(self, seen: Observation) -> tuple[Setpoints, float]:
        """The setpoints, and the surplus in kW that they leave."""
        site, prices, hours = seen.site, seen.prices, seen.site.period_hours
        paid_to_import = prices.electricity_per_kwh < 0
        surplus_kw = seen.renewables_kw * (not paid_to_import) - seen.electricity_load_kw
        chp_kw = electrolyzer_kw = battery_kw = 0.0

        if (chp := site.chp) and "chp" not in seen.outages:
            # It runs for the heat that the boiler cannot give, and for a deficit if that pays.
            kw_per_heat_kw = 1 / chp.heat_per_kwh if chp.heat_per_kwh else 0.0
            boiler_kw = site.boiler.power_kw if site.boiler and "boiler" not in seen.outages else 0
            chp_kw = max(seen.heat_load_kw - boiler_kw, 0.0) * kw_per_heat_kw
            most_kw = seen.heat_load_kw * kw_per_heat_kw if kw_per_heat_kw else chp.power_kw
            gas_per_kwh = 1 / chp.electric_efficiency - chp.heat_per_kwh / site.boiler_efficiency
            if gas_per_kwh * prices.gas_per_kwh < prices.electricity_per_kwh:
                chp_kw = max(chp_kw, -surplus_kw)
            chp_kw = chp_kw and min(max(chp_kw, chp.minimum_kw), most_kw, chp.power_kw)
            surplus_kw += chp_kw

        if (battery := site.battery) and "battery" not in seen.outages:
            room_kw = (battery.capacity_kwh - seen.battery_kwh) / hours
            most_in_kw = min(battery.power_kw, room_kw)
            most_out_kw = min(battery.power_kw, seen.battery_kwh / hours)
            battery_kw = (
                most_in_kw if paid_to_import else max(min(surplus_kw, most_in_kw), -most_out_kw)
            )
            surplus_kw -= battery_kw

        if (stack := site.electrolyzer) and (tank := site.hydrogen_tank):
            worth_per_kwh = prices.hydrogen_per_kg / stack.total_kwh_per_kg
            room_kw = (tank.capacity_kg - seen.hydrogen_tank_kg) * stack.total_kwh_per_kg / hours
            most_kw = min(stack.power_kw, room_kw) * ("electrolyzer" not in seen.outages)
            if prices.electricity_per_kwh < worth_per_kwh:
                electrolyzer_kw = most_kw
            elif prices.export_per_kwh < worth_per_kwh:
                electrolyzer_kw = max(min(surplus_kw, most_kw), 0.0)
            surplus_kw -= electrolyzer_kw

        budgets = {}
        can_buy = not seen.outages & {"dispenser", "hydrogen_supply"}
        for bus, vehicle in zip(seen.buses, site.vehicles, strict=True):
            kwh = vehicle.generation_kw * bus.expected_connected_minutes / 60
            pays = (
                prices.electricity_per_kwh * vehicle.generation_kwh_per_kg > prices.hydrogen_per_kg
            )
            kwh *= pays and can_buy and -surplus_kw * hours > kwh / 2
            surplus_kw += kwh / hours
            # It takes what the site tank gives, and purchases only to keep its margin.
            burnt_kg = bus.expected_driving_kg + kwh / vehicle.generation_kwh_per_kg
            kept_kg = due_kg(bus, vehicle) + burnt_kg + _KEPT_SHARE * vehicle.tank_kg
            room_kg = vehicle.tank_kg - bus.fuel_kg
            short_kg = max(min(kept_kg - bus.fuel_kg, room_kg), 0.0)
            drawn_kg = 0.0 if kwh else min(seen.hydrogen_tank_kg / len(seen.buses), room_kg)
            budgets[bus.number] = BusBudget(drawn_kg, max(short_kg - drawn_kg, 0.0), kwh)

        setpoints = Setpoints(
            battery_kw=battery_kw,
            electrolyzer_kw=electrolyzer_kw,
            chp_kw=chp_kw,
            renewable_limit_kw=0.0 if paid_to_import else None,
            buses=budgets,
        )
        return setpoints, surplus_kw
