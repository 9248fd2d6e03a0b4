"""`multiunit` and `uniform` against unit-by-unit references, and each market's properties."""

from itertools import product

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from controllers.markets import MARKETS, Book
from controllers.markets.book import Losses, best_first

units = st.lists(st.lists(st.integers(1, 12), min_size=1, max_size=3), min_size=1, max_size=3)


def clear(market, bids, asks, threshold=5, losses=Losses(), kwh=1):  # noqa: B008
    """Each trader is a list of prices, one for each unit of `kwh`."""

    def orders(prefix, traders):
        return {
            f"{prefix}{i}": best_first([(price, kwh) for price in prices], buying=prefix == "b")
            for i, prices in enumerate(traders)
        }

    book = Book(
        bids=orders("b", bids), asks=orders("s", asks), threshold_per_kwh=threshold, losses=losses
    )
    return MARKETS[market](book).awards


def worth(prices, kwh, buying):
    ordered = sorted(prices, reverse=buying)
    return sum(price * min(max(kwh - place, 0), 1) for place, price in enumerate(ordered))


def gain(awards, name, prices):
    if not (award := awards.get(name)):
        return 0
    if name[0] == "b":
        return worth(prices, award.bought_kwh, True) - award.bought_kwh * award.price_per_kwh
    return award.sold_kwh * award.price_per_kwh - worth(prices, award.sold_kwh, False)


def traders(bids, asks):
    return {
        f"{side}{i}": prices
        for side, own in zip("bs", (bids, asks), strict=True)
        for i, prices in enumerate(own)
    }


def balance(awards):
    return sum((a.bought_kwh - a.sold_kwh) * a.price_per_kwh for a in awards.values())


def welfare(awards, bids, asks):
    return sum(gain(awards, *trader) for trader in traders(bids, asks).items()) + balance(awards)


def test_yokoos_multi_unit_example():
    awards = clear("multiunit", [[9, 8], [7], [6], [4]], [[2], [3], [4], [5], [7]], 4.5)
    paid = {name: (a.bought_kwh - a.sold_kwh) * a.price_per_kwh for name, a in awards.items()}
    assert paid == approx({"b0": 10.5, "b1": 6, "s0": -4.5, "s1": -4.5, "s2": -4.5})


@given(units, units, st.integers(1, 12))
def test_multiunit_against_the_formula_for_units(bids, asks, r):
    sides = {}
    for prefix, sign, own in (("b", 1, bids), ("s", -1, asks)):
        listed = [(sign * p, f"{prefix}{i}") for i, prices in enumerate(own) for p in prices]
        sides[sign] = sorted((u for u in listed if u[0] >= sign * r), key=lambda u: -u[0])
    count, expected = min(map(len, sides.values())), {}
    for sign, side in sides.items():
        for name in {name for _, name in side[:count]}:
            won = sum(other == name for _, other in side[:count])
            rivals = [price for price, other in side if other != name] + [sign * r] * count
            expected[name, "kwh"], expected[name, "paid"] = won, sum(rivals[count - won : count])
    found = {}
    for name, award in clear("multiunit", bids, asks, r).items():
        found[name, "kwh"] = award.bought_kwh + award.sold_kwh
        found[name, "paid"] = (award.bought_kwh - award.sold_kwh) * award.price_per_kwh
    assert found == approx(expected)


@given(units, units, st.sampled_from([0, 0.5]))
def test_uniform_gains_the_most_at_one_price(bids, asks, loss):
    demand, supply = sum(bids, []), sum(asks, [])  # noqa: RUF017
    best = max(
        worth(demand, sent * (1 - loss), True) - worth(supply, sent, False)
        for sent in range(len(supply) + 1)
    )
    awards = clear("uniform", bids, asks, losses=Losses(loss))
    assert welfare(awards, bids, asks) == approx(best)
    assert len({award.price_per_kwh for award in awards.values()}) <= 1


