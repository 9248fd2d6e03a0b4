"""The JSON Schema of one line of the external protocol, from the types behind it."""

from typing import Any, ClassVar, get_origin, get_type_hints

from pydantic import TypeAdapter

from controllers.external.protocol import BUS_NUMBER, VERSION
from plant.interface import (
    DEVICES,
    Award,
    BatteryBusObservation,
    BatteryVehicle,
    BusBudget,
    BusObservation,
    Delivery,
    DemandCharge,
    History,
    HydrogenSupply,
    LastPeriod,
    Observation,
    Prices,
    Setpoints,
    Site,
    Stay,
    Step,
    Vehicle,
)

Schema = dict[str, Any]
_OBJECT = {"type": "object"}


def _record(kind: type, **special: Schema | None) -> Schema:
    """An object with the fields of `kind`. Those in `special` are replaced, or left out."""
    hints = {n: h for n, h in get_type_hints(kind).items() if get_origin(h) is not ClassVar}
    plain = {name: TypeAdapter(hints[name]).json_schema() for name in hints if name not in special}
    return _OBJECT | {"properties": plain | {name: s for name, s in special.items() if s}}


def _list(item: Schema) -> Schema:
    return {"type": "array", "items": item}


def _closed(schema: Schema, *required: str) -> Schema:
    return schema | {"required": [*required], "additionalProperties": False}


def _optional(item: Schema) -> Schema:
    return {"anyOf": [item, {"type": "null"}]}


def _some(item: Schema) -> Schema:
    return {"anyOf": [_list(item), item]}


def protocol_schema() -> Schema:
    serial = {"id": {"type": "integer"}}
    version = {"protocol": {"const": VERSION}}

    def request(name: str, **parts: Schema) -> Schema:
        properties = version | serial | {"type": {"const": name}} | parts
        return _OBJECT | {"properties": properties, "required": [*properties]}

    def answer(parts: Schema) -> Schema:
        return _closed(_OBJECT | {"properties": serial | version | parts}, "id")

    specs = {name: _record(device) for name, device in DEVICES.items()}
    site = _record(
        Site,
        clock=None,
        fleet=None,
        billed_minutes=None,
        vehicles=_list(_record(Vehicle)),
        battery_vehicles=_list(_record(BatteryVehicle)),
        chargers={"type": "integer"},
        hydrogen_supply=_record(HydrogenSupply),
        history=_record(History),
        **specs,
    )
    observation = _record(
        Observation,
        site=None,
        prices=_record(Prices),
        published_prices=_list(_record(Prices)),
        buses=_list(_record(BusObservation)),
        battery_buses=_list(_record(BatteryBusObservation, stays=_list(_record(Stay)))),
        deliveries=_list(_record(Delivery)),
        mean_prices=_optional(_record(Prices)),
        last_period=_optional(_record(LastPeriod)),
        demand_charges=_list(_record(DemandCharge)),
    )
    orders = _some(_closed(_record(Step), *Step._fields))
    bus, kw = {"type": "integer", "minimum": 1}, {"type": "number"}
    listed_kw = _some(_closed(_OBJECT | {"properties": {"bus": bus, "kw": kw}}, "bus", "kw"))
    keyed_kw = _closed(_OBJECT | {"patternProperties": {BUS_NUMBER.pattern: kw}})
    setpoints = _record(
        Setpoints,
        buses=_some(_closed(_record(BusBudget, bus=bus), "bus")),
        charging_kw={"anyOf": [listed_kw, keyed_kw]},
        order_deliveries={"type": ["integer", "null"], "minimum": 0},
        notes=_OBJECT,
    )
    seen = {"$ref": "#/$defs/observation"}
    lines = {
        "start": request("start", site=site, options=_OBJECT),
        "bid": request("bid", observation=seen),
        "decide": request("decide", observation=seen, award=_record(Award)),
        "start_answer": answer({"bids": {"type": "boolean"}, "parameters": _OBJECT}),
        "bid_answer": answer({"buy": orders, "sell": orders}),
        "decide_answer": answer(setpoints["properties"]),
    }
    return {
        "$schema": "https://json-schema.org/draft/2020-12/schema",
        "title": f"One line of cosim's external protocol, version {VERSION}",
        "anyOf": [{"$ref": f"#/$defs/{name}"} for name in lines],
        "$defs": lines | {"observation": observation},
    }
