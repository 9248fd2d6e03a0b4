"""What one more unit in a store is worth: curves learnt from a trailing window of prices."""

from bisect import bisect_left, insort
from collections import deque
from math import inf

from plant.interface import Battery, Observation, Site

SEGMENTS = 8
_SHARES = [(segment + 0.5) / SEGMENTS for segment in range(SEGMENTS)]
_STEADY_HOURS = 2  # for how long a price is taken to hold
# Hydrogen keeps, so it is worth nearly its price until the room for cheaper hydrogen runs short.
_DISCOUNTS = [0.001 + 0.5 * share**3 for share in _SHARES]
# It also costs no more than making it later does. An emptier tank accepts more of the hours.
_URGENCY = (inf, 4, 2.5, 2, 1.6, 1.3, 1, 0.6)
_NOW = 1.02  # at a price that is just as good, it is made now
_PUBLISHED_HOURS = 12
_POSITION_WEIGHT = 0.25  # of each new day
_DOUBT = 0.03  # by which a later price is drawn towards the usual value
_REACHED = 0.8  # of the battery's power, since the load may not take it all
_SETTLING_STEPS = 8
_REAL = 1e-3
_IN_THE_TANK = 0.01  # a further discount, since an outage can strand it there


class _Window:
    """The latest values, kept in order of size."""

    def __init__(self, length: int) -> None:
        self._length = length
        self._latest: deque[float] = deque()
        self._sorted: list[float] = []

    def add(self, value: float) -> None:
        self._latest.append(value)
        insort(self._sorted, value)
        if len(self._latest) > self._length:
            del self._sorted[bisect_left(self._sorted, self._latest.popleft())]

    def values(self) -> list[float]:
        return self._sorted

    def at(self, share: float) -> float:
        """What so large a share of the values is below."""
        return self._sorted[int(share * len(self._sorted))] if share < 1 else inf

    def quantiles(self) -> list[float]:
        """One for each segment, from the high end to the low. Rare spikes lie beyond them."""
        count = len(self._sorted)
        return [self._sorted[int((1 - share) * count)] for share in _SHARES]


def one_step_earlier(
    values: list[float], prices: list[float], reach: int, efficiency: float = 1.0
) -> list[float]:
    """A step of dynamic programming, for a store that moves `reach` segments at one price.

    A unit is worth the coming price, unless the store cannot move far enough to meet it, or would
    lose more on the way than it gains.
    """
    earlier, spans = [], [sorted((price * efficiency, price / efficiency)) for price in prices]
    for segment, value in enumerate(values):
        high = values[segment - reach] if segment >= reach else inf
        low = values[segment + reach] if segment + reach < SEGMENTS else -inf
        total = 0.0
        for earned, paid in spans:
            met = earned if value < earned else paid if value > paid else value
            total += high if met > high else low if met < low else met
        earlier.append(total / len(spans))
    return earlier


def below_the_best(values: list[float], price: float, efficiency: float) -> list[float]:
    """No unit is worth the most that it can earn: a steady price is no reason to store."""
    best = min(price * efficiency, price / efficiency)
    best -= _REAL * abs(best)
    return [value if value < best else best for value in values]


def value_at(curve: list[float], share: float) -> float:
    return curve[min(int(share * SEGMENTS), SEGMENTS - 1)]


