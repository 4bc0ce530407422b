"""One device of plant.yaml, as far as all protocols agree. Each protocol's package adds its own keys."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Annotated, Any, Self, TypeVar

from pydantic import Field, model_validator

from kilnctl.config.protocols import DEFAULT, addressings, family
from kilnctl.config.section import Duration, Misfit, Section
from kilnctl.config.signals import Signal
from kilnctl.plant.handshake import WATCHDOG_SIGNALS
from kilnctl.vocabulary.times import format_duration

if TYPE_CHECKING:
    from kilnctl.config.addressing import Addressing

_S = TypeVar("_S", bound=Signal)
Text = Annotated[str, Field(min_length=1, max_length=1000, pattern=r"^[^\x00-\x1f]+$")]


class Device(Section):
    protocol: str = DEFAULT
    """`modbus` is Modbus TCP."""
    host: Annotated[str, Field(pattern=r"^[A-Za-z0-9_:-]{1,63}(\.[A-Za-z0-9_-]{1,63})*$")] = "127.0.0.1"
    """Its address or name."""
    port: Annotated[int, Field(ge=1, le=65535)] = 5020
    """Its TCP port."""
    period: Duration | None = None
    """How often it is read. By default, each scan."""
    timeout: Duration | None = None
    """How long it may take to answer. By default 800ms, and on RTU 250ms beyond the time on the wire."""
    watchdog: Annotated[Duration, Field(gt=0)] | None = None
    """It switches its outputs off by itself when kilnctl has not written for this long. Set that up in it."""
    test_rig: bool = False
    """It is on a bench: `--test-rig` may write its inputs, and what it gives is recorded as simulated."""
    max_block: Annotated[int, Field(ge=4, le=10_000)] | None = None
    """The most that one request asks for. By default, 120 registers, or 500 nodes or the server's limit."""

    @model_validator(mode="after")
    def _times_fit(self) -> Self:
        longest = self.addressing.longest_period_s
        if self.period is not None and not 0.01 <= self.period <= longest:
            raise Misfit("period", f"should be from 10ms to {format_duration(longest)}.")
        if self.timeout is not None and not 0.01 <= self.timeout <= 30:
            raise Misfit("timeout", "should be from 10ms to 30s.")
        return self

    @property
    def addressing(self) -> "Addressing[Any, Any]":
        return addressings()[family(self.protocol)]

    @property
    def host_and_port(self) -> str:
        return f"[{self.host}]:{self.port}" if ":" in self.host else f"{self.host}:{self.port}"

    @property
    def endpoint(self) -> str:
        """Where it is. Several devices may share one."""
        return self.addressing.endpoint(self)

    @property
    def reply_timeout(self) -> float:
        return self.timeout or self.addressing.usual_timeout(self)

    def stale_after(self, scan: float) -> float:
        """The age at which a value is stale: in time to show within a second, or three of its own periods."""
        return max(1.0, 3 * (self.period or 0.0)) - min(scan, 0.2)


def plc_of(signals: Mapping[str, Signal]) -> str:
    """The device with the counter. On a site that has none, that with the afterburner's temperature."""
    return next(signals[name].device for name in (*WATCHDOG_SIGNALS, "afterburner_temp_a") if name in signals)


def signals_on(device: str, signals: Mapping[str, _S]) -> dict[str, _S]:
    return {name: signal for name, signal in signals.items() if signal.device == device}
