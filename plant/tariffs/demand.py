"""One demand charge, billed as the month's peak rises."""

from collections import defaultdict
from copy import copy

from plant.interface import Clock, DemandCharge
from plant.interface.arithmetic import add_up
from plant.interface.tariff import DemandRate, by_tier, tier_at
from plant.tariffs.calendar import month_name, windows_of


class DemandMeter:
    def __init__(self, rate: DemandRate, clock: Clock, end: int) -> None:
        self.rate = rate
        self._windows = windows_of(rate, clock, end)
        self._minute = 0
        self._window_kw = 0.0  # the window's mean, counting the minutes to come as zero
        self._month, self._counts = -1, False
        self._peaks_kw: dict[int, float] = {}
        self._paid_kw = 0.0
        self._rises_kw: dict[tuple[int, float], float] = defaultdict(float)  # by month and price
        self._touched: dict[int, None] = {}

    def add(self, import_kw: float, minutes: int) -> None:
        length = self._windows.minutes
        while minutes:
            into = self._windows.minutes_into(self._minute)
            if not (into and self._minute):
                self._begin_window()
            part = min(minutes, length - into)
            self._minute, minutes = self._minute + part, minutes - part
            self._window_kw += import_kw * part / length
            if self._counts and self._window_kw > self._peaks_kw[self._month]:
                self._peaks_kw[self._month] = self._window_kw
                self._pay_up_to(self._window_kw)
            self._touched[self._month] = None

    def copy(self) -> "DemandMeter":
        twin = copy(self)
        twin._peaks_kw, twin._rises_kw = self._peaks_kw.copy(), self._rises_kw.copy()
        twin._touched = self._touched.copy()
        return twin

    def _begin_window(self) -> None:
        self._window_kw, self._counts = 0.0, self._windows.counts(self._minute)
        if (month := self._windows.month(self._minute)) != self._month:
            self._month, self._peaks_kw[month], self._paid_kw = month, 0.0, 0.0
            self._pay_up_to(self._floor_kw(month))

    def _pay_up_to(self, kw: float) -> None:
        for price, rise_kw in by_tier(self.rate.tiers[self._month % 12], self._paid_kw, kw):
            self._rises_kw[self._month, price] += rise_kw
        self._paid_kw = max(self._paid_kw, kw)

    def _floor_kw(self, month: int) -> float:
        """What the ratchet makes of the peaks so far."""
        ratchet = self.rate.ratchet
        peaks_kw = [self._peaks_kw.get(source, 0.0) for source in ratchet.sources(month)]
        return ratchet.shares[month % 12] * max(peaks_kw, default=0.0)

    def peak_kw(self) -> float:
        """That of the month of the coming minute, so far."""
        return self._peaks_kw.get(self._windows.month(self._minute), 0.0)

    def month_charge(self) -> float:
        """All of it so far, in the month of the last minute."""
        parts = by_tier(self.rate.tiers[self._month % 12], 0.0, self._paid_kw)
        return add_up(price * kw for price, kw in parts)

    def outlook(self) -> DemandCharge | None:
        """As it stands for the month in which it next counts, if that is within a week."""
        if not (week := self._windows.week_from(self._minute)):
            return None
        next_minute = self._minute + week[0][0]
        if not (left := self._windows.minutes_left(next_minute)):
            return None
        month = self._windows.month(next_minute)
        tiers = self.rate.tiers[month % 12]
        paid_kw = max(self._peaks_kw.get(month, 0.0), self._floor_kw(month))
        while not (tier := tier_at(tiers, paid_kw)).price and tier is not tiers[-1]:
            paid_kw = tier.up_to
        per_kw = tier.price + self._later_per_kw(month, paid_kw)
        return DemandCharge(per_kw=per_kw, paid_kw=paid_kw, minutes_left=left, windows=week)

    def _later_per_kw(self, month: int, peak_kw: float) -> float:
        """What a kW more adds to the floors of the run's later months."""
        ratchet, per_kw = self.rate.ratchet, 0.0
        if ratchet.remembered[month % 12]:
            stop = min(month + ratchet.months_back + 1, self._windows.months.stop)
            for later in range(month + 1, stop):
                share = ratchet.shares[later % 12]
                if share * peak_kw >= self._floor_kw(later):
                    per_kw += share * tier_at(self.rate.tiers[later % 12], share * peak_kw).price
        return per_kw

    def close(self) -> tuple[list[tuple[int, float]], dict[str, float]]:
        """What each month has been charged since the last call, and where the peaks now stand."""
        charges = [(month, kw * price) for (month, price), kw in self._rises_kw.items()]
        peaks_kw = {month_name(month): self._peaks_kw[month] for month in self._touched}
        self._rises_kw.clear()
        self._touched.clear()
        return charges, peaks_kw
