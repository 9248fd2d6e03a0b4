"""Finds the unit that a file states for a column: in its heading, a row, a column or a title."""

import csv
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import islice

from cosim.readers.tables.cells import Cells
from cosim.readers.tables.header import Header
from cosim.readers.tables.headings import folded
from cosim.readers.tables.model import StatedUnit
from cosim.readers.tables.money import CENTS, CURRENCIES
from cosim.readers.tables.numbers import is_number
from cosim.readers.tables.texts import Texts
from cosim.readers.tables.units import unit_named
from plant.series import Ints

_LONGEST = 300  # of a heading or a line that is searched
FOOTER_CHARACTERS = 2000


def _any_of(names: frozenset[str]) -> str:
    return "|".join(map(re.escape, sorted(names, key=lambda name: (-len(name), name))))


# Without a slash, these are more often something else: P_kWh, or a CHP's output.
_NEED_SLASH = frozenset({"c", "p", "ore", "ft", "try", "pen", "cop"})
_MONEY = CENTS | CURRENCIES
_HEAT = r"[kmg]j|(?:k|mm)?btus?|therms?"
_CO2 = r"(?: ?co2[ -]?(?:eq?)?)?"
_MENTION = re.compile(
    rf"(?:(?<![a-z])(?P<top>(?:{_any_of(_MONEY)}|mills|t{_CO2})\.?(?=/)"
    rf"|{_any_of(_MONEY - _NEED_SLASH)}|(?:g|kg|lbs?){_CO2})[ /-]?"
    rf"(?P<per>[kmg]?wh(?:rs?)?|{_HEAT}|kg|t)"
    r"|(?<![a-z])(?P<power>(?:[kmg]?w|(?:kilo|mega)?watts?)(?P<hours>[ ·*.-]?h(?:(?:ou)?rs?)?)?"
    rf"|(?P<heat>{_HEAT}|(?<=\[)j))"
    r"(?: ?(?:el|th|ac|dc))?"
    r"|(?P<degrees>(?:°|(?<![a-z])deg(?:rees?)? ?) ?[cfk]"
    r"|(?<![a-z])(?:celsius|fahrenheit|kelvin|[cfk](?![^])]))))"
    r"(?![^\W_])(?P<below>/(?:\d+ ?)?\w+|[ *·]m\^?-?2)?",
    re.I,
)
_CAMEL = re.compile(r"(?<=[a-z]{2})(?=kW|[KMG][Ww]|EUR|Eur|USD|Usd|Per[A-Z]|(?<!k)Wh?\b|[FK]$)")
_PRICE = re.compile(r"price|preis|prix|precio|prezzo|prijs|\bpris|\blb?mp\b|\bcost", re.I)
_CENT_WORD = re.compile(
    rf"\b(?:{_any_of(CENTS - _NEED_SLASH)})\b|¢|[(\[][cp][)\]]|\b[cp] kwh", re.I
)
_NUMBERED = re.compile(r"(meter|zähler|tariff?|register|channel|phase) \d\d? $", re.I)
_POWER = re.compile(
    r"power|load|demand|output|consum|leistung|puissance|vermogen|\b(p|pv|ac|dc|solar)\b", re.I
)
_TEMPERATURE = re.compile(r"temp|bulb|\bt(2m|air|amb|out)?\b", re.I)
_AMOUNT = re.compile(r"(?<![\w.])(?!(19|20)\d\d\b)\d+([.,]\d+)?[ -]?$")  # as in `Turbine 2 MW`
_MULTIPLE = re.compile(r"thousand|million|tenths|\btsd\b|[x\u00d7*] ?10|\b10\^|'000|[万千]", re.I)
_OTHER_UNIT = re.compile(r"%|\bp\.?u\b|\b[km]?va(rh?|h)?\b|\bk?wp\b|[(\[][^)\]]*[)\]]", re.I)
_UNIT_LABEL = r"units?(?: of measure\w*)?|uom|(?:mass)?einheit|eenheid|unité|unidad|enhe[td]"
_VALUE_LABEL = r"value|wert|volume|quantity|valeur|valor"
_RATING = re.compile(r"size|capacity|nominal|rated|install|annual|limit", re.I)


def stated_units(
    ending: str, header: Header, cells: Cells, index: int, timed: Ints, texts: Texts
) -> tuple[StatedUnit, ...]:
    """What the nearest place that names a unit says. `ending` is the file's last text."""
    heading = header.headings[index]
    if found := _mentions(heading, "the heading"):
        return _settled(found)
    below = [cell for cell in islice(texts, min(int(timed[0]), 3)) if not is_number(cell)]
    for cell in (*below, _above(header, index)):
        if found := _mentions(cell, "the row of units", heading):
            return _settled(found)
    return _settled(_in_column(header, cells, index, timed) or _in_titles(ending, header, heading))


def _settled(found: list[StatedUnit]) -> tuple[StatedUnit, ...]:
    """Two different units leave both in doubt."""
    sure = {unit_named(one.name): one for one in found if one.certain}
    if len(sure) == 1:
        return (*sure.values(),)
    return tuple(replace(one, certain=False) for one in found)


