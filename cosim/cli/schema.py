"""The command that describes a format: scenarios, the protocol or a register map."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

from typer import Option

from cosim.cli.options import Sets, load_scenario
from cosim.cli.terminal import print_json
from cosim.errors import InputError, brief, suggest

if TYPE_CHECKING:
    from cosim.scenario.model import Scenario


def schema(
    protocol: Annotated[bool, Option("--protocol", help="That of the external protocol.")] = False,
    modbus: Annotated[
        Path | None, Option(metavar="SCENARIO", help="Its Modbus register map instead.")
    ] = None,
    microgrid: Annotated[
        str | None, Option(metavar="NAME", help="Whose map, if there are several.")
    ] = None,
    sets: Sets = None,
) -> None:
    """Print a JSON Schema, or a Modbus register map.

    Without options, it is the schema of a scenario, for editors.
    """
    if modbus and protocol:
        raise InputError("--modbus and --protocol print different things. Give one of them.")
    if modbus:
        print_json(_register_map(load_scenario(modbus, sets), microgrid))
        return
    if microgrid or sets:
        raise InputError("--microgrid and --set go with --modbus SCENARIO.")
    from controllers.external.schema import protocol_schema
    from cosim.scenario.json_schema import scenario_schema

    print_json(protocol_schema() if protocol else scenario_schema())


def _register_map(scenario: "Scenario", name: str | None) -> list[dict[str, object]]:
    from controllers.modbus.registers import register_map

    grids = scenario.microgrids
    if name is None:
        name, *others = [one for one, spec in grids.items() if spec.controller.is_modbus] or grids
        if others:
            choices = suggest("", [name, *others])
            raise InputError(f"each microgrid has its own map, so add --microgrid NAME. {choices}")
    if name not in grids:
        raise InputError(f"--microgrid: {brief(name)} is not a microgrid. {suggest(name, grids)}")
    return register_map(grids[name].site, scenario.currency)