class StoreValues:
    """`curves` gives, by store, the value of a unit in each equal segment, from empty to full."""

    def __init__(self, site: Site, window_hours: float) -> None:
        periods = max(round(window_hours / site.period_hours), 1)
        self._site = site
        self._windows = {name: _Window(periods) for name in ("battery", "heat_tank", "bus")}
        self._reach = {
            name: max(round(SEGMENTS * _STEADY_HOURS * store.power_kw / store.capacity_kwh), 1)
            for name in ("battery", "heat_tank")
            if (store := getattr(site, name)) and store.capacity_kwh > 1e-6
        }
        # By the hour of the day: where the marginal price lies, from export at 0 to import at 1.
        self._positions: dict[int, float] = {}
        self._busy_share = 0.0  # of the time that the electrolyzer must run, to fuel the buses
        self.curves: dict[str, list[float]] = {}

    def begin(self, seen: Observation, hydrogen_per_kg: float) -> None:
        """From the files' past, or else from the published prices, as a site with a load would."""
        past, site = seen.site.history, seen.site
        coming = [seen.prices, *seen.published_prices][: round(24 / site.period_hours)]
        idle = not (seen.electricity_load_kw or site.fleet or site.electrolyzer or site.heat_pump)
        prices = [one.export_per_kwh if idle else one.electricity_per_kwh for one in coming]
        if hours := min(len(past.electricity_load_kw), 168):
            imports = past.electricity_per_kwh or [one.electricity_per_kwh for one in coming]
            exports = past.export_per_kwh or [seen.prices.export_per_kwh]
            made_kw, prices = past.renewables_kw or [0.0], []
            for back in range(-hours, 0):
                surplus_kw = made_kw[back % len(made_kw)] - past.electricity_load_kw[back]
                offered = exports[back % len(exports)] * (surplus_kw < site.grid.export_kw)
                prices.append(offered if surplus_kw > 0 else imports[back % len(imports)])
        for price in prices:
            self._note(seen, price, hydrogen_per_kg)
        for _ in range(_SETTLING_STEPS):
            self._update()

    def expect_driving(self, kg_per_hour: float) -> None:
        if (stack := self._site.electrolyzer) and stack.power_kw:
            self._busy_share = kg_per_hour * stack.total_kwh_per_kg / stack.power_kw

    def past_prices(self) -> list[float]:
        return self._windows["battery"].values()

    def with_scarce_hydrogen(
        self, curves: dict[str, list[float]], scarce_kg: float
    ) -> dict[str, list[float]]:
        """The curves where none can be bought: it stays in the tank until a bus needs it."""
        tank, stack = self._site.hydrogen_tank, self._site.electrolyzer
        usual = self.curves["bus"]
        dear = max(usual[0], self.past_prices()[-1] * stack.total_kwh_per_kg if stack else 0.0)
        scarce = scarce_kg / (tank.capacity_kg or 1) * SEGMENTS if tank else 0.0
        in_tank = [1.2 * dear if segment < scarce else kg for segment, kg in enumerate(usual)]
        in_buses = [min(kg, 0.9 * in_tank[-1]) for kg in usual]
        return curves | {"hydrogen_tank": in_tank, "bus": in_buses}

    def with_reserve(
        self, curves: dict[str, list[float]], reserve_kwh: float, battery: Battery
    ) -> dict[str, list[float]]:
        """Charge that may be needed for a peak is worth what it would cost to put back."""
        *_, cheap, cheapest = self._windows["battery"].quantiles()
        kept = reserve_kwh / battery.capacity_kwh * SEGMENTS
        prices = [cheap if segment < kept else cheapest for segment in range(SEGMENTS)]
        least = [(price + _REAL * abs(price)) / battery.one_way_efficiency for price in prices]
        return curves | {"battery": [*map(max, curves["battery"], least)]}

    def learn(self, seen: Observation, marginal_per_kwh: float, hydrogen_per_kg: float) -> None:
        """`marginal_per_kwh` is what one more kWh of electricity costs or earns here."""
        self._note(seen, marginal_per_kwh, hydrogen_per_kg)
        self._update()
        high, low, _, _ = seen.prices
        if high > low:
            position, hour = min((marginal_per_kwh - low) / (high - low), 1.0), seen.time.hour
            before = self._positions.get(hour, position)
            self._positions[hour] = before + _POSITION_WEIGHT * seen.site.period_hours * (
                position - before
            )

    def with_published(self, seen: Observation) -> dict[str, list[float]]:
        """The battery's curve, worked back to now through the hours whose prices are known."""
        battery, curve = self._site.battery, self.curves.get("battery")
        hourly = seen.published_prices[:: round(1 / seen.site.period_hours)][:_PUBLISHED_HOURS]
        if not (battery and curve and hourly) or len(self._positions) < 24:
            return self.curves
        efficiency, usual = battery.one_way_efficiency, curve[SEGMENTS // 2]
        reach = max(round(_REACHED * SEGMENTS * battery.power_kw / battery.capacity_kwh), 1)
        for ahead, (high, low, _, _) in reversed([*enumerate(hourly, start=1)]):
            price = low + (high - low) * self._positions[(seen.time.hour + ahead) % 24]
            # Of two equal prices, the earlier is the surer.
            curve = one_step_earlier(curve, [price + _DOUBT * (usual - price)], reach, efficiency)
        return self.curves | {"battery": curve}

    def _note(self, seen: Observation, marginal_per_kwh: float, hydrogen_per_kg: float) -> None:
        site, gas = self._site, seen.prices.gas_per_kwh
        heat_costs = [gas / site.boiler_efficiency] if site.boiler else []
        heat_costs += [marginal_per_kwh / seen.heat_pump_cop] if site.heat_pump else []
        if (chp := site.chp) and chp.heat_per_kwh:
            cost = (gas / chp.electric_efficiency - marginal_per_kwh) / chp.heat_per_kwh
            heat_costs.append(max(cost, 0.0) if chp.dump_heat else cost)
        self._windows["battery"].add(marginal_per_kwh)
        self._windows["heat_tank"].add(min(heat_costs, default=0.0))
        self._windows["bus"].add(hydrogen_per_kg)

    def _update(self) -> None:
        site, curves = self._site, self.curves
        for name, reach in self._reach.items():
            prices = self._windows[name].quantiles()
            efficiency = getattr(site, name).ratings()[2]
            earlier = one_step_earlier(curves.get(name, prices), prices, reach, efficiency)
            curves[name] = below_the_best(earlier, prices[0], efficiency)
        hydrogen = zip(self._windows["bus"].quantiles(), _DISCOUNTS, strict=True)
        curves["bus"] = [price - abs(price) * discount for price, discount in hydrogen]
        if (stack := site.electrolyzer) and self._busy_share:
            shares = (self._busy_share * factor for factor in _URGENCY)
            costs = (
                self._windows["battery"].at(share) * stack.total_kwh_per_kg for share in shares
            )
            curves["bus"] = [*map(min, curves["bus"], (_NOW * max(cost, 0.0) for cost in costs))]
        curves["hydrogen_tank"] = [value - abs(value) * _IN_THE_TANK for value in curves["bus"]]
