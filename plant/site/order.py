"""Who gives way first.

Where a carrier does not balance, the parties in its table move in turn, each as far as the limit
named: `off`, its `lowest` or `highest` flow, or the `floor` that it is held at.
"""

from typing import NamedTuple


class Order(NamedTuple):
    cause: str  # logged for a party that is moved from its setpoint
    moves: tuple[tuple[str, str], ...]


ELECTRICITY_SHORT = Order(
    "import_limit",
    (
        ("grid", "highest"),
        ("electrolyzer", "off"),
        ("battery", "off"),
        ("renewables", "highest"),
        ("charging_buses", "off"),
        ("heat_pump", "off"),
        ("battery", "lowest"),
        ("chp", "highest"),
        ("generating_buses", "highest"),
        ("sold", "off"),
    ),
)
# Before that, to hold `Setpoints.import_limit_kw`. It sheds no load and strands no bus.
ELECTRICITY_GUARDED = Order(
    "import_guard",
    (
        ("grid", "floor"),
        ("electrolyzer", "off"),
        ("battery", "off"),
        ("charging_buses", "floor"),
        ("battery", "lowest"),
    ),
)
ELECTRICITY_OVER = Order(
    "export_limit",
    (
        ("grid", "lowest"),
        ("generating_buses", "off"),
        ("feeding_buses", "off"),
        ("battery", "off"),
        ("chp", "off"),
        ("renewables", "off"),
        ("bought", "off"),
    ),
)
# While the CHP is raised to its minimum load, because load would go unserved without it.
ELECTRICITY_OVER_AT_FLOOR = Order(
    "export_limit",
    (
        ("grid", "lowest"),
        ("generating_buses", "off"),
        ("feeding_buses", "off"),
        ("battery", "off"),
        ("chp", "floor"),
        ("battery", "highest"),
        ("renewables", "off"),
        ("chp", "off"),
        ("bought", "off"),
    ),
)
HEAT_SHORT = Order(
    "heat_balance", (("boiler", "highest"), ("heat_pump", "highest"), ("heat_tank", "lowest"))
)
HEAT_OVER = Order(
    "heat_balance", (("boiler", "off"), ("heat_pump", "off"), ("heat_tank", "highest"))
)
HYDROGEN_OVER = Order("full", (("hydrogen_tank", "highest"), ("electrolyzer", "off")))
