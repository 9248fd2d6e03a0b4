"""Hydrogen that can run out, by hand."""

import pytest
from pytest import approx

import cosim
from tests.support import Always, case, fleet, play, problems, write

SUPPLY = {"delivery_kg": 300, "lead_hours": 24, "fee": 200, "reorder_kg": 150}
ONE_TRIP = {"first": "02:00", "last": "02:00", "trip_minutes": 30}


def depot(*disruptions, tank=(400, 100), supply=(), hours=30, price=8, **site):
    capacity, level = tank
    site = {
        "hydrogen_tank": {
            "capacity_kg": capacity,
            "initial_share": level / capacity,
            "flow_kg_per_hour": 120,
        },
        "hydrogen_supply": supply is not False and SUPPLY | dict(supply),
        **site,
    }
    prices = {"hydrogen_per_kg": price}
    return case(site, hours=hours, prices=prices, disruptions=[*disruptions])


def outage(at, minutes):
    return {"kind": "outage", "device": "hydrogen_supply", "at": at, "minutes": minutes}


def late(extra_minutes, at="00:00"):
    return {"kind": "late_delivery", "at": at, "minutes": 120, "extra_minutes": extra_minutes}


@pytest.mark.parametrize(("tank", "kg", "cost"), [((400, 100), 300, 2600), ((350, 105), 245, 2160)])
def test_one_lorry_and_only_what_fits_is_paid_for(tank, kg, cost):
    played = play(depot(tank=tank))
    assert played.events("hydrogen.ordered", "t") == [(0,)]
    assert played.events("hydrogen.delivered", "t", "returned_kg") == [(1440, approx(300 - kg))]
    figures = "hydrogen_delivered_kg", "cost", "deliveries"
    assert [played.system[name] for name in figures] == approx([kg, cost, 1])


@pytest.mark.parametrize(("level", "minutes"), [(151, []), (150, [0]), (50, [0, 60, 120])])
def test_one_is_ordered_at_each_boundary_while_tank_and_orders_are_low(level, minutes):
    played = play(depot(tank=(400, level), supply={"delivery_kg": 50}, hours=5))
    assert played.events("hydrogen.ordered", "t") == [(minute,) for minute in minutes]


@pytest.mark.parametrize("count", [0, 2])
def test_a_controller_orders_instead(count):
    played = play(depot(hours=1), Always(order_deliveries=count))
    assert played.events("hydrogen.ordered", "by") == [("controller",)] * count


def test_the_price_is_that_of_the_order_and_is_billed_on_arrival():
    played = play(depot(supply={"lead_hours": 1.5}, hours=3, price={"values": [8, 20, 20]}))
    assert played.events("period.settled", "cost") == [(0,), (approx(2600),), (0,)]


def test_a_controller_sees_what_is_due_but_not_how_late_it_will_be():
    play(depot(late(100), supply={"lead_hours": 1.5}, hours=5), seer := Always())
    due = [[(one.kg, one.due_in_minutes) for one in seen.deliveries] for seen in seer.seen]
    assert due == [[], [(300, 30)], [(300, -30)], [(300, -90)], []]


@pytest.mark.parametrize(
    ("disruptions", "minutes"),
    [
        ([outage("00:30", 50)], [80]),
        ([outage("00:30", 50), outage("01:10", 30)], [100]),
        ([outage("00:10", 50)], [60]),
        ([outage("00:30", 150)], []),  # until the run ends
        ([late(45)], [105]),
        ([late(45, at="01:01")], [60]),
        ([late(45), outage("01:40", 20)], [120]),
        ([late(120)], []),
    ],
)
def test_late_lorries(disruptions, minutes):
    played = play(depot(*disruptions, supply={"lead_hours": 1}, hours=3))
    assert played.events("hydrogen.delivered", "t", "late_minutes") == [
        (m, m - 60) for m in minutes
    ]
    assert played.system["cost"] == approx(2600 * len(minutes))


