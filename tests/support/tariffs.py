"""Made-up rates in the URDB's format."""

import json

from tests.support import case, scratch

NEVER = [[0] * 24] * 12
AFTERNOONS = [[0] * 12 + [1] * 6 + [0] * 6] * 12


def by_time(kind, *periods):
    """The second period holds from 12:00 to 18:00 on weekdays."""
    return {
        f"{kind}ratestructure": list(periods),
        f"{kind}weekdayschedule": AFTERNOONS if periods[1:] else NEVER,
        f"{kind}weekendschedule": NEVER,
    }


def tiers(*prices_and_limits):
    *pairs, last = prices_and_limits
    limited = zip(pairs[::2], pairs[1::2], strict=True)
    return [*({"rate": rate, "max": most} for rate, most in limited), {"rate": last}]


def flat_demand(*prices_and_limits):
    return {"flatdemandstructure": [tiers(*prices_and_limits)], "flatdemandmonths": [0] * 12}


EVERY_PART = {
    **by_time("energy", tiers(0.1, 500, 0.15), tiers(0.3, 500, 0.35)),
    **by_time("demand", tiers(0), tiers(4)),
    **flat_demand(2, 30, 3),
    **{"demandwindow": 30, "lookbackpercent": 0.8, "lookbackrange": 2},
    **{"fixedchargefirstmeter": 2, "fixedchargeunits": "$/day"},
    **{"mincharge": 300, "minchargeunits": "$/day"},
}


def rated(rate, site, *, prices=(), **keys):
    """A scenario whose only price of electricity is that rate, unless `prices` has another."""
    path = scratch() / "rate.json"
    path.write_text(rate if isinstance(rate, str) else json.dumps(rate))
    return case(
        site, prices={"electricity_per_kwh": 0, "tariff": str(path), **dict(prices)}, **keys
    )
