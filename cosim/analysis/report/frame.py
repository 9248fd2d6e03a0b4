"""How finely a run is kept, so that a page's size has a bound."""

from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from math import ceil
from zoneinfo import ZoneInfo

from cosim.analysis.report.page import duration
from cosim.analysis.run import Event

_MOST_CELLS = 27_000  # groups times bins: three microgrids keep every hour of a leap year
_FEWEST_GROUPS, _MOST_GROUPS = 12, 300
_ROUND_MINUTES = (5, 10, 15, 30, 60, 120, 180, 240, 360, 720, 1440)


@dataclass(frozen=True)
class Frame:
    """Time is cut into bins. Each microgrid is a group, but the last group may hold many."""

    groups: list[str]
    group_of: dict[str, int]
    bins: int
    bin_minutes: int
    period_minutes: int

    def reductions(self) -> list[str]:
        found = []
        if self.bin_minutes > self.period_minutes:
            found.append(f"Control periods are merged into steps of {duration(self.bin_minutes)}.")
        if len(self.groups) < len(self.group_of):
            found.append(
                f"The first {len(self.groups) - 1} of {len(self.group_of):,} microgrids are shown "
                "singly, and the others as one group. Totals cover all of them."
            )
        return found


def frame_of(header: Event) -> Frame:
    names, minutes, period = [*header["microgrids"]], header["minutes"], header["control_minutes"]
    periods = ceil(minutes / period)
    count = min(len(names), _MOST_GROUPS, max(_FEWEST_GROUPS, _MOST_CELLS // periods))
    step = period * ceil(periods / (_MOST_CELLS // count))
    if step > period:
        step = next((m for m in _ROUND_MINUTES if m >= step and m % period == 0), step)
    groups = names[:count]
    if count < len(names):
        groups[-1] = f"The other {len(names) - count + 1:,}"
    group_of = {name: min(index, count - 1) for index, name in enumerate(names)}
    return Frame(groups, group_of, ceil(minutes / step), step, period)


def clock_of(header: Event) -> dict[str, object]:
    """The start and each change of the UTC offset, so that no browser's zone has a say."""
    start, zone = (
        datetime.fromisoformat(header["time"]).astimezone(UTC),
        ZoneInfo(header["timezone"]),
    )

    def offset_minutes(minute: int) -> float:
        offset = (start + timedelta(minutes=minute)).astimezone(zone).utcoffset()
        return (offset or timedelta()) / timedelta(minutes=1)

    offsets = [(0, offset_minutes(0))]
    for day in range(0, header["minutes"], 1440):
        if (new := offset_minutes(day + 1440)) != offsets[-1][1]:
            offsets.append(
                (next(m for m in range(day, day + 1441) if offset_minutes(m) == new), new)
            )
    return {"start_ms": start.timestamp() * 1000, "offsets": offsets, "zone": zone.key}
