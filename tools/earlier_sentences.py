"""Templates that the source no longer has, and stored events still do. They stay in the catalogues."""

EARLIER_SENTENCES: tuple[str | tuple[str, str], ...] = ()
