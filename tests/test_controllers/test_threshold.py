"""The paper's auction and the routing of its trades."""

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from controllers.markets.book import Book, Losses
from controllers.markets.routing import route
from controllers.markets.threshold import clear_threshold
from controllers.markets.transport import route_by_pair
from plant.interface import Step

prices = st.lists(st.integers(0, 12), max_size=5)


def clear(bids, asks, threshold, kwh=lambda _: 1, **options):
    book = Book(
        bids={f"b{i}": [Step(price, kwh(i))] for i, price in enumerate(bids)},
        asks={f"s{i}": [Step(price, kwh(i + 5))] for i, price in enumerate(asks)},
        threshold_per_kwh=threshold,
        **options,
    )
    return clear_threshold(book).awards


@pytest.mark.parametrize(
    ("asks", "threshold", "trades", "buyers_pay", "sellers_get"),
    [
        ([2, 3, 4, 5], 4.5, 3, 4.5, 4.5),
        ([2, 3, 4, 12], 6, 3, 6, 6),
        ([2, 3, 4, 12], 7.5, 2, 7.5, 4),
    ],
)
def test_yokoos_examples(asks, threshold, trades, buyers_pay, sellers_get):
    awards = clear([9, 8, 7, 4], asks, threshold)
    assert {name: (a.bought_kwh, a.sold_kwh, a.price_per_kwh) for name, a in awards.items()} == {
        **{f"b{i}": (1, 0, buyers_pay) for i in range(trades)},
        **{f"s{i}": (0, 1, sellers_get) for i in range(trades)},
    }


def test_empty_and_uncrossed_books_and_a_bid_at_the_threshold():
    assert clear([], [], 5) == clear([9], [], 5) == clear([4], [6], 5) == {}
    assert clear([5], [5], 5).keys() == {"b0", "s0"}


def test_ties_go_by_lot_not_by_listing():
    assert "b1" in clear([7, 7], [1], 5, lot=lambda name: name != "b1")
    assert "b0" in clear([7, 7], [1], 5, lot=lambda name: name != "b0")


@given(prices, prices, st.integers(0, 12), st.lists(st.floats(0.1, 99), min_size=10, max_size=10))
def test_nobody_gets_a_worse_price_or_more_than_it_asked(bids, asks, threshold, amounts):
    for name, award in clear(
        bids, asks, threshold, amounts.__getitem__, losses=Losses(0.1)
    ).items():
        i = int(name[1:])
        if name[0] == "b":
            assert award.price_per_kwh <= bids[i] and award.bought_kwh <= amounts[i]
        else:
            assert award.price_per_kwh >= asks[i] and award.sold_kwh <= amounts[i + 5]


@given(prices, prices, *[st.integers(0, 12)] * 3)
def test_a_misreported_price_never_pays(bids, asks, threshold, true, lie):
    def gain(awards, name):
        award = awards.get(name)
        return (award.bought_kwh - award.sold_kwh) * (true - award.price_per_kwh) if award else 0

    as_buyer = [gain(clear([price, *bids], asks, threshold), "b0") for price in (true, lie)]
    as_seller = [gain(clear(bids, [price, *asks], threshold), "s0") for price in (true, lie)]
    assert as_buyer[0] >= as_buyer[1] and as_seller[0] >= as_seller[1]


def totals(routes):
    found = {}
    for name, kwh in (item for one in routes for side in one for item in side.items()):
        found[name] = found.get(name, 0) + kwh
    return found


def test_short_supply_is_shared_pro_rata():
    routes = route({"s": 50}, {"a": 60, "b": 30}, Losses(0.1), "glpk")
    assert totals(routes) == approx({"s": 50, "a": 30, "b": 15})


def test_the_nearest_seller_sends_first_and_equals_share_the_rest():
    losses = Losses(0.2, {frozenset(("near", "buyer")): 0.0})
    routes = route({"near": 10, "big": 90, "small": 30}, {"buyer": 42}, losses, "glpk")
    assert totals(routes) == approx({"near": 10, "big": 30, "small": 10, "buyer": 42})


amounts = st.lists(st.floats(0.01, 1000), min_size=1, max_size=3)


@given(amounts, amounts)
def test_the_transport_lp_agrees_with_the_closed_form(offers, wants):
    trade = (
        {f"{side}{i}": kwh for i, kwh in enumerate(x)} for side, x in (("s", offers), ("b", wants))
    )
    arguments = (*trade, Losses(0.05), "glpk")
    assert totals(route_by_pair(*arguments)) == approx(totals(route(*arguments)), abs=1e-4)