def _mentions(text: str, place: str, heading: str = "") -> list[StatedUnit]:
    text = " ".join(_CAMEL.sub(" ", text[:_LONGEST]).replace("_", " ").split())
    text = text.translate({ord("º"): "°", ord("℉"): "°F", ord("℃"): "°C", ord("₂"): "2"})
    text = re.sub(r" ?(?:/|\b(?:per|pro|par)\b) ?", "/", text, flags=re.I)
    context, found = f"{heading.replace('_', ' ')} {text}", []
    for match in _MENTION.finditer(text):
        before, after = text[: match.start()], text[match.end() :]
        name, power = match[0], match["power"] or ""
        marked = bool(re.search(r"([(\[]|\bin )$|^$", before) and re.match(r"[)\]]|$", after))
        certain = not _MULTIPLE.search(context)
        certain &= bool(_NUMBERED.search(before) or not _AMOUNT.search(before))
        if match["degrees"] and len(name) == 1 and not _TEMPERATURE.search(context):
            if not marked:
                continue
            certain &= bool(heading)
        if power.casefold() == "w" and not marked:
            certain &= bool(_POWER.search(context))
        if power:
            name, is_clear = _power_or_price(match, before, context)
            certain &= is_clear
            certain &= not power.startswith("mW")  # milli, or a careless mega
        elif match["top"]:
            name = f"{match['top']}/{match['per']}{match['below'] or ''}"
            certain &= match["top"].casefold() != "rp"  # Rappen or rupiah
        found.append(StatedUnit(name, place, certain and unit_named(name) is not None))
    return found


def _power_or_price(match: re.Match[str], before: str, context: str) -> tuple[str, bool]:
    """The unit's name, and whether it is clear. A price's `MWh` means per MWh."""
    name = match["power"] + (match["below"] or "")
    if over := re.search(r"[(\[]([^ ()\[\]]+)/$", before):  # money that is not known
        return f"{over[1]}/{name}", bool(re.fullmatch("[A-Z]{3}", over[1]))
    is_energy = match["hours"] or match["heat"]
    if _PRICE.search(context) and (before.endswith("/") or not _POWER.search(context)):
        return f"ct/{name}" if _CENT_WORD.search(context) else f"per {name}", bool(is_energy)
    return name, True


def _split(line: str, separator: str) -> list[str]:
    with suppress(csv.Error):
        return [cell.strip() for cell in next(csv.reader([line], delimiter=separator), [])]
    return []


def _above(header: Header, index: int) -> str:
    """The cell over the heading, if it holds a unit and nothing else."""
    row = _split("".join(header.preamble.splitlines()[-1:]), header.separator)
    cell = "".join(row[index:][:1]).strip("()[]")
    return cell if len(row) == len(header.headings) and unit_named(cell) else ""


def _in_column(header: Header, cells: Cells, index: int, timed: Ints) -> list[StatedUnit]:
    heading = header.headings[index]
    for place, name in enumerate(header.headings):
        if re.fullmatch(_UNIT_LABEL, folded(name)):
            names = list(dict.fromkeys(cells.column(place).pick(timed)))[:10]
            found = [one for cell in names for one in _mentions(cell, f"the column {name}")]
            is_own = abs(place - index) == 1 or re.fullmatch(_VALUE_LABEL, folded(heading))
            return found if is_own else [replace(one, certain=False) for one in found]
    return []


def _in_titles(ending: str, header: Header, heading: str) -> list[StatedUnit]:
    """A remark that names the column comes before a title, which speaks for all columns."""
    own = re.compile(rf"\W*(?:units?: ?)?{re.escape(heading)}(?::| in | ?[(\[])", re.I)
    others = [folded(name) for name in header.headings[:100] if name and name != heading]
    footer = ending.split("\n")[1:]
    legend = [line for line in footer if line.startswith(f"{heading}:")]
    named: list[StatedUnit] = []
    general: list[StatedUnit] = []
    for remark in _remarks([*header.preamble.splitlines(), *legend]):
        if own.match(remark):
            named += _mentions(remark, "a note in the file")
        elif not any(
            re.match(rf"\W*{re.escape(o)}(:| in | ?[(\[])", folded(remark)) for o in others
        ):
            for one in _mentions(remark, "the title"):
                start = re.escape(one.name.partition("/")[0])
                lead = rf"(?:[(\[]|\bin |(?:{_UNIT_LABEL})\W+|^\W*){start}"
                is_sure = one.certain and re.search(lead, remark, re.I)
                general += [one if is_sure else replace(one, certain=False)]
    if named or not _OTHER_UNIT.search(heading):
        return named or general
    return [replace(one, certain=False) for one in general]


def _remarks(lines: list[str]) -> Iterator[str]:
    """The parts of each line, without the facts about the site, such as `System size (kW): 4`."""
    for line in lines:
        line = line[:_LONGEST].replace('"', "")
        if not re.search(r"(?:[:=,;\t]\s*-?\d[\d.,]* ?[a-zA-Z/]{0,7})[\s,;]*$", line):
            yield from (part for part in re.split(r"[,;\t|]", line) if not _RATING.search(part))
