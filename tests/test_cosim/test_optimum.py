"""The sizing LP, against sizes worked out by hand."""

import numpy as np
import pytest
from pytest import approx

import cosim
from cosim.studies.sizing.optimum import Choice, Unbounded, optimum
from plant.series import Series
from tests.support import case, write

CHEAP_THEN_DEAR = {"electricity_per_kwh": {"values": [0.1, 0.3]}}
SUN = Series.constant(0.5)


def best(site, *choices, **tables):
    return optimum(cosim.load(write(case(site, **tables))), choices)


def sun(annual_cost, series=SUN, **limits):
    return Choice("mg", "renewables_kw", annual_cost, unit_series=series, **limits)


@pytest.mark.parametrize(("share", "capacity_kwh"), [(0.0, 100), (0.5, 200)])
def test_a_battery_shifts_the_dear_hour_and_starts_at_its_share(share, capacity_kwh):
    battery = {"capacity_kwh": 1, "power_kw": 1, "initial_share": share}
    site = {
        "electricity_load_kw": 100,
        "battery": battery,
        "grid": {"import_kw": 200, "export_kw": 0},
    }
    choices = Choice("mg", "battery.capacity_kwh", 10), Choice("mg", "battery.power_kw", 5)
    found = best(site, *choices, hours=2, prices=CHEAP_THEN_DEAR)
    assert found.sizes == approx((capacity_kwh, 100))
    assert found.operating_cost == approx(200 * 0.1 * 4380)
    assert found.annual_cost == approx(found.operating_cost + 10 * capacity_kwh + 500)


def test_a_connection_is_built_whatever_it_costs_and_what_it_cannot_serve_is_reported():
    site = {"electricity_load_kw": 100}
    found = best(site, Choice("mg", "grid.import_kw", 1e7))
    assert (found.sizes, found.unserved) == (approx((100,)), {})
    found = best(site, Choice("mg", "grid.import_kw", 1e7, most=60))
    assert (found.sizes, found.unserved) == (
        approx((60,)),
        approx({"unserved_electricity_kwh": 40}),
    )


def test_disruptions_reach_what_is_sized():
    first_hour = {"at": "00:00", "minutes": 60}
    haze = {"kind": "scale", "series": "renewables_kw", "factor": 0.25} | first_hour
    site = {"electricity_load_kw": 100, "grid": {"import_kw": 0, "export_kw": 0}}
    assert best(site, sun(1), hours=2, disruptions=[haze]).sizes == approx((800,))
    site = {"heat_load_kw": 50, "boiler": {"power_kw": 1}}
    outage = {"kind": "outage", "device": "boiler"} | first_hour
    found = best(site, Choice("mg", "boiler.power_kw", 1), hours=2, disruptions=[outage])
    assert found.unserved == approx({"unserved_heat_kwh": 50})


def test_a_size_without_end_is_named():
    with pytest.raises(Unbounded) as raised:
        best({}, Choice("mg", "grid.import_kw", 1), sun(1), prices={"export_per_kwh": 0.05})
    assert raised.value.choice_index == 1


@pytest.mark.parametrize("start", ["2021-03-10T00:00:00", "2021-03-31T12:00:00"])
def test_a_day_stands_for_twelve_demand_charges(start):
    prices = {"demand_charge_per_kw": 7}
    found = best({"electricity_load_kw": 100}, hours=24, start=start, prices=prices)
    assert found.operating_cost == approx(100 * (8760 * 0.1 + 12 * 7))


@pytest.mark.parametrize(("annual_cost", "size"), [(300, 300), (500, 0)])
def test_feed_in_is_paid_on_the_surplus_of_the_chosen_size(annual_cost, size):
    """Half the time a unit makes 1 kW: worth 438 a year on site, and 350.4 up to the limit."""
    site = {"electricity_load_kw": 100, "grid": {"export_kw": 200}}
    by_day = Series(np.array([0, 60]), np.array([1.0, 0.0]))
    prices = {"feed_in_per_kwh": 0.08, "export_per_kwh": 0.01}
    found = best(site, sun(annual_cost, by_day), hours=2, prices=prices)
    assert found.sizes == approx((size,))
    assert found.operating_cost == approx(4380 * (10 - 16 if size else 20))
