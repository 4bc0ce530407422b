"""The plant's dimensions and its waste."""

from typing import Annotated

from pydantic import Field

from kilnctl.config.section import Section


class Plant(Section):
    afterburner_volume: Annotated[float, Field(gt=0)] = 8.4
    """m³ after the last air inlet. The residence time follows from it."""
