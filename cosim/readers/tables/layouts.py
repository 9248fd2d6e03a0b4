"""Rewrites the formats that have no headings (EPW, NEM12, OMIE's) as plain tables."""

import csv
import io
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

from cosim import limits
from cosim.errors import brief, suggest
from cosim.readers.tables.cells import lines_of
from cosim.readers.tables.headings import folded, index_of
from cosim.readers.tables.model import DAY_MINUTES, Notes

Row = tuple[int, list[str]]  # a line of the file, and cells that were made of it

# The fields from the seventh on, each with the number from which a value stands for none.
_EPW_FIELDS = {
    "Dry Bulb Temperature": 99.9,
    "Dew Point Temperature": 99.9,
    "Relative Humidity": 999,
    "Atmospheric Station Pressure": 999999,
    "Extraterrestrial Horizontal Radiation": 9999,
    "Extraterrestrial Direct Normal Radiation": 9999,
    "Horizontal Infrared Radiation Intensity": 9999,
    "Global Horizontal Radiation": 9999,
    "Direct Normal Radiation": 9999,
    "Diffuse Horizontal Radiation": 9999,
    "Global Horizontal Illuminance": 999900,
    "Direct Normal Illuminance": 999900,
    "Diffuse Horizontal Illuminance": 999900,
    "Zenith Luminance": 9999,
    "Wind Direction": 999,
    "Wind Speed": 999,
    "Total Sky Cover": 99,
    "Opaque Sky Cover": 99,
    "Visibility": 9999,
    "Ceiling Height": 99999,
    "Present Weather Observation": float("inf"),
    "Present Weather Codes": float("inf"),
    "Precipitable Water": 999,
    "Aerosol Optical Depth": 0.999,
    "Snow Depth": 999,
    "Days Since Last Snowfall": 99,
    "Albedo": 999,
    "Liquid Precipitation Depth": 999,
    "Liquid Precipitation Quantity": 99,
}


@dataclass(frozen=True)
class Layout:
    """A plain table that was made of a file."""

    name: str
    headings: list[str]
    rows: Iterable[Row]
    line: int = 1
    separator: str = ","
    preamble: str = ""

    def text(self, notes: Notes) -> str:
        """The last cell of each row is its line in the file."""
        text = io.StringIO()
        writer = csv.writer(text, delimiter=self.separator, lineterminator="\n")
        writer.writerow([*self.headings, "(line)"])
        for count, (line, cells) in enumerate(self.rows):
            if count > limits.SERIES_STEPS or text.tell() > limits.FILE_BYTES:
                raise notes.error(
                    f"makes over {limits.SERIES_STEPS:,} rows or {limits.FILE_BYTES // 10**6} MB, "
                    "the limit. Cut it."
                )
            writer.writerow([*cells, f"line {line}"])
        return text.getvalue()


def records(text: str, separator: str, notes: Notes, after_line: int = 0) -> Iterator[Row]:
    reader = csv.reader(lines_of(text, after_line), delimiter=separator, skipinitialspace=True)
    try:
        for cells in reader:
            if "".join(cells).strip():
                yield after_line + reader.line_num, [cell.strip() for cell in cells]
    except csv.Error as error:
        message = "a cell is too long. Close the quote that is open above this line."
        raise notes.error(message, after_line + reader.line_num) from error


def known_format(text: str, column: str, notes: Notes) -> Layout | None:
    if text.startswith("LOCATION,") and (periods := re.search(r"\nDATA PERIODS,.*", text[:99999])):
        return _epw(text, periods, column, notes)
    if re.match(r"100,NEM12,|200,\w{10},.*\n300,\d{8},", text[:500]):
        return _nem12(text, column, notes)
    if re.match(r"MARGINALPDBC(PT)?;", text):
        headings = ["Year", "Month", "Day", "Period", "Portugal", "Spain"]
        rows = ((line, row[:6]) for line, row in records(text, ";", notes, 1) if row[5:])
        return Layout("OMIE's marginal prices", headings, rows, preamble="Time zone: Europe/Madrid")
    return None


