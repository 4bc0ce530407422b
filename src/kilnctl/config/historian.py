"""What is stored, for how long, and where else it is sent."""

from kilnctl.config.section import Section


class Historian(Section):
    """What is stored, for how long, and where else it is sent."""
