"""From a URDB rate to a `Tariff`, with a warning for all that it leaves out."""

import difflib
import math
from typing import Any

from cosim import limits
from cosim.errors import InputError, brief
from cosim.readers.tariffs.record import entries, number, parse, whole
from plant.interface.tariff import FLAT, DemandRate, Ratchet, Tariff, Tier, Tiers

# What other versions of the API, and the database's own export, call a field.
_ALIASES = {
    "energyratestrux": "energyratestructure",
    "demandratestrux": "demandratestructure",
    "flatdemandstrux": "flatdemandstructure",
    "energyweekdaysched": "energyweekdayschedule",
    "energyweekendsched": "energyweekendschedule",
    "demandweekdaysched": "demandweekdayschedule",
    "demandweekendsched": "demandweekendschedule",
}
_NOT_MODELLED = {
    "coincidentratestructure": "a charge on demand at the utility's own peak",
    "coincidentratestrux": "a charge on demand at the utility's own peak",
    "demandreactivepowercharge": "a charge on reactive power",
    "demandreactpwrcharge": "a charge on reactive power",
    "annualmincharge": "an annual minimum",
    "fueladjustmentsmonthly": "a fuel adjustment by month",
    "fixedchargeeaaddl": "a charge for each further meter",
    **dict.fromkeys(("usenetmetering", "dgrules"), "the pay for exports (see export_per_kwh)"),
    **dict.fromkeys(("energyattrs", "demandattrs", "fixedattrs"), "a list of further terms"),
    **dict.fromkeys(("energykeyvals", "demandkeyvals", "fixedkeyvals"), "a list of further terms"),
}
_CHARGES = (
    *("energyratestructure", "demandratestructure", "flatdemandstructure", "mincharge"),
    *("fixedchargefirstmeter", "fixedmonthlycharge", "minmonthlycharge"),
)
_OTHERS = (
    *_ALIASES.values(),
    *("flatdemandmonths", "demandwindow", "demandratchetpercentage", "fixedchargeunits"),
    *("lookbackpercent", "lookbackrange", "lookbackmonths", "minchargeunits", "demandunits"),
    *("flatdemandunit", "flatdemandunits", "demandrateunit", "demandrateunits"),
)
_MONTHS_BACK = 11


def read_tariff(content: bytes, name: str) -> tuple[Tariff, list[str]]:
    try:
        reading = _Reading({_ALIASES.get(key, key): v for key, v in parse(content).items()})
        tariff = reading.tariff()
    except InputError as error:
        raise InputError(f"{name}: {error}") from error
    return tariff, [f"{name}: {warning}" for warning in reading.warnings]


def _has_effect(value: object) -> bool:
    return any(value) if isinstance(value, list) else bool(value)


