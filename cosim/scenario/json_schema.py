"""The JSON Schema of a scenario file, for editors and for the reference."""

import dataclasses
from typing import Any

from pydantic import TypeAdapter
from pydantic.json_schema import GenerateJsonSchema

from controllers.catalog import CONTROLLERS
from cosim.scenario import sections
from cosim.scenario.disruptions import TABLES
from cosim.scenario.sizing import Finance, Offer
from plant.disruptions.hazards import Hazards
from plant.interface import DEVICES, BatteryVehicle, HydrogenSupply, Vehicle

Schema = dict[str, Any]


class _ForToml(GenerateJsonSchema):
    """TOML has no null, and no key needs a title."""

    def nullable_schema(self, schema: Any) -> Schema:
        return self.generate_inner(schema["schema"])

    def field_title_should_be_set(self, schema: Any) -> bool:
        return False


def scenario_schema() -> Schema:
    """Nothing is marked as required, since a key may come from `extends` or `defaults`."""
    definitions: Schema = {}

    def table(*parts: type, closed: bool = True) -> Schema:
        properties: Schema = {}
        for part in parts:
            schema = TypeAdapter(part).json_schema(schema_generator=_ForToml)
            definitions.update(schema.get("$defs", {}))
            properties |= schema["properties"]
        description = (parts[0].__doc__ or "").splitlines()[0]
        return _table(properties, description, closed=closed)

    def removable(schema: Schema) -> Schema:
        return {"anyOf": [schema, {"const": False}]}

    prices = table(sections.Tariff)
    series = prices["properties"]["electricity_per_kwh"]
    options = dict.fromkeys(kind.options for kind in CONTROLLERS.values())
    controller = table(sections.Control, *filter(dataclasses.fields, options), closed=False)
    meanings = sections.SITE_SERIES | sections.FORECASTS
    site: Schema = {name: series | {"description": text} for name, text in meanings.items()}
    for name, device in DEVICES.items():
        site[name] = removable(own := table(device))
        own["properties"] |= {
            k: series | {"description": v.meaning} for k, v in device.series.items()
        }
    site["fleet"] = removable(table(sections.FleetService, Vehicle, BatteryVehicle))
    site["hydrogen_supply"] = {"anyOf": [table(HydrogenSupply), {"type": "boolean"}]}
    site["controller"] = controller
    own_prices = {name: removable(schema) for name, schema in prices["properties"].items()}
    site["prices"] = _table(own_prices, "The keys of `[prices]` that differ here.")
    microgrid = {"$ref": "#/$defs/Microgrid"}
    disruptions = [table(section) for section in TABLES.values()]
    for kind, schema in zip(TABLES, disruptions, strict=True):
        schema["properties"] = {"kind": {"const": kind}} | schema["properties"]
    offer = removable({"$ref": "#/$defs/Offer"})
    top = {
        "format": {"const": sections.FORMAT, "description": "The version of this format."},
        "name": {"type": "string", "description": "A title for reports."},
        "extends": {"type": "string", "description": "A scenario to start from."},
        "simulation": table(sections.Simulation),
        "prices": prices,
        "controller": controller,
        "market": table(sections.Market),
        "defaults": microgrid,
        "microgrids": {"type": "object", "additionalProperties": microgrid},
        "disruptions": removable({"type": "array", "items": {"anyOf": disruptions}}),
        "hazards": removable(table(Hazards)),
        "sizing": removable(table(Finance) | {"additionalProperties": offer}),
    }
    for name, definition in definitions.items():
        definitions[name] = _table(definition["properties"], definition.get("description", ""))
    definitions["Offer"] = table(Offer)
    definitions["Microgrid"] = _table(site, "One microgrid, or the defaults for all of them.")
    return {
        "$schema": GenerateJsonSchema.schema_dialect,
        "title": "cosim scenario",
        **_table(top, "A scenario for cosim."),
        "$defs": definitions,
    }


def _table(properties: Schema, description: str, *, closed: bool = True) -> Schema:
    for schema in properties.values():
        if schema.get("default", 0) in (None, float("inf")):
            del schema["default"]
    return {
        "type": "object",
        "description": description,
        "properties": properties,
        "additionalProperties": not closed,
    }
