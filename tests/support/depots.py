"""Small depots in which energy runs short."""

from tests.support import case, fleet

LORRIES = {"delivery_kg": 30, "lead_hours": 2.5, "fee": 200, "reorder_kg": 10}


def battery_depot(*disruptions, import_kw=500, **keys):
    """Two buses that start too empty for their first trips, which take 50 kWh."""
    buses = {
        "buses": 2,
        "battery_kwh": 200,
        "kwh_per_km": 1,
        "reserve_kwh": 10,
        "initial_share": 0.1,
        "charge_kw": 60,
        "charge_efficiency": 0.9,
        "discharge_kw": 30,
        "line": {"first": "03:00", "last": "06:00", "headway_minutes": 60}
        | {"distance_km": 50, "trip_minutes": 40},
    }
    site = {"grid": {"import_kw": import_kw}, "fleet": buses | keys}
    return case(site, hours=8, disruptions=[*disruptions])


def lorry_depot(*disruptions):
    """An empty tank of 25 kg, and two buses that are down to their reserves."""
    site = {
        "hydrogen_tank": {"capacity_kg": 25, "flow_kg_per_hour": 60, "initial_share": 0},
        "hydrogen_supply": LORRIES,
        "fleet": fleet(2, {"first": "03:00", "last": "06:00", "headway_minutes": 60})
        | {"initial_share": 0.05},
    }
    prices = {"hydrogen_per_kg": {"values": [8, 9, 10, 11] * 2}, "hydrogen_co2_kg_per_kg": 10}
    return case(site, hours=8, prices=prices, disruptions=[*disruptions])


def outage(device, minutes):
    return {"kind": "outage", "device": device, "at": "00:00", "minutes": minutes}
