"""How buses share what is scarce."""

from collections.abc import Sequence

from plant.bus import Bus
from plant.flows import Fill
from plant.interface.arithmetic import add_up
from plant.stores import TOLERANCE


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


def minute_of_fuel(buses: list[Bus], tank_kg: float, can_buy: bool) -> list[Fill]:
    """One minute's fuel for each bus: its share of the site tank first, then purchases."""
    intakes, draws = [], []
    for bus in buses:
        room_kg = (bus.emergency_target_kg or bus.vehicle.tank_kg) - bus.fuel_kg
        intake_kg = min(room_kg, bus.vehicle.fill_kg_per_minute) if room_kg > TOLERANCE else 0.0
        intakes.append(intake_kg)
        draws.append(intake_kg if bus.emergency_target_kg else min(intake_kg, bus.tank_fill_kg))
    shares = share_equally(tank_kg if tank_kg > TOLERANCE else 0.0, draws)
    fills = []
    for bus, intake_kg, share_kg in zip(buses, intakes, shares, strict=True):
        purchased_kg = intake_kg - share_kg if can_buy else 0.0
        if purchased_kg > bus.purchase_kg and not bus.emergency_target_kg:
            purchased_kg = bus.purchase_kg
        if share_kg or purchased_kg:
            fills.append((bus, share_kg, purchased_kg))
    return fills
