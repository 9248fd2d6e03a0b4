"""The series that drive a microgrid: prices, loads and renewable output."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from datetime import time
from typing import NamedTuple

import numpy as np

from plant.interface import Prices
from plant.interface.rows import from_rows
from plant.interface.tariff import Tariff
from plant.series import Floats, Ints, Series, change_minutes

__all__ = ["Floats", "Ints", "Series"]

_CHUNK = 256
_WINDOW_MINUTES = 20_000


class Readings(NamedTuple):
    """The value of every input during one minute."""

    electricity_per_kwh: float
    export_per_kwh: float
    gas_per_kwh: float
    hydrogen_per_kg: float
    electricity_load_kw: float
    heat_load_kw: float
    renewables_kw: float
    network_fee_per_kwh: float  # a part of the electricity price
    grid_co2_kg_per_kwh: float
    gas_co2_kg_per_kwh: float
    hydrogen_co2_kg_per_kg: float
    fuel_factor: float  # what the temperature does to driving
    heat_pump_cop: float
    feed_in_per_kwh: float
    tariff_per_kwh: float  # another part of the electricity price: the first tier's

    @property
    def prices(self) -> Prices:
        return Prices(*self[:4])


SCALABLE = Readings._fields[:7]
SURCHARGES = Readings._fields[7:11]


@dataclass(frozen=True, eq=False)
class Inputs:
    """One microgrid's undisrupted series, keyed by the fields of `Readings`."""

    series: Mapping[str, Series]
    export_follows_import: bool
    published_minutes: int
    published_at: time | None = None  # from then on, tomorrow's prices are known
    forecasts: Mapping[str, Series] = field(default_factory=dict)  # by what they foretell
    tariff: Tariff | None = None

    def changes(self, end: int) -> Iterator[tuple[int, Readings]]:
        """Each minute at which some value changes, with all the values from then on."""
        series = [self.series[name] for name in Readings._fields]
        for start in range(0, end, _WINDOW_MINUTES):
            minutes = change_minutes(series, start, min(start + _WINDOW_MINUTES, end))
            for first in range(0, len(minutes), _CHUNK):
                chunk = minutes[first : first + _CHUNK]
                columns = (one.at(chunk).tolist() for one in series)
                yield from zip(chunk.tolist(), from_rows(Readings, zip(*columns)), strict=True)

    def period_prices(self, control_minutes: int, end: int) -> Iterator[Prices]:
        """The mean prices of each control period, from the first."""
        for start in range(0, end, _CHUNK * control_minutes):
            stop = min(start + _CHUNK * control_minutes, end)
            edges = np.arange(start, stop + 1, control_minutes)
            columns = (self.series[name].means(edges).tolist() for name in Prices._fields)
            yield from from_rows(Prices, zip(*columns))

    def scaled_mean_prices(self, start: int, end: int, factors: Mapping[str, float]) -> Prices:
        """Step by step, since the cap on the export price may bind in only some."""
        series = [self.series[name] for name in Readings._fields]
        minutes = np.union1d(start, change_minutes(series, start, end))
        steps = from_rows(Readings, zip(*(one.at(minutes).tolist() for one in series)))
        prices = np.array([self.scaled(readings, factors).prices for readings in steps])
        shares = np.diff(minutes, append=end) / (end - start)
        return Prices(*(prices * shares[:, None]).sum(axis=0).tolist())

    def scaled(self, readings: Readings, factors: Mapping[str, float]) -> Readings:
        """The readings under `scale` disruptions."""
        values = {
            name: value * factors.get(name, 1.0) for name, value in readings._asdict().items()
        }
        fee = readings.network_fee_per_kwh + readings.tariff_per_kwh
        values["electricity_per_kwh"] += fee - fee * factors.get("electricity_per_kwh", 1.0)
        if self.export_follows_import:
            values["export_per_kwh"] *= factors.get("electricity_per_kwh", 1.0)
        values["export_per_kwh"] = min(values["export_per_kwh"], values["electricity_per_kwh"])
        return Readings(**values)
