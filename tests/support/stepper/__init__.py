"""The plant again, as plainly as possible: every device, every minute, with no events.

It shares with the simulator only what it is given: specs, series, the timetable, the drawn trip
times, and each period's setpoints and routes.

    microgrid   one microgrid's minute, its setpoints' journey and its bill
    conditions  the series and disruptions in force
    site        the devices, and the balance of their flows
    buses       driving, breaking down, filling and generating
    chargers    which battery buses charge or feed back, and how much
    lorries     orders of hydrogen, and their arrival
    calls       the trips that fall due, as disruptions leave them
    lines       which bus takes a trip of a line
    duties      which bus runs a duty of a roster
    programmes  which bus is meant for which duty, in a fleet with battery buses
    trade       what microgrids can really send each other
"""

from tests.support.stepper.microgrid import Microgrid
from tests.support.stepper.trade import flows_with_trade


def step_through(scenario, setpoints_for, clearings):
    """`clearings` maps each period's first minute to its `market.cleared` event."""
    grids = {name: Microgrid(scenario, name) for name in scenario.microgrids}
    period = scenario.control_minutes
    for now in range(scenario.minutes):
        for grid in grids.values():
            grid.begin_minute(now)
            if now % period == 0:
                grid.dispatcher.look_ahead(now)
                grid.send(now, setpoints_for(grid.site, now))
            grid.receive(now)
            grid.lorries.reorder(now)
            grid.dispatch(now)
        cleared = clearings[now - now % period]
        flows = flows_with_trade(grids, cleared["routes"], period)
        for name, grid in grids.items():
            grid.step(now, flows[name], cleared["awards"].get(name, {}).get("price_per_kwh", 0))
    for grid in grids.values():
        grid.bill_demand()
        grid.begin_minute(scenario.minutes)
    return grids
