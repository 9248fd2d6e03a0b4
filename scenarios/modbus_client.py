"""A site controller over Modbus TCP: python modbus_client.py MAP.json [PORT]

It limits the import, and charges a battery bus when power is cheap or the bus runs low.
It works with and without --realtime, needs only pymodbus, and ends when the run does.
"""

import json
import logging
import struct
import sys
import time
from pathlib import Path

from pymodbus.client import ModbusTcpClient
from pymodbus.exceptions import ModbusException

IMPORT_KW, CHARGER_KW = 330, 150
CHEAP_PER_KWH, LOW_KWH = 0.15, 300
POLL_SECONDS, CONNECT_SECONDS = 0.1, 30
AT_ONCE = 60  # values in a request, which holds a little over 120 registers


def decide(seen):
    setpoints = {"import_limit_kw": IMPORT_KW}
    cheap = seen["prices.electricity_per_kwh"] < CHEAP_PER_KWH
    for number in (name.split(".")[1] for name in seen if name.endswith(".charge_kwh")):
        low = seen[f"battery_buses.{number}.charge_kwh"] < LOW_KWH
        setpoints[f"charging_kw.{number}"] = CHARGER_KW if cheap or low else 0
    return setpoints


def checked(answer):
    if answer.isError():
        sys.exit(f"Refused with exception {answer.exception_code}. Is the map this scenario's?")
    return answer


def read(client, names):
    values = []
    for first in range(0, len(names), AT_ONCE):
        count = min(AT_ONCE, len(names) - first)
        words = checked(client.read_input_registers(2 * first, count=2 * count)).registers
        values += struct.unpack(f">{count}f", struct.pack(f">{2 * count}H", *words))
    return dict(zip(names, values, strict=False))


def write(client, address, value):
    checked(client.write_registers(address, [*struct.unpack(">2H", struct.pack(">f", value))]))


def main(path, port=5020):
    registers = json.loads(Path(path).read_bytes())
    inputs = [one["name"] for one in registers if one["table"] == "input"]
    holding = {one["name"]: one["address"] for one in registers if one["table"] == "holding"}
    client = ModbusTcpClient("127.0.0.1", port=int(port), retries=0)
    give_up = time.monotonic() + CONNECT_SECONDS
    while not client.connect():
        if time.monotonic() > give_up:
            sys.exit(f"Nothing listens on port {port}. Is the run started?")
        time.sleep(POLL_SECONDS)
    try:
        while True:
            due = time.monotonic() + POLL_SECONDS
            seen = read(client, inputs)
            if read(client, inputs[:2])["minute"] != seen["minute"]:
                continue  # the minute turned between two requests
            for name, value in decide(seen).items():
                write(client, holding[name], value)
            write(client, holding["handshake"], seen["period"])
            time.sleep(max(0, due - time.monotonic()))
    except (ModbusException, OSError):
        print("The run has ended.")


if __name__ == "__main__":
    logging.getLogger("pymodbus").setLevel(logging.CRITICAL)  # it logs each try to connect
    if len(sys.argv) not in (2, 3):
        sys.exit(__doc__)
    main(*sys.argv[1:])
