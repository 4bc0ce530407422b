"""The site's half-hours and days."""

from datetime import date, datetime, time, timedelta

from kilnctl.config.model import Config

HALF_HOUR_S = 1800


class Calendar:
    def __init__(self, config: Config) -> None:
        self._zone = config.site.zone
        self._standard = config.compliance.days == "standard"

    def day_start(self, day: date) -> int:
        midnight = datetime.combine(day, time(), self._zone)
        start = midnight.timestamp()
        if self._standard:
            # The smaller of winter's and summer's offsets, as some zones call their summer time standard.
            offsets = (self._zone.utcoffset(datetime.combine(date(day.year, m, 1), time())) for m in (1, 7))
            standard = min(offset or timedelta() for offset in offsets)
            start += ((midnight.utcoffset() or timedelta()) - standard).total_seconds()
        return int(start)

    def day_of(self, moment: float) -> date:
        day = datetime.fromtimestamp(moment, self._zone).date()
        return day if moment >= self.day_start(day) else day - timedelta(days=1)

    def half_hour_start(self, moment: float) -> int:
        start = self.day_start(self.day_of(moment))
        return start + int(moment - start) // HALF_HOUR_S * HALF_HOUR_S
