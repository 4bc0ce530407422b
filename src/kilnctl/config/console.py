"""Where the console listens."""

from kilnctl.config.section import Section


class Console(Section):
    pass
