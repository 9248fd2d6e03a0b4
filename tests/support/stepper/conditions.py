"""What one microgrid is up against in a minute: its series, and the disruptions in force."""

import math


class Conditions:
    def __init__(self, scenario, name):
        self.inputs = scenario.microgrids[name].inputs
        self.disruptions = [d for d in scenario.disruptions if d.microgrid in (None, name)]
        self.out, self.value = set(), {}
        self.consumption = self.inputs.series["fuel_factor"].values[0]

    def at(self, minute, kind):
        return [d for d in self.disruptions if d.kind == kind and d.start <= minute < d.end]

    def begin_minute(self, now):
        self.out = {d.device for d in self.at(now, "outage")}
        self.chargers_out = sum(d.device == "charger" for d in self.at(now, "outage"))
        scale, value = {}, self.value
        for name, series in self.inputs.series.items():
            scale[name] = math.prod(d.factor for d in self.at(now, "scale") if d.series == name)
            begun = series.minutes <= now % (series.cycle_minutes or math.inf)
            value[name] = series.values[begun][-1] * scale[name]
        self.consumption = math.prod(d.factor for d in self.at(now, "consumption"))
        self.consumption *= value["fuel_factor"]
        unscaled_fee = value["network_fee_per_kwh"] * (1 - scale["electricity_per_kwh"])
        value["electricity_per_kwh"] += unscaled_fee
        if self.inputs.export_follows_import:
            value["export_per_kwh"] *= scale["electricity_per_kwh"]

    def can_trade(self):
        return self.value["electricity_per_kwh"] > 0 and "line" not in self.out
