"""A tariff's bill, month by month and part by part."""

from collections import defaultdict

from cosim.analysis.report.page import Table
from cosim.analysis.run import Event
from cosim.analysis.wording import number, tariff_part

_ORDER = {"energy": 0, "flat demand": 1, "fixed": 3, "minimum": 4}


class Bill:
    def __init__(self) -> None:
        self._months: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
        self._cost = 0.0
        self.handlers = {"period.settled": self._settled}

    def _settled(self, period: Event) -> None:
        self._cost += period["cost"]
        for month, parts in period.get("tariff_bill", {}).items():
            for part, charge in parts.items():
                self._months[month][part] += charge

    def tables(self, currency: str) -> list[Table]:
        if not (months := self._months):
            return []
        named = {part for bill in months.values() for part in bill}
        parts = sorted(named, key=lambda part: (_ORDER.get(part, 2), len(part), part))
        amounts = {month: [months[month][part] for part in parts] for month in sorted(months)}
        totals = [sum(column) for column in zip(*amounts.values(), strict=True)]
        rows = [
            [month, *(number(amount, 2) for amount in (*row, sum(row)))]
            for month, row in (amounts | ({"All": totals} if len(months) > 1 else {})).items()
        ]
        rest = self._cost - sum(totals)
        caption = f"All else adds {number(rest, 2)} to the cost." if abs(rest) >= 0.005 else ""
        header = ["Month", *map(tariff_part, parts), "Total"]
        return [Table(f"The tariff's bill ({currency})", header, rows, caption)]
