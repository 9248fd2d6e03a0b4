"""A program for protocol 1 that gives every field of an answer, and notes what it is asked."""

import json
import sys

ANSWERS = {
    "start": {"protocol": 1, "parameters": {"gain": 2}, "bids": True},
    "bid": {"buy": [{"price_per_kwh": 0.2, "kwh": 5}], "sell": []},
    "decide": {
        **dict.fromkeys(("battery_kw", "heat_tank_kw", "electrolyzer_kw", "chp_kw"), 10),
        "renewable_limit_kw": 90,
        "buses": {"bus": 1, "tank_fill_kg": 1, "purchase_kg": 2, "generate_kwh": 3},
        "notes": {"why": "a test"},
    },
}

for line in sys.stdin:
    request = json.loads(line)
    if request["type"] == "start":
        name = request["site"]["name"]
    with open(f"asked-{name}.jsonl", "a") as file:
        file.write(line)
    print(json.dumps({"id": request["id"], **ANSWERS[request["type"]]}), flush=True)
