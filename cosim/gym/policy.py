"""Observations as vectors, and vectors as bids and setpoints."""

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import NDArray

from controllers.base import Controller
from controllers.errors import FaultError
from cosim.gym.extensions import charging_kwh, extensions_of
from plant.interface import Award, Bid, BusBudget, Observation, Prices, Setpoints, Site
from plant.interface.arithmetic import add_up

Vector = NDArray[np.float32]
LARGEST = 1e12
_PRICES_AHEAD = 12
_DEVICES = (
    "grid",
    "line",
    "battery",
    "electrolyzer",
    "chp",
    "boiler",
    "dispenser",
    "hydrogen_supply",
)

OBSERVATIONS = (
    *("time_of_day_sine", "time_of_day_cosine", "weekend", *Prices._fields),
    *("electricity_load_kw", "heat_load_kw", "renewables_kw"),
    *("battery_share", "heat_tank_share", "hydrogen_tank_share"),
    *("mean_fuel_share", "lowest_fuel_share", "connected_share", "expected_driving_kg"),
    *(f"{device}_out" for device in _DEVICES),
    *(f"electricity_per_kwh_in_{periods}" for periods in range(1, _PRICES_AHEAD + 1)),
)
ACTIONS = (
    *("battery", "heat_tank", "electrolyzer", "chp", "curtail"),
    *("tank_fill", "purchase", "generate"),
)
_SIGNED = ("battery", "heat_tank", "charge")


def observation_names(site: Site) -> tuple[str, ...]:
    return (*OBSERVATIONS, *(name for one in extensions_of(site) for name in one.observations))


def action_names(site: Site) -> tuple[str, ...]:
    return (*ACTIONS, *(one.action for one in extensions_of(site)))


def as_vector(seen: Observation) -> Vector:
    site, buses = seen.site, seen.buses
    angle = (seen.time.hour * 60 + seen.time.minute) / 1440 * math.tau
    shares = [bus.fuel_kg / spec.tank_kg for bus, spec in zip(buses, site.vehicles, strict=True)]
    fuel = shares or [0]
    connected = add_up(bus.expected_connected_minutes for bus in buses) / site.control_minutes
    known = [p.electricity_per_kwh for p in (seen.prices, *seen.published_prices[:_PRICES_AHEAD])]
    values = [
        *(math.sin(angle), math.cos(angle), seen.time.weekday() > 4, *seen.prices),
        *(seen.electricity_load_kw, seen.heat_load_kw, seen.renewables_kw),
        seen.battery_kwh / (getattr(site.battery, "capacity_kwh", 0) or 1),
        seen.heat_tank_kwh / (getattr(site.heat_tank, "capacity_kwh", 0) or 1),
        seen.hydrogen_tank_kg / (getattr(site.hydrogen_tank, "capacity_kg", 0) or 1),
        *(add_up(fuel) / len(fuel), min(fuel), connected / len(fuel)),
        add_up(bus.expected_driving_kg for bus in buses),
        *(device in seen.outages for device in _DEVICES),
        *(known + known[-1:] * _PRICES_AHEAD)[1 : _PRICES_AHEAD + 1],
        *(value for one in extensions_of(site) for value in one.observe(seen)),
    ]
    return np.array(values, np.float32)


def checked_action(action: Any, names: tuple[str, ...] = ACTIONS) -> list[float]:
    values: list[float] = np.asarray(action, float).ravel().tolist()
    if len(values) != len(names) or not all(map(math.isfinite, values)):
        raise ValueError(f"an action is {len(names)} finite numbers: {', '.join(names)}")
    lowest = (-1.0 if name in _SIGNED else 0.0 for name in names)
    return [min(max(value, low), 1.0) for value, low in zip(values, lowest, strict=True)]


def as_setpoints(seen: Observation, action: list[float]) -> Setpoints:
    site = seen.site
    battery, heat_tank, electrolyzer, chp, curtail, fill, purchase, generate, *further = action
    flow_kg = getattr(site.hydrogen_tank, "flow_kg_per_hour", 0.0) * site.period_hours
    budgets = {}
    for bus, spec in zip(seen.buses, site.vehicles, strict=True):
        room_kg = spec.tank_kg - bus.fuel_kg
        short_kg = max(bus.needed_kg + bus.expected_driving_kg - bus.fuel_kg, 0.0)
        budgets[bus.number] = BusBudget(
            fill * flow_kg / len(seen.buses),
            max(purchase * room_kg, short_kg),
            generate * spec.generation_kw * bus.expected_connected_minutes / 60,
        )
    asked = Setpoints(
        battery_kw=battery * getattr(site.battery, "power_kw", 0.0),
        heat_tank_kw=heat_tank * getattr(site.heat_tank, "power_kw", 0.0),
        electrolyzer_kw=electrolyzer * getattr(site.electrolyzer, "power_kw", 0.0),
        chp_kw=chp * getattr(site.chp, "power_kw", 0.0),
        renewable_limit_kw=(1 - curtail) * seen.renewables_kw if curtail else None,
        buses=budgets,
    )
    for extension, share in zip(extensions_of(site), further, strict=True):
        asked = extension.act(seen, share, asked)
    return asked


class PolicyController(Controller):
    """`policy(observation)` gives an action, and is called once a period.

    What the action leaves over or short is offered to the market at the grid's prices.
    """

    def __init__(self, policy: Callable[[Vector], Any]) -> None:
        self.policy = policy
        self._latest: tuple[Observation, Setpoints] | None = None

    def _action(self, seen: Observation) -> Any:
        return self.policy(as_vector(seen))

    def _setpoints(self, seen: Observation) -> Setpoints:
        if not self._latest or self._latest[0] is not seen:
            action, names = self._action(seen), action_names(seen.site)
            try:
                self._latest = seen, as_setpoints(seen, checked_action(action, names))
            except ValueError as error:
                raise FaultError("bad_answer", str(error)) from error
        return self._latest[1]

    def bid(self, seen: Observation) -> Bid:
        asked = self._setpoints(seen)
        limit_kw = asked.renewable_limit_kw
        made_kw = (seen.renewables_kw if limit_kw is None else limit_kw) + asked.chp_kw
        used_kw = seen.electricity_load_kw + asked.battery_kw + asked.electrolyzer_kw
        surplus_kwh = (made_kw - used_kw) * seen.site.period_hours
        surplus_kwh += add_up(budget.generate_kwh for budget in asked.buses.values())
        surplus_kwh -= charging_kwh(seen, asked)
        if surplus_kwh > 0:
            return Bid(sell=[(seen.prices.export_per_kwh, surplus_kwh)])
        return Bid(buy=[(seen.prices.electricity_per_kwh, -surplus_kwh)])

    def decide(self, seen: Observation, award: Award) -> Setpoints:
        return self._setpoints(seen)
