"""Which buses get hydrogen in the coming minute, how much, and why the others get none."""

from collections.abc import Mapping, Sequence
from itertools import filterfalse
from operator import attrgetter

from plant.interface.arithmetic import add_up
from plant.limit import Limit
from plant.quantities import NOTICEABLE, TOLERANCE
from plant.transit.bus import waiting_order
from plant.transit.hydrogen_bus import Fill, HydrogenBus

_is_urgent = attrgetter("emergency_target")


def plan_fills(
    buses: list[HydrogenBus],
    tank_kg: float,
    dispensers: int,
    out: Mapping[str, int],
    limits: list[Limit],
    *,
    buys: bool,
) -> list[Fill]:
    """`tank_kg` is what the site tank can give in the minute. Emergencies are served first."""
    fills: list[Fill] = []
    if "dispenser" not in out:
        can_buy = buys and "hydrogen_supply" not in out
        if buses[dispensers:]:
            able = [
                bus for bus in buses if _minute_of_fuel([bus], float(tank_kg > TOLERANCE), can_buy)
            ]
            able.sort(key=lambda bus: (not bus.emergency_target, *waiting_order(bus)))
            queueing = dict.fromkeys(able[dispensers:])
            limits += [limit for bus in queueing for limit in _unspent(bus, "queue")]
            buses = [bus for bus in buses if bus not in queueing]
        others = buses
        if urgent := [*filter(_is_urgent, buses)]:
            fills, others = (
                _minute_of_fuel(urgent, tank_kg, can_buy),
                [*filterfalse(_is_urgent, buses)],
            )
            tank_kg -= add_up(fill[1] for fill in fills)
        fills += _minute_of_fuel(others, tank_kg, can_buy)
    if len(fills) < len(buses):
        filling = {fill[0] for fill in fills}
        limits += [limit for bus in buses if bus not in filling for limit in _blocked(bus, out)]
    return fills


def _minute_of_fuel(buses: list[HydrogenBus], tank_kg: float, can_buy: bool) -> list[Fill]:
    """One minute's fuel for each bus: its share of the site tank first, then purchases."""
    wants, wanted_kg = {}, 0.0  # by bus: all that it takes, and the site tank's part
    for bus in buses:
        room_kg = (bus.emergency_target or bus.store.capacity) - bus.store.level
        rate = bus.vehicle.fill_kg_per_minute
        intake_kg = rate if rate < room_kg else room_kg if room_kg > TOLERANCE else 0.0
        all_of_it = bus.emergency_target or intake_kg <= bus.tank_fill_kg
        wants[bus] = intake_kg, (draw_kg := intake_kg if all_of_it else bus.tank_fill_kg)
        wanted_kg += draw_kg
    if wanted_kg > (tank_kg := tank_kg if tank_kg > TOLERANCE else 0.0):
        intakes, draws = zip(*wants.values())
        wants = dict(zip(buses, zip(intakes, share_equally(tank_kg, draws))))
    fills = []
    for bus in buses:
        intake_kg, share_kg = wants[bus]
        purchased_kg = intake_kg - share_kg if can_buy else 0.0
        if purchased_kg > bus.purchase_kg and not bus.emergency_target:
            purchased_kg = bus.purchase_kg
        if share_kg or purchased_kg:
            fills.append((bus, share_kg, purchased_kg))
    return fills


def share_equally(total: float, caps: Sequence[float]) -> list[float]:
    """Equal shares of `total`; what one cannot take goes to the others."""
    if add_up(caps) <= total:
        return list(caps)
    level, left = 0.0, len(caps)
    for cap in sorted(caps):
        level = total / left
        if cap >= level:
            break
        total, left = total - cap, left - 1
    return [cap if cap < level else level for cap in caps]


def _blocked(bus: HydrogenBus, out: Mapping[str, int]) -> list[Limit]:
    """Why a bus that is to fill gets nothing."""
    if "dispenser" in out:
        return _unspent(bus, "outage", out["dispenser"])
    if bus.store.capacity - bus.store.level <= TOLERANCE:
        return _unspent(bus, "full")
    return [
        limit._replace(cause="outage", disruption=out.get("hydrogen_supply"))
        if limit.setpoint == "purchase_kg"
        else limit
        for limit in _unspent(bus, "no_hydrogen")
    ]


def _unspent(bus: HydrogenBus, cause: str, blame: int | None = None) -> list[Limit]:
    budgets = (("tank_fill_kg", bus.tank_fill_kg), ("purchase_kg", bus.purchase_kg))
    return [
        Limit("bus", name, kg, 0.0, cause, bus.number, blame)
        for name, kg in budgets
        if kg > NOTICEABLE
    ]
