"""The terminal's view of a paced run: the clock, the stores, the buses and the latest events."""

import sys
from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from time import monotonic

import orjson
from rich.console import Console
from rich.live import Live
from rich.text import Text

from cosim.analysis.sentences import sentence
from cosim.cli.terminal import plain, table_lines, tell
from cosim.loop.simulation import Simulation
from plant.site.microgrid import Microgrid

_REFRESH_S = 0.25
_MOST_ROWS = 12
_HEADER = (
    *("Microgrid", "Grid kW", "Battery", "Heat", "Hydrogen"),
    *("Driving", "Filling", "Generating", "Broken", "Emptiest bus"),
)


def picture(simulation: Simulation, latest: Sequence[bytes]) -> list[str]:
    now, grids = int(simulation.env.now), [*simulation.plant.microgrids.values()]
    time, scenario = simulation.scenario.clock.time(now), simulation.scenario
    lines = [f"{scenario.name}: {time:%Y-%m-%d %H:%M}, minute {now:,} of {scenario.minutes:,}", ""]
    lines += [*table_lines(_HEADER, map(_row, grids[:_MOST_ROWS])), ""]
    for event in map(orjson.loads, latest):
        who = f"{event.get('microgrid', '')} {event['event']}"
        lines.append(f"{event['time'][11:16]}  {who:24}  {sentence(event)}")
    return [plain(line.replace("\n", " ")) for line in lines]


def _row(grid: Microgrid) -> list[str]:
    plan, buses = grid.plan, grid.transit.buses.all
    stores = zip(grid.stores.by_carrier.values(), grid.present_levels().values(), strict=True)
    doing = Counter(
        "broken" if bus.breakdowns else "driving" for bus in buses if bus.breakdowns or bus.journey
    )
    filling = len(plan.fills) + sum(kw > 0 for _, kw in plan.charging)
    generating = len(plan.generation) + sum(kw < 0 for _, kw in plan.charging)
    return [
        grid.site.name,
        f"{plan.rates['grid_import_kwh'] - plan.rates['grid_export_kwh']:z.0f}",
        *(f"{level / store.capacity:.0%}" if store.capacity else "-" for store, level in stores),
        *map(str, (doing["driving"], filling, generating, doing["broken"])),
        f"{min(bus.store.level / bus.store.capacity for bus in buses):.0%}" if buses else "-",
    ]


@contextmanager
def live_view() -> Iterator[Callable[[Simulation, Sequence[bytes]], None]]:
    """Yields `show(simulation, latest_lines)`. Without a terminal, a line a period is printed."""
    due = 0.0

    def show(simulation: Simulation, latest: Sequence[bytes]) -> None:
        nonlocal due
        boundary = simulation.env.now % simulation.scenario.control_minutes == 0
        if monotonic() >= due and (sys.stderr.isatty() or boundary):
            due, lines = monotonic() + _REFRESH_S, picture(simulation, latest)
            if sys.stderr.isatty():
                live.update(Text("\n".join(lines), no_wrap=True, overflow="ellipsis"), refresh=True)
            else:
                tell("clock", lines[0])

    with Live(console=Console(stderr=True), auto_refresh=False, transient=True) as live:
        yield show
