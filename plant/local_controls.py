"""The local controls: they keep physics true, whatever the setpoints ask for."""

import math

from plant.disruptions import Conditions
from plant.flows import Fill, Flows, Generation, Limit, Plan
from plant.forecourt import Forecourt
from plant.inputs import Readings
from plant.interface import Setpoints, Site
from plant.interface.arithmetic import add_up
from plant.sharing import share_equally
from plant.stores import TOLERANCE, Store, site_stores

_NOTICEABLE_KW = 1e-6


class _Power:
    """The electric flows while they are being balanced, in kW."""

    __slots__ = ("battery", "bought", "chp", "electrolyzer", "generation", "renewable", "sold")
    battery: float
    bought: float
    chp: float
    electrolyzer: float
    generation: float
    renewable: float
    sold: float


class LocalControls:
    """Turns setpoints into the flows of the coming minute. Planning changes no state."""

    def __init__(self, site: Site, conditions: Conditions, forecourt: Forecourt) -> None:
        self._site = site
        self._conditions = conditions
        self._forecourt = forecourt
        self.battery, self.heat_tank, self.hydrogen_tank = site_stores(site)
        self.setpoints = Setpoints()
        chp, electrolyzer = site.chp, site.electrolyzer
        self._chp_kw = chp.power_kw if chp else 0.0
        self._heat_per_kwh = chp.heat_per_kwh if chp else 0.0
        self._gas_per_chp_kwh = 1 / chp.electric_efficiency if chp else 0.0
        self._boiler_kw = site.boiler.power_kw if site.boiler else 0.0
        self._gas_per_boiler_kwh = 1 / site.boiler_efficiency
        self._kwh_per_kg = electrolyzer.total_kwh_per_kg if electrolyzer else 1.0
        self._electrolyzer_kw = min(
            electrolyzer.power_kw if electrolyzer else 0.0,
            self.hydrogen_tank.max_rate * self._kwh_per_kg,
        )

    def plan(
        self,
        now: Readings,
        sold_kw: float,
        bought_kw: float,
        electrolyzer_cap_kw: float = math.inf,
        chp_cap_kw: float = math.inf,
        chp_floor_kw: float = 0.0,
    ) -> Plan:
        asked, out = self.setpoints, self._conditions.out
        limits: list[Limit] = []
        power = _Power()
        power.sold, power.bought = sold_kw, bought_kw

        # Each device within its own limits. CHP heat must have somewhere to go.
        charge_max_kw, discharge_max_kw = (0.0, 0.0) if "battery" in out else self.battery.limits()
        power.battery = battery_kw = _clamp(asked.battery_kw, -discharge_max_kw, charge_max_kw)
        heat_in_kw, heat_out_kw = self.heat_tank.limits()
        chp_max_kw = 0.0 if "chp" in out or not chp_cap_kw else self._chp_kw
        if chp_max_kw * self._heat_per_kwh > now.heat_load_kw + heat_in_kw:
            chp_max_kw = (now.heat_load_kw + heat_in_kw) / self._heat_per_kwh
        power.chp = chp_kw = _clamp(max(asked.chp_kw, chp_floor_kw), 0.0, chp_max_kw)
        limit_kw = asked.renewable_limit_kw
        power.renewable = renewable_kw = (
            now.renewables_kw if limit_kw is None else _clamp(limit_kw, 0.0, now.renewables_kw)
        )

        # Hydrogen may pass straight through an empty or a full tank.
        tank = self.hydrogen_tank
        held_kg, electrolyzer_kw = tank.level * tank.keep, 0.0
        if asked.electrolyzer_kw > 0 and "electrolyzer" not in out:
            electrolyzer_kw = min(asked.electrolyzer_kw, self._electrolyzer_kw, electrolyzer_cap_kw)
        on_tap = min(tank.max_rate, held_kg * 60 + electrolyzer_kw / self._kwh_per_kg)
        fills, generation = self._forecourt.plan(on_tap / 60, limits)
        dispensed = purchased = generation_kw = 0.0
        for _, tank_kg, purchased_kg in fills:
            dispensed += tank_kg * 60
            purchased += purchased_kg * 60
        for _, bus_kw in generation:
            generation_kw += bus_kw
        if electrolyzer_kw:
            room = (tank.capacity - held_kg) * 60 + dispensed
            electrolyzer_kw = min(electrolyzer_kw, room * self._kwh_per_kg)
        power.electrolyzer, power.generation = electrolyzer_kw, generation_kw

        # The grid takes up the electric imbalance, as far as it can.
        grid = self._site.grid
        import_max_kw, export_max_kw = (0, 0) if "grid" in out else (grid.import_kw, grid.export_kw)
        grid_kw = (
            now.electricity_load_kw + battery_kw + electrolyzer_kw + sold_kw
            - bought_kw - renewable_kw - chp_kw - generation_kw
        )  # fmt: skip
        unserved_kw, grid_cause, short = 0.0, "import_limit", grid_kw > import_max_kw + TOLERANCE
        if grid_kw < -export_max_kw - TOLERANCE:
            surplus_kw, floor = -export_max_kw - grid_kw, (chp_floor_kw, charge_max_kw)
            generation = _shed_surplus(power, surplus_kw, floor, generation, limits)
            grid_cause = "export_limit"
        elif short:
            most = now.renewables_kw, discharge_max_kw, chp_max_kw
            unserved_kw, generation = self._cover(
                power, grid_kw - import_max_kw, most, fills, generation
            )
            if dispensed > held_kg * 60 + power.electrolyzer / self._kwh_per_kg + TOLERANCE:
                # The buses were counting on hydrogen that will not be made, this minute at least.
                plan = self.plan(
                    now, sold_kw, bought_kw, power.electrolyzer, chp_cap_kw, chp_floor_kw
                )
                return plan._replace(most_minutes=1)
        grid_kw = _clamp(grid_kw, -export_max_kw, import_max_kw) + 0.0

        # The boiler, then the tank, takes up the heat imbalance.
        chp_heat_kw = power.chp * self._heat_per_kwh
        missing_kw = now.heat_load_kw - chp_heat_kw
        own_tank_kw = _clamp(asked.heat_tank_kw, -heat_out_kw, heat_in_kw)
        boiler_max_kw = 0.0 if "boiler" in out else self._boiler_kw
        boiler_kw = _clamp(missing_kw + own_tank_kw, 0.0, boiler_max_kw)
        tank_kw, unserved_heat_kw = own_tank_kw, 0.0
        if abs(boiler_kw - missing_kw - own_tank_kw) > TOLERANCE:
            tank_kw = _clamp(boiler_kw - missing_kw, -heat_out_kw, heat_in_kw)
            unserved_heat_kw = missing_kw + tank_kw - boiler_kw

        if abs(power.battery - asked.battery_kw) > _NOTICEABLE_KW:
            own = _store_cause(self.battery, asked.battery_kw, battery_kw)
            cause = own if power.battery == battery_kw else grid_cause
            limits.append(self._limit("battery", asked.battery_kw, power.battery, cause))
        if abs(tank_kw - asked.heat_tank_kw) > _NOTICEABLE_KW:
            own = _store_cause(self.heat_tank, asked.heat_tank_kw, tank_kw)
            cause = own if tank_kw == own_tank_kw else "heat_balance"
            limits.append(self._limit("heat_tank", asked.heat_tank_kw, tank_kw, cause))
        if abs(power.chp - asked.chp_kw) > _NOTICEABLE_KW:
            own = "rating" if chp_kw == self._chp_kw or asked.chp_kw < 0 else "heat_balance"
            cause = own if power.chp == chp_kw else grid_cause
            cause = "import_limit" if chp_floor_kw and power.chp > asked.chp_kw else cause
            limits.append(self._limit("chp", asked.chp_kw, power.chp, cause))
        if abs(power.electrolyzer - asked.electrolyzer_kw) > _NOTICEABLE_KW:
            rated = electrolyzer_kw == self._electrolyzer_kw or asked.electrolyzer_kw < 0
            cut = power.electrolyzer != electrolyzer_kw or electrolyzer_kw == electrolyzer_cap_kw
            cause = grid_cause if cut else "rating" if rated else "full"
            limits.append(
                self._limit("electrolyzer", asked.electrolyzer_kw, power.electrolyzer, cause)
            )
        if abs(power.renewable - renewable_kw) > _NOTICEABLE_KW:
            blame = out.get("grid")
            limits.append(
                Limit("renewable_limit_kw", renewable_kw, power.renewable, grid_cause, None, blame)
            )

        produced = power.electrolyzer / self._kwh_per_kg
        flows = Flows(
            now.electricity_load_kw,
            now.heat_load_kw,
            now.renewables_kw,
            now.renewables_kw - power.renewable,
            grid_kw if grid_kw > 0 else 0.0,
            -grid_kw if grid_kw < 0 else 0.0,
            power.bought,
            power.sold,
            power.chp * self._gas_per_chp_kwh + boiler_kw * self._gas_per_boiler_kwh,
            power.chp,
            chp_heat_kw,
            boiler_kw,
            power.electrolyzer,
            power.generation,
            power.battery if power.battery > 0 else 0.0,
            -power.battery if power.battery < 0 else 0.0,
            tank_kw if tank_kw > 0 else 0.0,
            -tank_kw if tank_kw < 0 else 0.0,
            unserved_kw if unserved_kw > TOLERANCE else 0.0,
            unserved_heat_kw if unserved_heat_kw > TOLERANCE else 0.0,
            produced,
            dispensed,
            purchased,
        )
        return Plan(
            flows, (power.battery, tank_kw, produced - dispensed), fills, generation, limits, short
        )

    def _cover(
        self,
        power: _Power,
        short_kw: float,
        most_kw: tuple[float, float, float],
        fills: list[Fill],
        generation: list[Generation],
    ) -> tuple[float, list[Generation]]:
        """Meet a shortage past the import limit. Returns what stays unserved."""
        renewable_max_kw, discharge_max_kw, chp_max_kw = most_kw
        power.electrolyzer, short_kw = _move(power.electrolyzer, 0.0, short_kw)
        power.battery, short_kw = _move(power.battery, min(power.battery, 0.0), short_kw)
        power.renewable, short_kw = _move(power.renewable, renewable_max_kw, short_kw)
        power.battery, short_kw = _move(power.battery, -discharge_max_kw, short_kw)
        power.chp, short_kw = _move(power.chp, chp_max_kw, short_kw)
        if short_kw > TOLERANCE and (standby := self._forecourt.standby(fills)):
            most_from_buses_kw = add_up(bus_kw for _, bus_kw in standby)
            power.generation, short_kw = _move(power.generation, most_from_buses_kw, short_kw)
            generation = _shared(power.generation, standby)
        if short_kw > TOLERANCE:
            power.sold, short_kw = _move(power.sold, 0.0, short_kw)
        return short_kw, generation

    def _limit(self, device: str, requested_kw: float, delivered_kw: float, cause: str) -> Limit:
        out = self._conditions.out
        blame = out.get("grid") if cause.endswith("_limit") else None
        if getattr(self._site, device) is None:
            cause = "absent"
        elif device in out:
            cause, blame = "outage", out[device]
        return Limit(f"{device}_kw", requested_kw, delivered_kw + 0.0, cause, None, blame)


