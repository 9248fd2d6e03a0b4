"""An external controller: it charges the battery at night, and spends it by day.

Each line on standard input is a request. Each gets one line on standard output, with its id.
"""

import json
import sys

for line in sys.stdin:
    request = json.loads(line)
    if request["type"] == "start":
        power_kw = request["site"].get("battery", {}).get("power_kw", 0)
        until_hour = request["options"].get("until_hour", 6)
        answer = {"protocol": 1, "bids": False}
        print("ready for", request["site"]["name"], file=sys.stderr)
    else:
        night = int(request["observation"]["time"][11:13]) < until_hour
        answer = {"battery_kw": power_kw if night else -power_kw / 3, "notes": {"night": night}}
    print(json.dumps({"id": request["id"], **answer}), flush=True)
