"""The `[sizing]` table: which sizes are open, and what they cost. A run ignores it."""

import math
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from typing import Annotated, Any

from pydantic import Field

from cosim import limits
from cosim.errors import brief, suggest
from cosim.scenario.checker import Checker, dotted, field_names
from cosim.scenario.document import Key, Table, merge, split_key
from cosim.scenario.model import Scenario
from plant.interface import Site
from plant.quantities import Number, Share, Size, doc

RENEWABLES = "renewables_kw"
COUNTS = ("fleet.buses", "fleet.chargers", "fleet.dispensers")
_RATINGS = (
    *("battery.capacity_kwh", "battery.power_kw", "electrolyzer.power_kw"),
    *("hydrogen_tank.capacity_kg", "hydrogen_tank.flow_kg_per_hour"),
    *("heat_tank.capacity_kwh", "heat_tank.power_kw", "chp.power_kw", "heat_pump.power_kw"),
    *("boiler.power_kw", "grid.import_kw", "grid.export_kw"),
)
_Path = tuple[str, ...]


@dataclass(frozen=True, kw_only=True)
class Finance:
    """What `cosim size` may build. Each further key is the dotted key of a size, in quotes."""

    discount_rate: Annotated[Share, doc("The yearly interest on an investment.")] = 0.0


@dataclass(frozen=True, kw_only=True)
class Offer:
    """What a size costs, and its limits."""

    cost: Annotated[Size, doc("The investment for one unit. It applies to the whole size.")]
    years: Annotated[Number, Field(ge=0.01, le=1000), doc("How long it lasts.")]
    upkeep_share: Annotated[Share, doc("The share of the investment that is paid each year.")] = 0.0
    least: Annotated[Size | None, doc("The smallest size allowed.")] = None
    most: Annotated[Size | None, doc("The largest; no limit if left out.")] = None


@dataclass(frozen=True, kw_only=True)
class Part:
    """One open size of one microgrid. Its money is for one unit."""

    name: str  # as the results call it
    entry: Key  # where it is offered
    microgrid: str
    path: _Path  # within the microgrid
    cost: float
    annuity: float
    upkeep: float
    least: float
    most: float
    given: float  # what the scenario has

    @property
    def key(self) -> str:
        """As `--set` reads it."""
        microgrid = self.microgrid.replace("\\", "\\\\").replace('"', '\\"')
        return ".".join(("microgrids", f'"{microgrid}"', *self.path))

    @property
    def what(self) -> str:
        return RENEWABLES if self.path[0] == RENEWABLES else ".".join(self.path)

    @property
    def is_count(self) -> bool:
        return self.what in COUNTS

    @property
    def annual_cost(self) -> float:
        return self.annuity + self.upkeep


def annuity_share(rate: float, years: float) -> float:
    """The share of an investment that, paid at each year's end, repays it with interest."""
    return rate / -math.expm1(-years * math.log1p(rate)) if rate > 1e-12 else 1 / years


def site_table(scenario: Scenario, microgrid: str) -> Table:
    """A microgrid as it is written, with what it inherits."""
    tables = scenario.document.tables
    return merge(tables.get("defaults", {}), tables["microgrids"][microgrid])


def read_sizing(scenario: Scenario) -> list[Part]:
    """Raises `InputError` with all the problems at once."""
    checker = Checker(scenario.document)
    table = dict(checker.table(scenario.document.tables.get("sizing") or {}, ("sizing",)))
    own = {name: table.pop(name) for name in field_names(Finance) if name in table}
    rate = (checker.parse(Finance, own, ("sizing",)) or Finance()).discount_rate
    parts: dict[tuple[str, _Path], Part] = {}
    for path, (name, written) in _entries(checker, table).items():
        entry = ("sizing", name)
        places = _places(checker, scenario, entry, path)
        offer = checker.parse(Offer, written, entry)
        if not offer:
            continue
        for microgrid, inner in places:
            if path[0] == "microgrids" or (microgrid, inner) not in parts:
                shown = name if len(places) == 1 else dotted(("microgrids", microgrid, *inner))
                given = _given(scenario, microgrid, inner)
                what, site = ".".join(inner), scenario.microgrids[microgrid].site
                least, most = _limits(checker, entry, offer, what, _usual_least(site, what, given))
                parts[microgrid, inner] = Part(
                    name=shown,
                    entry=entry,
                    microgrid=microgrid,
                    path=inner,
                    cost=offer.cost,
                    annuity=offer.cost * annuity_share(rate, offer.years),
                    upkeep=offer.cost * offer.upkeep_share,
                    least=least,
                    most=most,
                    given=given,
                )
    if not parts and not checker.errors:
        key = dotted(("microgrids", next(iter(scenario.microgrids)), "battery", "capacity_kwh"))
        example = f'"{key}" = {{ cost = 250, years = 15 }}'
        checker.error(("sizing",), f"names nothing to size. Under [sizing], write {example}.")
    checker.raise_errors()
    return list(parts.values())


def _entries(checker: Checker, table: Table) -> dict[_Path, tuple[str, Table]]:
    """Each offer with its name. A key without quotes, as `--set` gives it, is the same key."""
    entries: dict[_Path, tuple[str, Table]] = {}
    for name, value in table.items():
        top = tuple(map(str, split_key(name)))
        for path, offer in _offers(value, top):
            shown = name if path == top else dotted(path)
            if offer is False:
                entries.pop(path, None)
            elif isinstance(offer, dict):
                shown, earlier = entries.get(path, (shown, {}))
                entries[path] = shown, earlier | offer
            elif len(path) == 1:
                checker.known_keys({name: value}, ("sizing",), field_names(Finance))
            else:
                fix = "Write { cost = 250, years = 15 }."
                checker.error(("sizing", shown), f"must be a table, not {brief(offer)}. {fix}")
    return entries


