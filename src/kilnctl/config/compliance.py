"""The permit's limits and averaging rules."""

from kilnctl.config.section import Section


class Compliance(Section):
    """The permit's limits and averaging rules."""
