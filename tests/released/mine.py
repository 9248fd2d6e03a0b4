"""A controller that leans on all that release 0.1.0 allowed."""

import dataclasses

import cosim


class ByPosition(cosim.Controller):
    def __init__(self, limit_kw=30):
        self.limit_kw = limit_kw

    def start(self, site):
        names = "name clock control_minutes grid battery heat_tank hydrogen_tank electrolyzer chp"
        names += " boiler fleet demand_charge_per_kw billed_minutes"
        self.site = cosim.Site(**{name: getattr(site, name) for name in names.split()})
        return {"devices": self.site.device_tables()}

    def bid(self, seen):
        electricity, export, _gas, _hydrogen = seen.prices
        short_kwh = (seen.electricity_load_kw - seen.renewables_kw) * self.site.period_hours
        if short_kwh > 0:
            return cosim.Bid(buy=[(electricity, short_kwh)])
        return cosim.Bid(sell=[(export, -short_kwh)])

    def decide(self, seen, award):
        names = "site minute time prices published_prices electricity_load_kw heat_load_kw"
        names += " renewables_kw battery_kwh heat_tank_kwh hydrogen_tank_kg buses outages"
        seen = cosim.Observation(**{name: getattr(seen, name) for name in names.split()})
        budgets = {}
        for number, fuel_kg, _, _, _, driving_kg, _, needed_kg, _, _ in seen.buses:
            budgets[number] = cosim.BusBudget(0.5, max(needed_kg + driving_kg - fuel_kg, 1), 2)
        net_kw = seen.electricity_load_kw - seen.renewables_kw - award.bought_kwh
        setpoints = cosim.Setpoints(battery_kw=self.limit_kw - net_kw, notes={"net_kw": net_kw})
        return dataclasses.replace(setpoints, buses=budgets)
