"""A utility's rate as plain values."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

SLOTS = 12 * 2 * 24  # a schedule has the hours of a weekday, then of a weekend, for each month
FLAT = "flat demand"


@dataclass(frozen=True, slots=True)
class Tier:
    price: float
    up_to: float = math.inf  # counted from zero; the last tier has no end


Tiers = tuple[Tier, ...]


def tier_at(tiers: Tiers, amount: float) -> Tier:
    """That of the next unit after `amount`."""
    return next(tier for tier in tiers if amount < tier.up_to)


def by_tier(tiers: Tiers, low: float, high: float) -> Iterator[tuple[float, float]]:
    """The price and the size of each part of the way from `low` to `high`."""
    for tier in tiers:
        if low < (top := min(high, tier.up_to)):
            yield tier.price, top - low
            low = top


@dataclass(frozen=True, kw_only=True)
class Ratchet:
    """A month pays for at least a share of the highest of some earlier months' peaks."""

    shares: tuple[float, ...] = (0.0,) * 12  # by the month that pays, from January
    months_back: int = 0
    remembered: tuple[bool, ...] = (True,) * 12  # whose peaks count

    def sources(self, month: int) -> list[int]:
        """Months are numbered from January of the year 0."""
        earlier = range(month - self.months_back, month) if self.shares[month % 12] else ()
        return [one for one in earlier if self.remembered[one % 12]]


@dataclass(frozen=True, kw_only=True)
class DemandRate:
    """A charge on each month's highest mean import over a window."""

    name: str
    tiers: tuple[Tiers, ...]  # by month, from January
    slots: tuple[int, ...] = tuple(range(SLOTS))  # in which it counts
    window_minutes: int = 15
    by_clock: bool = True  # or else windows are counted from the start of the run
    ratchet: Ratchet = Ratchet()

    @classmethod
    def plain(cls, per_kw: float) -> "DemandRate":
        """What `demand_charge_per_kw` stands for."""
        return cls(name="demand", tiers=((Tier(per_kw),),) * 12, by_clock=False)


@dataclass(frozen=True, kw_only=True)
class Tariff:
    """Energy tiers go by the month's import in all periods together."""

    energy: tuple[Tiers, ...] = ((Tier(0.0),),)  # by period
    energy_periods: tuple[int, ...] = (0,) * SLOTS
    demand: tuple[DemandRate, ...] = ()
    fixed_per_day: float = 0.0
    fixed_per_month: float = 0.0
    minimum_per_day: float = 0.0
    minimum_per_month: float = 0.0

    def tier_starts_kwh(self) -> list[float]:
        """Zero, and each import of a month at which some period's price changes."""
        return sorted({0.0, *(tier.up_to for tiers in self.energy for tier in tiers[:-1])})


def demand_rates(per_kw: float, tariff: Tariff | None) -> tuple[DemandRate, ...]:
    """All that a microgrid pays, `demand_charge_per_kw` first."""
    return (*([DemandRate.plain(per_kw)] if per_kw else []), *(tariff.demand if tariff else ()))
