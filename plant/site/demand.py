"""The monthly peak of import, as a quarter-hour meter sees it."""

from calendar import monthrange

from plant.interface import Clock, DemandCharge, Site

WINDOW_MINUTES = 15


def month_of(clock: Clock, minute: int) -> str:
    """The local month in which the minute's quarter of an hour begins."""
    return f"{clock.time(minute - minute % WINDOW_MINUTES):%Y-%m}"


class DemandMeter:
    def __init__(self, clock: Clock) -> None:
        self._clock = clock
        self._minute = 0
        self._window_kw = 0.0  # the window's mean, counting the minutes to come as zero
        self._month = month_of(clock, 0)
        self._peak_kw = 0.0
        self._rise_kw = 0.0
        self._touched: dict[str, float] = {}

    def add(self, import_kw: float, minutes: int) -> None:
        while minutes:
            into = self._minute % WINDOW_MINUTES
            if not into:
                self._window_kw, self._peak_kw = 0.0, self.peak_kw()
                self._month = month_of(self._clock, self._minute)
            part = min(minutes, WINDOW_MINUTES - into)
            self._minute, minutes = self._minute + part, minutes - part
            self._window_kw += import_kw * part / WINDOW_MINUTES
            if self._window_kw > self._peak_kw:
                self._rise_kw += self._window_kw - self._peak_kw
                self._peak_kw = self._window_kw
            self._touched[self._month] = self._peak_kw

    def peak_kw(self) -> float:
        """That of the month of the coming minute, so far."""
        return self._peak_kw if month_of(self._clock, self._minute) == self._month else 0.0

    def charges(self, site: Site) -> tuple[DemandCharge, ...]:
        time = self._clock.time(self._minute)
        days = monthrange(time.year, time.month)[1] - time.day + 1
        left = min(1440 * days - 60 * time.hour - time.minute, site.billed_minutes - self._minute)
        per_kw, week = site.demand_charge_per_kw, ((0, 7 * 1440),)
        return (
            DemandCharge(per_kw=per_kw, paid_kw=self.peak_kw(), minutes_left=left, windows=week),
        )

    def close(self) -> tuple[float, dict[str, float]]:
        """By how much the peaks have risen since the last call, and where they now stand."""
        result = self._rise_kw, self._touched
        self._rise_kw, self._touched = 0.0, {}
        return result
