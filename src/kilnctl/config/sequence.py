"""Start-up and shutdown."""

from kilnctl.config.section import Section


class Sequence(Section):
    pass
