"""What is kept, for how long, and where it is sent."""

from kilnctl.config.section import Section


class Historian(Section):
    pass
