"""The options of reading a timetable."""

from dataclasses import dataclass
from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field, StrictStr, WithJsonSchema

from cosim.errors import brief
from cosim.times import date_and_time
from plant.quantities import doc


def _is_name(value: object) -> bool:
    return isinstance(value, str | int) and not isinstance(value, bool)


def _names(value: object) -> tuple[str, ...]:
    entries = value if isinstance(value, list | tuple) else [value]
    if not all(map(_is_name, entries)):
        raise ValueError(f'must be a list of names, such as ["1", "X2"], not {brief(value)}.')
    return tuple(str(entry).strip() for entry in entries)


def _place(value: object) -> str | tuple[float, float]:
    if _is_name(value):
        return str(value).strip()
    match value:
        case [int() | float() as north, int() | float() as east]:
            if abs(north) <= 90 and abs(east) <= 180:
                return north, east
    raise ValueError(f"must be a stop's id or name, or [latitude, longitude], not {brief(value)}.")


DistanceUnit = Literal["km", "mi", "m", "ft"]
_NAME = {"type": ["string", "integer"]}
_POINT = {"type": "array", "items": {"type": "number"}, "minItems": 2, "maxItems": 2}
Names = Annotated[
    tuple[str, ...], BeforeValidator(_names), WithJsonSchema({"type": "array", "items": _NAME})
]
Place = Annotated[Any, BeforeValidator(_place), WithJsonSchema({"anyOf": [_NAME, _POINT]})]
Day = Annotated[
    Any, BeforeValidator(lambda day: date_and_time(day).date()), WithJsonSchema({"type": "string"})
]
_Codec = Annotated[StrictStr, Field(pattern=r"^[A-Za-z0-9_ -]+$")]
_Wait = Annotated[int, Field(strict=True, ge=0, le=1440)]
_Finite = Annotated[float, Field(strict=True, allow_inf_nan=False, le=1000)]


@dataclass(frozen=True, kw_only=True)
class TimetableSource:
    """Trips from a file, and how they are made into duties."""

    gtfs: Annotated[StrictStr | None, doc("A GTFS feed: a zip or a folder.")] = None
    file: Annotated[StrictStr | None, doc("Or a table with a row for each trip.")] = None
    routes: Annotated[Names, doc("Route ids or short names. All bus routes, if left out.")] = ()
    depot: Annotated[
        Place,
        doc("A stop's id or name, or `[latitude, longitude]`. The busiest terminus, if left out."),
    ] = None
    connected_stops: Annotated[
        Names, doc("Ids or names of stops where a waiting bus can fill and generate.")
    ] = ()
    repeat_week: Annotated[
        Day, doc("A date of the feed. Its week, Monday to Sunday, is repeated over the run.")
    ] = None
    layover_minutes: Annotated[
        _Wait, doc("The least wait between two trips that no block joins.")
    ] = 0
    longest_empty_minutes: Annotated[
        _Wait, doc("The longest empty run between two trips that no block joins.")
    ] = 45
    empty_km_per_hour: Annotated[_Finite, Field(ge=1), doc("The speed of an empty run.")] = 30.0
    empty_km: Annotated[
        _Finite, Field(ge=0), doc("The length of an empty run where there are no coordinates.")
    ] = 5.0
    distance_unit: Annotated[
        DistanceUnit | None,
        doc("Of a feed's distances: `km`, `mi`, `m` or `ft`. Found from the map, if left out."),
    ] = None
    encoding: Annotated[
        _Codec | None, doc("The code page of files that are not UTF-8, such as `cp1250`.")
    ] = None
