"""Works a tariff's bill out again, from the rate in the header and each period's `metered`."""

from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from datetime import UTC, datetime, timedelta
from math import inf
from typing import Any
from zoneinfo import ZoneInfo

from cosim.analysis.audit.checks import at_least, equal, require
from cosim.analysis.run import Event

Tiers = Sequence[Mapping[str, Any]]


def _cost(tiers: Tiers, amount: float) -> float:
    tops = [inf if tier["up_to"] is None else tier["up_to"] for tier in tiers]
    spans = zip(tiers, [0, *tops], tops, strict=False)
    return float(sum(tier["price"] * max(min(amount, top) - low, 0) for tier, low, top in spans))


def _minutes_between(first: datetime, last: datetime) -> float:
    return (last.timestamp() - first.timestamp()) / 60


class TariffAudit:
    def __init__(self, rate: Mapping[str, Any], header: Event) -> None:
        self._rate, self._end = rate, header["minutes"]
        self._start = datetime.fromisoformat(header["time"]).astimezone(UTC)
        self._zone = ZoneInfo(header["timezone"])
        self._slots = [set(charge["slots"]) for charge in rate["demand"]]
        self._minute = 0
        self._window_kw_minutes: dict[str, float] = defaultdict(float)
        self._peaks_kw: dict[str, dict[int, float]] = defaultdict(lambda: defaultdict(float))
        self._bills: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self._kwh: dict[str, float] = defaultdict(float)
        self._minimum: dict[str, float] = defaultdict(float)
        self._due: dict[tuple[str, str], float] = defaultdict(float)  # in this period
        self._at_first_tier = 0.0

    def settle(self, period: Event) -> tuple[float, float]:
        """The period's demand charges, and all else that the bill's lines do not hold."""
        metered = period["metered"]
        require(all(type(m) is int and m > 0 for m, _ in metered), "metered has a wrong length")
        require(sum(m for m, _ in metered) == period["minutes"], "metered misses minutes")
        equal("grid_import_kwh", period["grid_import_kwh"], sum(m * kw for m, kw in metered) / 60)
        equal("peak_import_kw", period["peak_import_kw"], max(kw for _, kw in metered))
        self._due, self._at_first_tier = defaultdict(float), 0.0
        for minutes, kw in metered:
            at_least("the metered import", kw, 0)
            for time, length in self._pieces(minutes):
                self._charge(time, length, kw)
        bills = period["tariff_bill"]
        logged = {(month, part): bills[month][part] for month in bills for part in bills[month]}
        scale = max(sum(map(abs, self._bills[month].values())) for month, _ in self._due)
        sums: dict[str, float] = defaultdict(float)
        for month, part in sorted(logged.keys() | self._due.keys()):
            charge = logged.get((month, part), 0.0)
            equal(f"the tariff's {part} for {month}", charge, self._due[month, part], scale)
            sums[part if part in ("energy", "fixed", "minimum") else "demand"] += charge
        equal("energy_charge", period["energy_charge"], sums["energy"])
        equal("fixed_charge", period["fixed_charge"], fixed := sums["fixed"] + sums["minimum"])
        return sums["demand"], sums["energy"] - self._at_first_tier + fixed

    def _time(self) -> datetime:
        return (self._start + timedelta(minutes=self._minute)).astimezone(self._zone)

    def _pieces(self, minutes: int) -> Iterator[tuple[datetime, int]]:
        """Each lies within one hour, and within one window of every demand charge."""
        windows = {60, *(charge["window_minutes"] for charge in self._rate["demand"])}
        require(min(windows) >= 1, "a demand charge has no window")
        while minutes > 0:
            time = self._time()
            length = min(minutes, *(window - time.minute % window for window in windows))
            self._minute, minutes = self._minute + length, minutes - length
            yield time, length

    def _charge(self, time: datetime, minutes: int, kw: float) -> None:
        rate, month = self._rate, f"{time.year}-{time.month:02}"
        bill = self._bills[month]

        def add(part: str, amount: float) -> None:
            bill[part] += amount
            self._due[month, part] += amount

        slot = ((time.month - 1) * 2 + (time.isoweekday() > 5)) * 24 + time.hour
        tiers, kwh = rate["energy"][rate["energy_periods"][slot]], kw * minutes / 60
        add("energy", _cost(tiers, self._kwh[month] + kwh) - _cost(tiers, self._kwh[month]))
        self._kwh[month] += kwh
        self._at_first_tier += kwh * tiers[0]["price"]
        for charge, slots in zip(rate["demand"], self._slots, strict=True):
            whole = self._demand(charge, time, kw * minutes * (slot in slots))
            add(charge["name"], whole - bill[charge["name"]])

        today = datetime(time.year, time.month, time.day, tzinfo=self._zone)
        first = today.replace(day=1)
        next_first = (first + timedelta(days=31)).replace(day=1)
        days = minutes / _minutes_between(today, today + timedelta(days=1))
        months = minutes / _minutes_between(first, next_first)
        add("fixed", days * rate["fixed_per_day"] + months * rate["fixed_per_month"])
        self._minimum[month] += days * rate["minimum_per_day"] + months * rate["minimum_per_month"]
        if self._minimum[month] and (self._minute == self._end or self._time().month != time.month):
            add("minimum", max(self._minimum[month] - sum(bill.values()), 0))

    def _demand(self, charge: Mapping[str, Any], time: datetime, kw_minutes: float) -> float:
        """The month's whole charge so far."""
        name, window, ratchet = charge["name"], charge["window_minutes"], charge["ratchet"]
        if time.minute % window == 0:
            self._window_kw_minutes[name] = 0.0
        self._window_kw_minutes[name] += kw_minutes
        peaks_kw, month = self._peaks_kw[name], 12 * time.year + time.month - 1
        peaks_kw[month] = max(peaks_kw[month], self._window_kw_minutes[name] / window)
        floors_kw = (
            ratchet["shares"][time.month - 1] * peak_kw
            for earlier, peak_kw in peaks_kw.items()
            if 0 < month - earlier <= ratchet["months_back"] and ratchet["remembered"][earlier % 12]
        )
        return _cost(charge["tiers"][time.month - 1], max([peaks_kw[month], *floors_kw]))
