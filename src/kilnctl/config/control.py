"""How the loops and sequences run."""

from kilnctl.config.section import Section


class Control(Section):
    """How the loops and sequences run."""
