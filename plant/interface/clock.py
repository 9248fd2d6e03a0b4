"""The link between a run's whole minutes and the local calendar."""

from bisect import bisect_left
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from zoneinfo import ZoneInfo


@dataclass(frozen=True, slots=True)
class Clock:
    """Minute 0 is `start_unix_s`. Minutes are elapsed time, so a clock change skips none."""

    start_unix_s: int
    zone: ZoneInfo

    def time(self, minute: int) -> datetime:
        """The local time at a minute of the run."""
        return datetime.fromtimestamp(self.start_unix_s + 60 * minute, self.zone)

    def minute(self, time: datetime) -> int:
        """The minute of the run in which a time with a zone or an offset falls."""
        return int(time.timestamp() - self.start_unix_s) // 60

    def minutes_showing(self, wall: datetime) -> list[int]:
        """When the local clock shows `wall`: once, or never or twice at a clock change."""
        first, second = (wall.replace(tzinfo=self.zone, fold=fold) for fold in (0, 1))
        if first.utcoffset() == second.utcoffset():
            return [self.minute(first)]
        if first.astimezone(UTC) > second.astimezone(UTC):
            return []
        return [self.minute(first), self.minute(second)]

    def changes(self, end: int) -> list[int]:
        """The minutes before `end` at which the local clock is put forward or back."""

        def offset(minute: int) -> timedelta | None:
            return self.time(minute).utcoffset()

        found = []
        for start in range(0, end - 1, 1440):
            day, before = range(start, min(start + 1441, end)), offset(start)
            if offset(day[-1]) != before:
                found.append(day[bisect_left(day, True, key=lambda m: offset(m) != before)])
        return found
