"""From a plan's means to setpoints that hold up minute by minute."""

import math
from dataclasses import replace

from controllers.lp.program import Program
from plant.interface import Observation, Setpoints

_LITTLE_KW = 1e-6


def warm_shares(seen: Observation) -> dict[str, float]:
    """For each machine with a start-up time, the share of the period in which it can deliver.

    One that takes longer than a period counts as warm, or it would never be started.
    """
    site, shares = seen.site, {}
    for name, machine in (("chp", site.chp), ("electrolyzer", site.electrolyzer)):
        if machine and machine.start_minutes:
            share = 1 - getattr(seen, f"{name}_start_minutes") / site.control_minutes
            shares[name] = share if share > 0 else 1.0
    return shares


def as_carried_out(
    asked: Setpoints,
    lp: Program,
    seen: Observation,
    warm: dict[str, float],
    guard_kw: float,
    uneven: bool,
) -> Setpoints:
    changes = {f"{name}_kw": getattr(asked, f"{name}_kw") / share for name, share in warm.items()}
    import_kw, export_kw = (
        lp.first(way) / seen.site.period_hours for way in ("imported", "exported")
    )
    # The guard would cut the electrolyzer and the chargers before it called on the battery.
    alone = not (asked.electrolyzer_kw or seen.battery_buses)
    if uneven and alone and seen.site.battery and export_kw < _LITTLE_KW:
        guard_kw = guard_kw if import_kw > _LITTLE_KW else 0.0
        if import_kw > guard_kw - _LITTLE_KW:  # asked for too much, it follows the load exactly
            changes["battery_kw"] = seen.site.battery.power_kw
    if guard_kw < math.inf:
        changes["import_limit_kw"] = guard_kw
    if asked.renewable_limit_kw is not None and seen.prices.export_per_kwh >= 0:
        # The local controls curtail what the grid cannot take, and know better how much that is.
        return replace(asked, renewable_limit_kw=None, **changes)
    return replace(asked, **changes) if changes else asked
