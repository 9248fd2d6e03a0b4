"""Checks what battery buses draw and feed back, and how many do so at once."""

from collections import Counter
from collections.abc import Mapping

from cosim.analysis.audit.checks import at_least, at_most, equal, require
from cosim.analysis.run import Event

Vehicle = Mapping[str, float]
_TOO_MANY = "more buses charge than there are chargers"


def check_charge(session: Event, vehicle: Vehicle, before_kwh: float) -> None:
    kwh, after_kwh = session["kwh"], session["charge_kwh"]
    equal("the bus's charge", after_kwh, before_kwh + kwh * vehicle["charge_efficiency"])
    at_most("the bus's charge", after_kwh, vehicle["battery_kwh"])
    most_kw, knee_kwh = vehicle["charge_kw"], vehicle["battery_kwh"] * vehicle["taper_share"]
    if knee_kwh < min(before_kwh, vehicle["battery_kwh"]):  # the power only falls from here on
        most_kw *= 1 - 0.9 * (before_kwh - knee_kwh) / (vehicle["battery_kwh"] - knee_kwh)
    at_most("the energy drawn", kwh, most_kw * session["minutes"] / 60)


def check_discharge(session: Event, vehicle: Vehicle, before_kwh: float) -> None:
    kwh, after_kwh = session["kwh"], session["charge_kwh"]
    equal("the bus's charge", after_kwh, before_kwh - kwh / vehicle["charge_efficiency"])
    at_least("the bus's charge", after_kwh, vehicle["reserve_kwh"])
    at_most("the energy fed back", kwh, vehicle["discharge_kw"] * session["minutes"] / 60)


class ChargerAudit:
    """Of a session with pauses, only the first and the last minute are known to have had power."""

    def __init__(self, chargers: int) -> None:
        self._chargers = chargers
        self._in_use: Counter[int] = Counter()  # by the minute
        self._minutes = 0

    def take(self, session: Event) -> None:
        span, minutes = range(session["began"], session["ended"]), session["minutes"]
        require(0 < minutes <= len(span), "its minutes do not fit between its start and its end")
        self._minutes += minutes
        for minute in span if minutes == len(span) else (span[0], span[-1]):
            self._in_use[minute] += 1
            require(self._in_use[minute] <= self._chargers, _TOO_MANY)

    def settle(self, period: Event) -> None:
        require(self._minutes <= self._chargers * period["minutes"], _TOO_MANY)
        self._in_use.clear()
        self._minutes = 0
