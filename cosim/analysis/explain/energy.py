"""Why a bus lacked fuel or charge: what held back its filling, and where the lorries were."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import pairwise

from cosim.analysis.explain.blame import when
from cosim.analysis.run import Event, Run, bus_types
from cosim.analysis.selection import Selection, select
from cosim.analysis.sentences import because

_LOOK_BACK_MINUTES = 1440
_OBSTACLES = ("import_limit", "import_guard", "no_charger", "outage", "no_hydrogen", "queue")
_OF_LORRIES = {"hydrogen.ordered", "hydrogen.late", "hydrogen.delivered"}


def lack_story(run: Run, trip: Event, bus: int | None, told: list[Event]) -> Iterator[str]:
    """Without a bus, of the whole fleet. The events that it cites are added to `told`."""
    site = run.header["microgrids"][trip["microgrid"]]
    electric = trip["cause"] in ("no_charge", "out_of_charge")
    day = Selection(
        events={"setpoint.limited", "control.decided", "control.revised"},
        microgrid=trip["microgrid"],
        first_minute=trip["t"] - _LOOK_BACK_MINUTES,
        last_minute=trip["t"],
    )
    events = [event for _, event in select(run, day)]
    limits = [
        event
        for event in events
        if event.get("cause") in _OBSTACLES and event["device"] == "bus"
        if (event["setpoint"] == "charging_kw") == electric and bus in (None, event["bus"])
    ]
    told += limits
    lines = [*_obstacles(limits)]
    if electric:
        lines += _low_setpoints([event for event in events if "setpoints" in event], site, bus)
    whose = f"bus {bus}'s" if bus else "the buses'"
    what = f"{whose} {'charging' if electric else 'filling'} in the 24 h before"
    yield f"What held back {what}:" if lines else f"No limit or outage held back {what}."
    yield from (f"  {line}" for line in lines)
    if site.get("hydrogen_supply") and not electric:
        yield from _lorries(run, trip, told)


def _obstacles(limits: list[Event]) -> Iterator[str]:
    by_reason: dict[str, list[Event]] = defaultdict(list)
    for limit in limits:
        by_reason[because(limit)].append(limit)
    for reason, found in by_reason.items():
        yield f"{_times(found)}: {reason}."


def _low_setpoints(answers: list[Event], site: Event, bus: int | None) -> Iterator[str]:
    """Periods in which a bus stood with room in its battery, and was asked for less than it can."""
    kinds = [kind for kind in bus_types(site) for _ in range(kind["buses"])]
    first = sum("battery_kwh" not in kind for kind in kinds) + 1
    decisions = [at for at, answer in enumerate(answers) if answer["event"] == "control.decided"]
    held, asked_kw = [], []
    for start, end in pairwise(decisions):
        decided, following = answers[start], answers[end]
        for index, kind in enumerate(kinds[first - 1 :]):
            if bus not in (None, first + index):
                continue
            kw = _mean_kw(answers[start : end + 1], index, kind["charge_kw"])
            before, after = (one["seen"]["bus_battery_kwh"][index] for one in (decided, following))
            stood = (before <= after or kw < 0) and after < kind["battery_kwh"] - 1e-6
            if stood and kw < kind["charge_kw"] - 1e-6:
                held.append(decided)
                asked_kw.append(kw)
    if held:
        mean = f"{sum(asked_kw) / len(asked_kw):z.1f} kW on average"
        yield f"{_times(held)}: the controller asked for less than full power, {mean}."


def _mean_kw(answers: list[Event], index: int, full_kw: float) -> float:
    """What a battery bus was asked for, from the first answer until the last."""
    kw_minutes = 0.0
    for answer, following in pairwise(answers):
        kw = answer["setpoints"]["charging_kw"][index]
        kw_minutes += (full_kw if kw is None else min(kw, full_kw)) * (following["t"] - answer["t"])
    minutes = answers[-1]["t"] - answers[0]["t"]
    return kw_minutes / minutes if minutes else full_kw


def _times(events: list[Event]) -> str:
    first, last = when(events[0]), when(events[-1])
    return f"At {first}" if first == last else f"At times from {first} to {last}"


def _lorries(run: Run, trip: Event, told: list[Event]) -> Iterator[str]:
    """Those that were on their way at the time, or came late in the day before."""
    lorries: dict[int, dict[str, Event]] = defaultdict(dict)
    for _, event in select(run, Selection(events=_OF_LORRIES, microgrid=trip["microgrid"])):
        lorries[event["order"]].setdefault(event["event"], event)
    awaited = False
    for number, lorry in lorries.items():
        order, late = lorry["hydrogen.ordered"], lorry.get("hydrogen.late")
        came = lorry.get("hydrogen.delivered")
        since = trip["t"] - (_LOOK_BACK_MINUTES if late else 0)
        if order["t"] > trip["t"] or (came and came["t"] <= since):
            continue
        awaited = True
        text = f"Lorry {number} was ordered at {when(order)}"
        if late and late["t"] <= trip["t"]:
            told.append(late)
            end = f"It came at {when(came)}." if came else "It had not come when the log ends."
            yield (
                f"{text} and due at {when(late)}, but disruption {late['disruption']} held it up. "
                + end
            )
        else:
            yield f"{text}, and was not due for another {order['due'] - trip['t']} min."
    if not awaited:
        yield "No lorry was on order."
