"""Rewrites the generated tables in docs/ from the definitions in the code."""

import json
import re
from pathlib import Path

from controllers.external.schema import protocol_schema
from cosim.runs.columns import TOTALS
from cosim.runs.events import COMMON, EVENTS
from cosim.scenario.json_schema import scenario_schema

DOCS = Path(__file__).parents[1] / "docs"
BLOCK = re.compile(r"(<!-- generated: (\S+) -->\n).*?(<!-- end -->)", re.DOTALL)


def table(header, rows):
    lines = [header, ["---"] * len(header), *rows]
    return "".join(f"| {' | '.join(line)} |\n" for line in lines)


def keys(path):
    """The keys of the table at a dotted path in the scenario's schema."""
    root = scenario_schema()

    def resolved(schema):
        schema = schema.get("items", schema)
        schema = schema.get("anyOf", [schema])[0]
        return root["$defs"][schema["$ref"].rpartition("/")[2]] if "$ref" in schema else schema

    first, *rest = path.split(".")
    schema = resolved(root["properties"].get(first) or root["$defs"][first])
    for part in rest:
        schema = resolved(schema["properties"][part])
    rows = [
        (
            f"`{name}`",
            f"`{json.dumps(key['default'])}`" if "default" in key else "",
            key["description"],
        )
        for name, key in schema["properties"].items()
        if "description" in key
    ]
    return table(("Key", "Default", "Meaning"), rows)


def events():
    text = table(("Field", "Meaning"), ((f"`{name}`", what) for name, what in COMMON.items()))
    for name, kind in EVENTS.items():
        rows = [
            (f"`{field}`" + " (where it applies)" * (field in kind.optional), meaning)
            for field, meaning in kind.fields.items()
            if field not in TOTALS
        ]
        more = " It also has the period's [figures](#figures)." * (len(rows) < len(kind.fields))
        text += f"\n### `{name}`\n\n{kind.meaning}{more}\n\n{table(('Field', 'Meaning'), rows)}"
    return text


def disruptions():
    rows = []
    for schema in scenario_schema()["properties"]["disruptions"]["anyOf"][0]["items"]["anyOf"]:
        kind, *own = schema["properties"].items()
        described = (
            f"`{name}`: {key['description']}" + "".join(f" `{one}`" for one in key.get("enum", ()))
            for name, key in own
            if name not in ("microgrid", "at", "minutes", "bad_weather")
        )
        rows.append((f"`{kind[1]['const']}`", schema["description"], "<br>".join(described)))
    return table(("Kind", "Effect", "Further keys"), rows)


def totals():
    return table(("Figure", "Meaning"), ((f"`{name}`", what) for name, what in TOTALS.items()))


def updated(text):
    def block(match):
        special = {"events": events, "totals": totals, "disruptions": disruptions}
        generate = special.get(match[2], lambda: keys(match[2]))
        return match[1] + generate() + match[3]

    return BLOCK.sub(block, text)


if __name__ == "__main__":
    (DOCS / "protocol.schema.json").write_text(json.dumps(protocol_schema(), indent=1) + "\n")
    for page in DOCS.glob("*.md"):
        page.write_text(updated(page.read_text(encoding="utf-8")), encoding="utf-8")