def _offers(value: object, path: _Path) -> Iterator[tuple[_Path, object]]:
    table = value if isinstance(value, dict) else {}
    nests = any(isinstance(inner, dict) or inner is False for inner in table.values())
    if nests and not table.keys() & field_names(Offer):
        for name, inner in table.items():
            yield from _offers(inner, (*path, name))
    else:
        yield path, value


def _places(
    checker: Checker, scenario: Scenario, entry: Key, path: _Path
) -> list[tuple[str, _Path]]:
    """The microgrids that an entry sizes, each with the key within it."""
    names, inner = list(scenario.microgrids), path[1:]
    if path[0] == "microgrids" and inner:
        if inner[0] not in names:
            checker.error(entry, f"{brief(inner[0])} is no microgrid. {suggest(inner[0], names)}")
            return []
        names, inner = [inner[0]], inner[1:]
    elif path[0] != "defaults":
        example = dotted(("microgrids", names[0], "battery", "power_kw"))
        checker.error(entry, f'unknown key. Write a size\'s whole key, such as "{example}".')
        return []
    if inner[:1] != (RENEWABLES,) and (what := ".".join(inner)) not in (*_RATINGS, *COUNTS):
        known = (*_RATINGS, *_sources(site_table(scenario, names[0])), *COUNTS)
        checker.error(entry, _unknown(what, known))
        return []
    problems = {name: _obstacle(scenario, name, inner) for name in names}
    if all(problems.values()):
        checker.error(entry, problems[names[0]])
    return [(name, inner) for name, problem in problems.items() if not problem]


def _obstacle(scenario: Scenario, microgrid: str, path: _Path) -> str:
    """Why this cannot be sized here, with the fix; or nothing."""
    table, what = site_table(scenario, microgrid), ".".join(path)
    sources = _sources(table)
    if source := sources.get(what):
        if source.get("offset") or source.get("at_least"):
            return "has an offset or an at_least, so it does not grow with its scale. Remove that."
        return ""
    if path[0] == RENEWABLES and sources:
        return _unknown(what, sources)
    if path[0] == RENEWABLES:
        fix = "Give it the output of one kW, as { file = ..., column = ... } or { values = [...] }."
        return f"{brief(microgrid)} has no {RENEWABLES} with a scale. {fix}"
    if table.get(path[0], path[0] == "grid") is False:
        return f"{brief(microgrid)} has no {path[0]}. Add one, of any size, for its other keys."
    if what in COUNTS[1:] and not _buses_served(scenario, microgrid, what):
        return f"no bus of {brief(microgrid)} uses {path[1]}. Remove this entry."
    return ""


def _unknown(what: str, known: Iterable[str]) -> str:
    return f"unknown key: {brief(what)} cannot be sized. {suggest(what, known)}"


def _sources(table: Table) -> dict[str, Table]:
    """The renewables that have a scale, by its key."""
    value = table.get(RENEWABLES)
    listed = enumerate(value, 1) if isinstance(value, list) else ()
    found = {f"{RENEWABLES}.{number}.scale": one for number, one in listed}
    found[f"{RENEWABLES}.scale"] = value
    return {key: one for key, one in found.items() if isinstance(one, dict)}


def source_of(scenario: Scenario, part: Part) -> Table:
    """The series whose scale a part is."""
    return _sources(site_table(scenario, part.microgrid))[".".join(part.path)]


def _buses_served(scenario: Scenario, microgrid: str, what: str) -> int:
    site = scenario.microgrids[microgrid].site
    return len(site.battery_vehicles if what == "fleet.chargers" else site.vehicles)


def _given(scenario: Scenario, microgrid: str, path: _Path) -> float:
    table, what = site_table(scenario, microgrid), ".".join(path)
    holder: Any = _sources(table).get(what) or table.get(path[0], {})
    absent = {RENEWABLES: 1, "grid": math.inf}.get(path[0], 0)
    if what in COUNTS[1:]:
        absent = _buses_served(scenario, microgrid, what)
    return float(holder.get(path[-1], absent))


def _usual_least(site: Site, what: str, given: float) -> float:
    if what == "hydrogen_tank.capacity_kg" and site.hydrogen_supply:
        return site.hydrogen_supply.delivery_kg  # with hindsight, hydrogen would come as it is used
    return given if what == "fleet.buses" else 0.0  # the buses that are added are spares


def _limits(
    checker: Checker, entry: Key, offer: Offer, what: str, usual_least: float
) -> tuple[float, float]:
    most = math.inf if offer.most is None else offer.most
    least = min(usual_least, most) if offer.least is None else offer.least
    for name, limit in (("least", offer.least), ("most", offer.most)):
        if what in COUNTS and limit and limit % 1:
            checker.error((*entry, name), f"must be a whole number, not {limit:g}.")
    if what in COUNTS and least > limits.BUSES_PER_MICROGRID:
        checker.error((*entry, "least"), f"must be at most {limits.BUSES_PER_MICROGRID:,}.")
    if what in COUNTS[1:]:
        least = max(least, 1)
    if least > most:
        checker.error((*entry, "most"), f"is below the least, {least:g}. Raise it.")
    return least, most
