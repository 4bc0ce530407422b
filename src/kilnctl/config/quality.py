"""The analysers' zero and span checks, and how often tests and returns are due."""

from datetime import date
from typing import Annotated, Any

from pydantic import Field

from kilnctl.config.section import Duration, Misfit, Section
from kilnctl.vocabulary.errors import suggest

CHECK_WINDOW_S = 30.0
Months = Annotated[int, Field(ge=0, le=120)]
Day = Annotated[date, Field(ge=date(1971, 1, 1), lt=date(2200, 1, 1), strict=False)]
Elapsed = Annotated[Duration, Field(ge=CHECK_WINDOW_S, le=7200)]


class Qal3(Section):
    deviation: Annotated[float, Field(ge=1e-6, le=1e6)]
    """The analyser's standard deviation, s. Like the two gases, in the signal's standard unit."""
    zero: Annotated[float, Field(ge=0)] = 0.0
    """The zero gas's value."""
    span: Annotated[float, Field(ge=0)] | None = None
    """The span gas's value, from the bottle's certificate."""
    zero_at: Elapsed | None = None
    """The zero reading is the mean of the 30 s that end this long after a calibration begins."""
    span_at: Elapsed | None = None
    """Likewise for the span reading."""


class Due(Section):
    since: Day | None = None
    """Notices and returns from this day on raise advisories. By default, from when it first ran."""
    first_operation: Day | None = None
    """The plant's first day. For a year from then, laboratory tests are due every 3 months."""
    laboratory_months: Months = 6
    """Between laboratory tests. 0 if the licence asks for none."""
    ast_months: Months = 12
    """From an AST or QAL2 to the next AST. 0 for none."""
    qal2_months: Months = 36
    """From one QAL2 to the next. 0 for none."""
    returns: bool = True
    """Whether the half-year and annual returns are due."""
    notices: bool = True
    """Whether each exceedance must be notified within 24 hours."""


def analysers_of(config: Any) -> list[str]:
    return [name for name in (*config.compliance.limits, "o2") if f"stack_{name}" in config.signals]


def check_qal3(config: Any) -> None:
    known = analysers_of(config)
    for name, own in config.qal3.items():
        key, signal = f"qal3.{name}", f"stack_{name}"
        if name not in known:
            raise Misfit(key, f"is not among the analysers here: {', '.join(known)}.{suggest(name, known)}")
        top = config.definitions[signal].range[1]
        for point in ("zero", "span"):
            if (getattr(own, point) or 0) > top:
                raise Misfit(f"{key}.{point}", f"is outside the range of {signal}, which ends at {top:g}.")
            if getattr(own, f"{point}_at") and not config.signals[signal].calibrating_when:
                raise Misfit(
                    f"{key}.{point}_at", f"needs signals.{signal}.calibrating_when. Name that contact."
                )
        if own.span_at and own.span is None:
            raise Misfit(f"{key}.span_at", "needs the span gas's value. Add span.")
        if own.span_at and own.zero_at and abs(own.span_at - own.zero_at) < CHECK_WINDOW_S:
            raise Misfit(
                f"{key}.span_at", "should be at least 30s from zero_at: each reading takes that long."
            )