def _clock(minute: int) -> str:
    return f"{minute // 60:02}:{minute % 60:02}"


def _epw(text: str, periods: re.Match[str], column: str, notes: Notes) -> Layout:
    """Hours run from 1 to 24 in standard time, and each row tells of the time before it."""
    names, top = list(_EPW_FIELDS), text.count("\n", 0, periods.end()) + 1
    field = index_of(re.sub(r"\s*[(\[{].*", "", column[:200]), names, notes, 1)
    place = text[: text.index("\n")].rstrip(", ").split(",")
    count = re.match(r"[^,]*,[^,]*, *([1-9]\d?) *(?:,|$)", periods[0])
    if not (place[3:] and re.fullmatch(r" *[-+]?(1[0-4]|0?\d)(\.\d*)? *", place[-2]) and count):
        raise notes.error("is an EPW file with no zone or no step. Mend LOCATION or DATA PERIODS.")
    per_hour, offset = int(count[1]), round(float(place[-2]) * 60)
    zone = f"{'-' if offset < 0 else '+'}{_clock(abs(offset))}"
    found = []
    for line, row in records(text, ",", notes, top):
        if not row[6 + field :] or not re.fullmatch(r"([0-9]{1,4},){5}", ",".join(row[:5]) + ","):
            raise notes.error("is not a whole row of an EPW file. Mend it.", line)
        year, month, day, hour, minute = map(int, row[:5])
        start = (hour - 1) * 60 + ((minute or 60) - 60 // per_hour if per_hour > 1 else 0)
        value = row[6 + field]
        if re.fullmatch(r"[0-9]*\.?[0-9]+\.?0*", value) and value.count(".") < 2:
            value = "" if float(value) >= _EPW_FIELDS[names[field]] else value
        found.append((line, year, f"{month:02}-{day:02} {_clock(start)}", value))
    years, times = {one[1] for one in found}, {one[2] for one in found}
    typical = len(times) == len(found) and (len(years) > 1 or len(found) >= 8760 * per_hour)
    rows = ((n, [f"{'-' if typical else year}-{time}", value]) for n, year, time, value in found)
    return Layout("EPW", ["start", column], rows, top, preamble=f"Time zone: UTC{zone}")


def _nem12(text: str, column: str, notes: Notes) -> Layout:
    """A 200 record opens a channel, and each 300 record holds a day in the market's time."""
    rows: list[Row] = []
    channels: dict[str, str] = {}
    meter, step = "", 0
    for line, row in records(text, ",", notes):
        if row[0] == "200":
            if not row[8:] or row[8] not in ("1", "5", "10", "15", "30", "60"):
                raise notes.error("this NEM12 channel has no interval length. Mend it.", line)
            meter, step = row[1], int(row[8]) * (folded(row[4]) == folded(column))
            if channels.setdefault(row[4], row[7]).casefold() != row[7].casefold() and step:
                raise notes.error("this NEM12 channel changes its unit. Split the file.", line)
            if step and not rows:
                rows.append((line, ["", "", row[7]]))
        elif row[0] == "300" and step:
            count = DAY_MINUTES // step
            quality = "".join(row[2 + count :][:1])
            if len(row) < 2 + count or quality[:1].isdigit():
                raise notes.error(f"this NEM12 day does not have {count} values. Mend it.", line)
            rows += [
                (line, [f"{row[1]} {_clock(n * step)}", meter, "" if quality == "N" else value])
                for n, value in enumerate(row[2 : 2 + count])
            ]
    if not rows:
        hint = suggest(column, channels, "Its channels are")
        raise notes.error(f"is a NEM12 file with no channel {brief(column)}. {hint}")
    return Layout("NEM12", ["start", "NMI", column], rows, preamble="Time zone: UTC+10")
