"""The site's half-hours and days."""

from datetime import date, datetime, time, timedelta, timezone, tzinfo
from zoneinfo import ZoneInfo

from kilnctl.compliance.settings import Settings
from kilnctl.vocabulary.times import day_alone, moment_of

HALF_HOUR_S = 1800
DAY = timedelta(days=1)


class Calendar:
    def __init__(self, settings: Settings) -> None:
        self.clocks = ZoneInfo(settings.timezone)
        self._standard = settings.rules.days == "standard"

    def zone(self, year: int) -> tzinfo:
        """The time that the days follow."""
        if not self._standard:
            return self.clocks
        # The smaller of winter's and summer's offsets, as some zones call their summer time standard.
        offsets = (self.clocks.utcoffset(datetime.combine(date(year, m, 1), time())) for m in (1, 7))
        return timezone(min(offset or timedelta() for offset in offsets))

    def day_start(self, day: date) -> int:
        return int(datetime.combine(day, time(), self.zone(day.year)).timestamp())

    def day_of(self, moment: float) -> date:
        day = datetime.fromtimestamp(moment, self.clocks).date()
        return day if moment >= self.day_start(day) else day - DAY

    def moment(self, text: str, field: str) -> float:
        """A time on the clocks. A day alone is its start, which in summer may be after their midnight."""
        moment = moment_of(text, field, self.clocks)
        return self.day_start(day) if (day := day_alone(text)) else moment

    def half_hour_start(self, moment: float) -> int:
        start = self.day_start(self.day_of(moment))
        return start + int(moment - start) // HALF_HOUR_S * HALF_HOUR_S
