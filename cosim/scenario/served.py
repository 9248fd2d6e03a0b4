"""Checks the microgrids that are served over Modbus. Nothing is bound here."""

from collections.abc import Mapping
from ipaddress import ip_address

from controllers.modbus.registers import TABLE_SIZE, WORDS, inputs
from cosim.errors import brief
from cosim.scenario.checker import Checker
from cosim.scenario.model import MicrogridSpec


def check_served(checker: Checker, microgrids: Mapping[str, MicrogridSpec]) -> None:
    owners: dict[int, str] = {}
    for name, spec in microgrids.items():
        if not spec.controller.is_modbus:
            continue
        key = ("microgrids", name, "controller")
        host, port = spec.controller.options["host"], spec.controller.options["port"]
        if (owner := owners.setdefault(port, name)) != name:
            both = f"{brief(owner)} and {brief(name)} cannot both listen on {port}"
            checker.error((*key, "port"), f"{both}. Give each its own controller.port.")
        if not _is_local(host):
            checker.warn(
                (*key, "host"),
                f"Modbus has no authentication: whoever reaches {brief(host)} can read and steer "
                "this microgrid. Use it only on a network that you trust.",
            )
        if (needed := WORDS * len(inputs(spec.site))) > TABLE_SIZE:  # the larger of the tables
            checker.error(
                (*key, "kind"),
                f"{spec.site.bus_count:,} buses need {needed:,} input registers, but Modbus has "
                f"{TABLE_SIZE:,}. Split the fleet among microgrids, or use the kind external.",
            )


def _is_local(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