def _shed_surplus(
    power: _Power,
    surplus_kw: float,
    floor: tuple[float, float],
    generation: list[Generation],
    limits: list[Limit],
) -> list[Generation]:
    """Lose a surplus past the export limit."""
    if generation:
        power.generation, surplus_kw = _move(power.generation, 0.0, surplus_kw)
        wanted, generation = generation, _shared(power.generation, generation)
        given = dict(generation)
        limits += [
            Limit("generate_kwh", kw / 60, given.get(bus, 0.0) / 60, "export_limit", bus.number)
            for bus, kw in wanted
            if kw - given.get(bus, 0.0) > _NOTICEABLE_KW
        ]
    power.battery, surplus_kw = _move(power.battery, max(power.battery, 0.0), surplus_kw)
    chp_floor_kw, charge_max_kw = floor
    power.chp, surplus_kw = _move(power.chp, min(power.chp, chp_floor_kw), surplus_kw)
    if chp_floor_kw:
        power.battery, surplus_kw = _move(power.battery, charge_max_kw, surplus_kw)
    power.renewable, surplus_kw = _move(power.renewable, 0.0, surplus_kw)
    power.chp, surplus_kw = _move(power.chp, 0.0, surplus_kw)
    if surplus_kw > TOLERANCE:
        power.bought, surplus_kw = _move(power.bought, 0.0, surplus_kw)
    return generation


def _shared(total_kw: float, offers: list[Generation]) -> list[Generation]:
    shares = share_equally(total_kw, [bus_kw for _, bus_kw in offers])
    return [(bus, kw) for (bus, _), kw in zip(offers, shares, strict=True) if kw > 0]


def _move(value: float, towards: float, amount: float) -> tuple[float, float]:
    """Move `value` by at most `amount`. Returns it, and what is left of the amount."""
    distance = abs(towards - value)
    if distance <= amount + TOLERANCE:
        return towards, max(amount - distance, 0.0)
    return value + math.copysign(amount, towards - value), 0.0


def _clamp(value: float, low: float, high: float) -> float:
    return low if value < low else high if value > high else value


def _store_cause(store: Store, requested: float, delivered: float) -> str:
    if abs(delivered) == store.max_rate:
        return "rating"
    return "full" if requested > 0 else "empty"
