"""Counts the trips that were on time, and what a lack of fuel or charge cost."""

from cosim.analysis.run import Event

FIGURES = ("trips_on_time", "trips_not_on_time", "trips_lost_to_energy", "energy_delay_minutes")
LACKS = ("no_fuel", "no_charge", "out_of_range", "out_of_fuel", "out_of_charge")


def service_of(trip: Event, on_time_minutes: int) -> dict[str, int]:
    """What a departure or a cancellation adds to the figures."""
    cause = trip.get("cause")
    for_energy = cause in LACKS or (cause == "no_bus" and trip.get("for_energy", False))
    if trip["event"] == "trip.cancelled":  # one with a bus was counted as it left
        return {"trips_not_on_time": "bus" not in trip, "trips_lost_to_energy": for_energy}
    late = trip["late_minutes"]
    punctuality = "trips_on_time" if late <= on_time_minutes else "trips_not_on_time"
    return {punctuality: 1, "energy_delay_minutes": late * for_energy}


def on_time_share(totals: dict[str, float]) -> float:
    trips = totals["trips_on_time"] + totals["trips_not_on_time"]
    return 1 - totals["trips_not_on_time"] / trips if trips else 1.0
