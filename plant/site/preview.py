"""What settling a microgrid would show, worked out on copies."""

from collections.abc import Iterator
from contextlib import contextmanager
from copy import copy
from dataclasses import replace

from plant.site.flows import Plan
from plant.transit.bus import Bus


@contextmanager
def buses_as_of(now: int, buses: list[Bus], plan: Plan, minutes: int) -> Iterator[None]:
    """For a moment, the buses hold what driving and `minutes` of the plan have left in them."""
    kept = [(bus, bus.store.level, bus.needed_km) for bus in buses]
    for bus, level in _levels(now, buses, plan, minutes).items():
        bus.store.level = level
    try:
        yield
    finally:
        for bus, level, needed_km in kept:
            bus.store.level, bus.needed_km = level, needed_km


def _levels(now: int, buses: list[Bus], plan: Plan, minutes: int) -> dict[Bus, float]:
    levels: dict[Bus, float] = {}
    if minutes:
        for bus, tank_kg, purchased_kg in plan.fills:
            twin = replace(bus, store=copy(bus.store), spell=copy(bus.spell))
            twin.fill(tank_kg * minutes, purchased_kg * minutes, minutes)
            levels[bus] = twin.store.level
        for bus, power_kw in plan.generation:
            twin = replace(bus, store=copy(bus.store), spell=copy(bus.spell))
            twin.generate(power_kw * minutes / 60, minutes)
            levels[bus] = twin.store.level
        for plugged, power_kw in plan.charging:
            other = replace(plugged, store=copy(plugged.store), session=copy(plugged.session))
            other.charge(power_kw, minutes)
            levels[plugged] = other.store.level
    for one in buses:
        if journey := one.journey:
            used = journey.use_per_minute * (now - journey.used_until)
            levels[one] = max(one.store.level - used, 0.0)
    return levels