@given(units.map(lambda own: own[:2]), units.map(lambda own: own[:2]))
def test_uniform_with_a_lossy_pair_against_every_allocation(bids, asks):
    losses = Losses(0, {frozenset(("s0", "b0")): 0.5})
    pairs = list(product(range(len(asks)), range(len(bids))))
    best = 0
    for flows in product(range(4), repeat=len(pairs)):
        sent, received = [0] * len(asks), [0] * len(bids)
        for (s, b), kwh in zip(pairs, flows, strict=True):
            sent[s] += kwh
            received[b] += kwh * (1 - losses.between(f"s{s}", f"b{b}"))
        sold = [p for own, kwh in zip(asks, sent, strict=True) for p in sorted(own)[:kwh]]
        bought = [
            p
            for own, kwh in zip(bids, received, strict=True)
            for n, p in enumerate(sorted(own)[::-1])
            if n < kwh
        ]
        if len(sold) == sum(sent) > 0 and max(sold) <= min(bought):
            value = sum(worth(own, kwh, True) for own, kwh in zip(bids, received, strict=True))
            best = max(best, value - sum(sold))
    # Fractions of a unit can only add to the best whole allocation.
    assert welfare(clear("uniform", bids, asks, losses=losses), bids, asks) >= best - 1e-6


@pytest.mark.parametrize("market", ["threshold", "multiunit", "uniform"])
@given(units, units, st.integers(1, 12), st.sampled_from([0, 0.1]), st.booleans())
def test_nobody_loses_at_its_submitted_prices(market, bids, asks, r, loss, by_pair):
    losses = Losses(loss, {frozenset(("s0", "b0")): 0.3} if by_pair else {})
    awards = clear(market, bids, asks, r, losses)
    for name, prices in traders(bids, asks).items():
        assert gain(awards, name, prices) >= -1e-6
    if not (loss or by_pair):
        assert balance(awards) >= -1e-9 if market != "uniform" else balance(awards) == approx(0)


@given(units, units, st.integers(1, 12), st.lists(st.integers(1, 12), min_size=1, max_size=4))
def test_no_misreport_pays_in_multiunit(bids, asks, r, lie):
    honest = clear("multiunit", bids, asks, r)
    lying = clear("multiunit", [lie, *bids[1:]], asks, r)
    assert gain(lying, "b0", bids[0]) <= gain(honest, "b0", bids[0]) + 1e-9
    if len(lie) <= len(asks[0]):
        lying = clear("multiunit", bids, [lie, *asks[1:]], r)
        assert gain(lying, "s0", asks[0]) <= gain(honest, "s0", asks[0]) + 1e-9


def test_the_papers_auction_rewards_an_inflated_quantity():
    """Two buyers of 2 kWh share a supply of 2. Asking for 6 gets one of them 1.5 in place of 1."""
    asks = [[1], [1]]
    assert gain(clear("threshold", [[9] * 2, [9] * 2], asks), "b0", [9, 9]) == approx(4)
    assert gain(clear("threshold", [[9] * 6, [9] * 2], asks), "b0", [9, 9]) == approx(6)


@given(
    st.lists(st.tuples(st.integers(1, 12), st.integers(1, 3)), min_size=2, max_size=6),
    st.integers(1, 12),
    st.integers(1, 12),
)
def test_in_the_papers_auction_no_false_price_pays_whatever_the_quantities(orders, r, lie):
    listed = [[price] * count for price, count in orders]
    bids, asks = listed[::2], listed[1::2]
    lying = clear("threshold", [[lie] * len(bids[0]), *bids[1:]], asks, r)
    assert (
        gain(lying, "b0", bids[0]) <= gain(clear("threshold", bids, asks, r), "b0", bids[0]) + 1e-9
    )


def test_uniform_rewards_a_shaded_bid():
    assert gain(clear("uniform", [[9]], [[1]]), "b0", [9]) == 4
    assert gain(clear("uniform", [[3]], [[1]]), "b0", [9]) == 7


@pytest.mark.parametrize("market", ["threshold", "multiunit"])
def test_a_threshold_can_block_a_good_trade(market):
    assert clear(market, [[4]], [[1]], threshold=5) == {}


@pytest.mark.parametrize("market", ["threshold", "multiunit", "uniform"])
def test_the_operator_pays_for_line_losses(market):
    assert balance(clear(market, [[9]], [[1]], losses=Losses(0.1))) < 0


@pytest.mark.parametrize("market", ["threshold", "uniform"])
def test_traders_without_a_loss_of_their_own_share_pro_rata(market):
    losses = Losses(0, {frozenset(("s0", "b0")): 0.5})
    awards = clear(market, [[9]] * 4, [[1]] * 4, losses=losses)
    assert {name: award.bought_kwh + award.sold_kwh for name, award in awards.items()} == approx(
        {f"{side}{i}": awards["b0"].bought_kwh for side in "bs" for i in range(4)}
    )
