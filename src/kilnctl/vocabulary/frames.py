"""History in columns. This module needs numpy, so the control process never imports it."""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, slots=True)
class Frame:
    """Rows in time order. Each stands from `time_ms` for `hold_ms`; time that no row covers is a gap.

    Rows do not overlap, except where the wall clock was set back and a second was recorded twice.
    """

    time_ms: NDArray[np.int64]
    hold_ms: NDArray[np.int64]
    origin: NDArray[np.uint8]
    values: Mapping[str, NDArray[np.float64]]  # NaN unless the quality is good or over range
    qualities: Mapping[str, NDArray[np.uint8]]

    @property
    def end_ms(self) -> int:
        return int(self.time_ms[-1] + self.hold_ms[-1])
