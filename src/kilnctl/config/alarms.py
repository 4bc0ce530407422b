"""The alarm list's settings."""

from kilnctl.config.section import Section


class Alarms(Section):
    pass