class _Reading:
    def __init__(self, fields: dict[str, Any]) -> None:
        self._fields = fields
        self.warnings: dict[str, None] = {}

    def _warn(self, field: str, message: str) -> None:
        self.warnings[f"{field}: {message}"] = None

    def tariff(self) -> Tariff:
        if not any(charge in self._fields for charge in _CHARGES):
            raise InputError(
                "has no charge, such as energyratestructure. Download the rate with detail=full."
            )
        self._warn_of_the_rest()
        energy, periods = self._by_time("energy", "kWh")
        fixed = self._recurring("fixedchargefirstmeter", "fixedchargeunits", "fixedmonthlycharge")
        least = self._recurring("mincharge", "minchargeunits", "minmonthlycharge")
        if least["year"]:
            self._warn("mincharge", "an annual minimum is not modelled, so the bill leaves it out.")
        return Tariff(
            energy=energy,
            energy_periods=periods,
            demand=self._demand(),
            fixed_per_day=fixed["day"],
            fixed_per_month=fixed["month"] + fixed["year"] / 12,
            minimum_per_day=least["day"],
            minimum_per_month=least["month"],
        )

    def _warn_of_the_rest(self) -> None:
        known = (*_CHARGES, *_OTHERS)
        for field, value in self._fields.items():
            if field in _NOT_MODELLED:
                if _has_effect(value):
                    what = _NOT_MODELLED[field]
                    self._warn(field, f"{what} is not modelled, so the bill leaves it out.")
            elif field not in known and len(field) < 40:
                for near in difflib.get_close_matches(field, known, n=1, cutoff=0.87):
                    self._warn(brief(field), f"is not read. Did you mean {near!r}?")

    def _required(self, field: str, by: str) -> Any:
        if field not in self._fields:
            raise InputError(f"{field}: is missing, and {by} needs it. Add it.")
        return self._fields[field]

    def _recurring(self, field: str, unit_field: str, monthly_field: str) -> dict[str, float]:
        amounts = dict.fromkeys(("day", "month", "year"), 0.0)
        if field in self._fields:
            unit = self._fields.get(unit_field, "$/month")
            if (per := str(unit).rpartition("/")[2].strip().lower()) not in amounts:
                raise InputError(f"{unit_field}: {brief(unit)} is not $/day, $/month or $/year.")
            amounts[per] = number(self._fields[field], field)
        monthly = number(self._fields.get(monthly_field, 0), monthly_field)
        if not any(amounts.values()):
            amounts["month"] = monthly
        elif monthly not in (0, amounts["month"]):
            self._warn(monthly_field, f"is left out, since {field} replaces it.")
        return amounts

    def _by_time(self, kind: str, unit: str) -> tuple[tuple[Tiers, ...], tuple[int, ...]]:
        """Each period's tiers, and each slot's period."""
        field, names = f"{kind}ratestructure", [f"{kind}week{d}schedule" for d in ("day", "end")]
        if field not in self._fields:
            if any(name in self._fields for name in names):
                self._warn(field, "is missing, so its schedules are left out.")
            return Tariff().energy, Tariff().energy_periods
        periods = self._structure(field, unit)
        if len(periods) == 1 and not any(name in self._fields for name in names):
            return periods, Tariff().energy_periods
        schedules = [entries(self._required(name, field), name, "months", 12) for name in names]
        return periods, tuple(
            _period(*hour, field, periods)
            for days in zip(*schedules, strict=True)
            for day, place in days
            for hour in entries(day, place, "hours", 24)
        )

    def _structure(self, field: str, unit: str) -> tuple[Tiers, ...]:
        periods = entries(self._fields[field], field, "periods", most=limits.TARIFF_PERIODS)
        return tuple(self._tiers(*period, field, unit) for period in periods)

    def _tiers(self, listed: object, place: str, field: str, unit: str) -> Tiers:
        if isinstance(listed, dict):
            listed = next((v for key, v in listed.items() if key.endswith("tiers")), listed)
        tiers: list[Tier] = []
        given = entries(listed, place, "tiers", most=limits.TARIFF_TIERS)
        for tier, where in given:
            price = self._price(tier, where, field, unit)
            reached = tiers[-1].up_to if tiers else 0.0
            up_to = number(tier["max"], f"{where}.max", 0, math.inf) if "max" in tier else math.inf
            is_last = where == given[-1][1]  # its max means nothing
            if reached == math.inf or (up_to <= reached and not is_last):
                raise InputError(f"{where}: each tier needs a higher max than the one before.")
            if not is_last and str(tier.get("unit", unit)).strip().lower() != unit.lower():
                what = f"tiers in the unit {brief(tier['unit'])} are not modelled"
                self._warn(field, f"{what}, so all is billed at the price of the first of them.")
                return (*tiers, Tier(price))
            tiers.append(Tier(price, up_to))
        return (*tiers[:-1], Tier(tiers[-1].price))

    def _price(self, tier: object, place: str, field: str, unit: str) -> float:
        if not isinstance(tier, dict):
            raise InputError(f'{place}: must be a tier, as in {{"rate": 0.12}}, not {brief(tier)}.')
        for key in sorted(tier.keys() - {"rate", "adj", "max", "unit"}):
            if tier[key]:
                self._warn(field, f"{brief(key)} is not modelled, so the bill leaves it out.")
        if "rate" not in tier:
            self._warn(place, "has no rate, so it is taken as 0.")
        rate, adjustment = (number(tier.get(key, 0), f"{place}.{key}") for key in ("rate", "adj"))
        if unit == "kW" and rate + adjustment < 0:
            self._warn(field, "a credit for demand is not modelled, so its price is taken as 0.")
            return 0.0
        return rate + adjustment

    def _demand(self) -> tuple[DemandRate, ...]:
        minutes, ratchet, rates = self._window_minutes(), self._ratchet(), []
        if (field := "flatdemandstructure") in self._fields:
            periods = self._structure(field, "kW")
            if len(periods) == 1:
                self._fields.setdefault("flatdemandmonths", [0] * 12)
            listed = self._required("flatdemandmonths", field)
            months = entries(listed, "flatdemandmonths", "months", 12)
            tiers = tuple(periods[_period(*month, field, periods)] for month in months)
            rates.append(
                DemandRate(name=FLAT, tiers=tiers, window_minutes=minutes, ratchet=ratchet)
            )
        periods, schedule = self._by_time("demand", "kW")
        for index, own in enumerate(periods):
            if slots := tuple(slot for slot, period in enumerate(schedule) if period == index):
                name = f"demand in period {index}"
                rates.append(
                    DemandRate(name=name, tiers=(own,) * 12, slots=slots, window_minutes=minutes)
                )
        rates = [rate for rate in rates if any(t.price for month in rate.tiers for t in month)]
        if any(ratchet.shares) and not any(rate.name == FLAT for rate in rates):
            given = "lookbackpercent" if self._fields.get("lookbackpercent") else None
            message = "a ratchet is modelled on a flat demand charge only, and there is none."
            self._warn(given or "demandratchetpercentage", message)
        for name in (name for name in _OTHERS if "demand" in name and "unit" in name and rates):
            if str(unit := self._fields.get(name, "kW")).strip().lower() != "kw":
                self._warn(name, f"{brief(unit)} is not modelled, so it is read as kW.")
        return tuple(rates)

    def _window_minutes(self) -> int:
        minutes = number(self._fields.get("demandwindow", 0), "demandwindow", 0) or 15
        if minutes % 1 or 60 % minutes:
            self._warn(
                "demandwindow", f"{minutes:g} minutes do not divide an hour, so 15 are used."
            )
            return 15
        return int(minutes)

    def _ratchet(self) -> Ratchet:
        fields, older, newer = self._fields, "demandratchetpercentage", "lookbackpercent"
        listed = entries(fields.get(older, [0] * 12), older, "months", 12)
        shares = tuple(self._share(value or 0, place, older) for value, place in listed)
        if share := self._share(fields.get(newer, 0), newer, newer):
            if any(shares) and set(shares) != {share}:
                self._warn(older, "is left out, since lookbackpercent replaces it.")
            shares = (share,) * 12
        if not any(shares):
            return Ratchet()
        flags = entries(fields.get("lookbackmonths", [0] * 12), "lookbackmonths", "months", 12)
        named = tuple(f if isinstance(f, bool) else bool(whole(f, place, 1)) for f, place in flags)
        months_back = whole(fields.get("lookbackrange", 0), "lookbackrange", 120) or _MONTHS_BACK
        remembered = named if any(named) else (True,) * 12
        return Ratchet(shares=shares, months_back=months_back, remembered=remembered)

    def _share(self, value: object, place: str, field: str) -> float:
        if (share := number(value, place, 0, 100)) <= 1:
            return share
        self._warn(field, f"{share:g} is read as {share:g} %. Write {share / 100:g}.")
        return share / 100


def _period(value: object, place: str, field: str, periods: tuple[Tiers, ...]) -> int:
    if (period := whole(value, place, 10**6)) >= len(periods):
        last = len(periods) - 1
        raise InputError(f"{place}: is {period}, but {field} has the periods 0 to {last}.")
    return period