def test_of_lorries_that_arrive_together_the_oldest_unloads_first():
    held = late(70) | {"minutes": 61}, outage("01:30", 60)  # the first joins the wait last
    tables = depot(*held, supply={"lead_hours": 1}, hours=3)
    played = play(tables, Always(order_deliveries=1))
    assert played.events("hydrogen.delivered", "t", "order", "kg") == [(150, 1, 300), (150, 2, 0)]


def test_hazards_make_lorries_late():
    hazards = {"late_delivery_share": 1, "late_delivery_minutes": [90, 90]}
    tables = depot(supply={"lead_hours": 1}, hours=12) | {"hazards": hazards}
    assert play(tables).events("hydrogen.delivered", "t") == [(150,)]


def test_it_unloads_before_buses_fill():
    buses = fleet(line=ONE_TRIP, initial_share=0)  # each needs 2 kg, and the tank gives 2 a minute
    played = play(depot(tank=(400, 0), supply={"lead_hours": 2}, hours=3, fleet=buses))
    assert played.events("trip.departed", "t", "cause") == [(122, "no_fuel")] * 2


@pytest.mark.parametrize("supply", [False, {"reorder_kg": 0}])
@pytest.mark.parametrize(("budgets", "kg"), [({}, 2), ({1: cosim.BusBudget(1, 2)}, 3)])
def test_what_would_be_purchased_comes_from_the_tank(supply, budgets, kg):
    buses = fleet(1, line=ONE_TRIP, initial_share=0)
    system = play(depot(supply=supply, hours=1, fleet=buses), Always(buses=budgets)).system
    figures = "hydrogen_purchased_kg", "cost", "fleet_end_kg", "hydrogen_tank_end_kg"
    assert [system[name] for name in figures] == approx([0, 0, kg, 100 - kg])


def test_a_lost_trip_leads_back_to_the_lorry():
    buses = fleet(line=ONE_TRIP, initial_share=0)
    played = play(depot(late(600), tank=(400, 0), supply={"lead_hours": 1}, hours=3, fleet=buses))
    (lorry,) = played.events("hydrogen.late", "disruption")
    assert played.events("trip.cancelled", "cause", "disruption") == [("no_fuel", *lorry)] * 2
    assert played.system["trips_lost_to_energy"] == 2


def test_the_bound_pays_a_share_of_the_fee():
    buses = fleet(line=ONE_TRIP, initial_share=0.05)  # two at their reserve, to burn 1 kg each
    tables = depot(tank=(400, 0), supply={"lead_hours": 1}, hours=3, fleet=buses)
    assert cosim.bound(write(tables))["adjusted_cost"] == approx(2 * (8 + 200 / 300))


def test_no_order_and_no_charging_are_harmless_anywhere():
    played = play(case({"electricity_load_kw": 10}), Always(order_deliveries=0, charging_kw={}))
    assert (played.system["controller_faults"], played.events("setpoint.limited")) == (0, [])


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"hydrogen_tank": False}, "hydrogen_supply: a lorry needs a site tank"),
        ({"hydrogen_supply": {"fee": 1}}, "delivery_kg: is required"),
        ({"hydrogen_supply": "lorry"}, "hydrogen_supply: must be"),
        ({"supply": {"delivery_kg": 0}}, "delivery_kg: must be"),
        ({"supply": {"lead_hours": -1}}, "lead_hours: must be"),
        ({"supply": {"fee": -1}}, "fee: must be"),
        ({"supply": {"lead_days": 1}}, "lead_days"),
    ],
)
def test_refusals(changes, message):
    assert message in problems(depot(**changes))


def test_lorries_need_a_price_and_lateness_needs_lorries():
    assert "hydrogen_per_kg: is required" in problems(
        depot() | {"prices": {"electricity_per_kwh": 1}}
    )
    assert "needs lorries" in problems(depot(late(60), supply=False))


@pytest.mark.parametrize("key", ["reorder_kg", "delivery_kg"])
def test_a_tank_that_is_too_small_gets_a_warning(key):
    assert key in " ".join(cosim.load(write(depot(supply={key: 500}))).warnings)
