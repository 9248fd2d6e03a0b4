"""What a microgrid owes for its imports beyond the price of each minute."""

from collections import defaultdict
from copy import copy
from typing import Any

from plant.interface import DemandCharge, Site
from plant.interface.arithmetic import add_up
from plant.interface.tariff import Tariff, by_tier, demand_rates
from plant.tariffs.calendar import Hour, local_hours, month_name
from plant.tariffs.demand import DemandMeter

_FIGURE_OF = {"energy": "energy_charge", "fixed": "fixed_charge", "minimum": "fixed_charge"}


class Billing:
    """The first tier's price is part of the import price, so only the rest is added to `cost`."""

    def __init__(self, site: Site, tariff: Tariff | None) -> None:
        end, self._tariff = site.billed_minutes, tariff
        rates = demand_rates(site.demand_charge_per_kw, tariff)
        self._meters = [DemandMeter(rate, site.clock, end) for rate in rates]
        self._plain = self._meters[0] if site.demand_charge_per_kw else None
        self._of_tariff = self._meters[bool(self._plain) :]
        self._hours = local_hours(site.clock, end) if tariff else ()
        self._hour = self._minute = 0
        self.month_kwh = 0.0
        self._month_charges = self._month_minimum = 0.0  # both without the demand charges
        self._parts: dict[tuple[int, str], float] = defaultdict(float)
        self._tier_cost = 0.0
        self._metered: list[list[float]] = []

    def add(self, import_kw: float, minutes: int) -> None:
        if self._plain:
            self._plain.add(import_kw, minutes)
        if not self._tariff:
            return
        if not self._metered or self._metered[-1][1] != import_kw:
            self._metered.append([0, import_kw])
        self._metered[-1][0] += minutes
        while minutes:
            hour = self._hours[self._hour]
            part = min(minutes, hour.end - self._minute)
            self._minute, minutes = self._minute + part, minutes - part
            self._charge(self._tariff, hour, import_kw, part)
            if self._minute == hour.end:
                self._hour += 1
                if hour is self._hours[-1] or self._hours[self._hour].month != hour.month:
                    self._end_month(hour.month)

    def after(self, import_kw: float, minutes: int) -> "Billing":
        """A copy that has metered so much more."""
        twin = copy(self)
        twin._meters = [meter.copy() for meter in self._meters]
        twin._plain = twin._meters[0] if self._plain else None
        twin._of_tariff = twin._meters[bool(self._plain) :]
        twin._parts, twin._metered = defaultdict(float), []
        twin.add(import_kw, minutes)
        return twin

    def _charge(self, tariff: Tariff, hour: Hour, import_kw: float, minutes: int) -> None:
        for meter in self._of_tariff:
            meter.add(import_kw, minutes)
        tiers, before_kwh = tariff.energy[tariff.energy_periods[hour.slot]], self.month_kwh
        self.month_kwh += import_kw * minutes / 60
        energy = 0.0
        for price, kwh in by_tier(tiers, before_kwh, self.month_kwh):
            energy += price * kwh
            self._tier_cost += (price - tiers[0].price) * kwh
        fixed = minutes * hour.share_of(tariff.fixed_per_day, tariff.fixed_per_month)
        self._parts[hour.month, "energy"] += energy
        self._parts[hour.month, "fixed"] += fixed
        self._month_charges += energy + fixed
        least = hour.share_of(tariff.minimum_per_day, tariff.minimum_per_month)
        self._month_minimum += minutes * least

    def _end_month(self, month: int) -> None:
        charges = self._month_charges + add_up(meter.month_charge() for meter in self._of_tariff)
        if self._month_minimum and charges < self._month_minimum:
            self._parts[month, "minimum"] = self._month_minimum - charges
        self.month_kwh = self._month_charges = self._month_minimum = 0.0

    def peak_kw(self) -> float:
        return self._meters[0].peak_kw() if self._meters else 0.0

    def demand_charges(self) -> tuple[DemandCharge, ...]:
        return tuple(filter(None, map(DemandMeter.outlook, self._meters)))

    def close(self, figures: dict[str, Any]) -> None:
        """Add what has been charged since the last call to a period's figures."""
        if self._plain:
            charges, figures["month_peak_kw"] = self._plain.close()
            figures["demand_charge"] += add_up(charge for _, charge in charges)
        if self._tariff:
            for meter in self._of_tariff:
                for month, charge in meter.close()[0]:
                    self._parts[month, meter.rate.name] += charge
            months: dict[str, dict[str, float]] = {}
            for (month, part), charge in self._parts.items():
                if charge:
                    months.setdefault(month_name(month), {})[part] = charge
                    figures[_FIGURE_OF.get(part, "demand_charge")] += charge
            figures.update(tariff_bill=months, metered=self._metered)
            figures["cost"] += self._tier_cost + figures["fixed_charge"]
            self._parts, self._tier_cost, self._metered = defaultdict(float), 0.0, []
        figures["cost"] += figures["demand_charge"]
