"""What the derived signals are worked out from."""

from kilnctl.config.section import Section


class Engineering(Section):
    pass
