"""When a bus must have its fuel."""

from plant.interface import BusObservation, Vehicle

LEAD_MINUTES = 240  # before it leaves: time for a queue, an outage or a lost signal


def due_kg(bus: BusObservation, vehicle: Vehicle) -> float:
    """What it should hold by the end of this period."""
    needed_kg = bus.needed_kg if bus.leaves_in_minutes <= LEAD_MINUTES else vehicle.reserve_kg
    return min(needed_kg, vehicle.tank_kg)
