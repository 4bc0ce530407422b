"""The document that `kilnctl status --json` prints. Plain JSON, never NaN."""

from typing import TypedDict


class SignalStatus(TypedDict):
    value: float | None
    quality: str
    unit: str
    reason: str


class InterlockStatus(TypedDict):
    tripped: bool
    text: str  # the rule; when tripped, the cause with its figures
    remedy: str  # what must happen next
    needs_reset: bool


class LegalStatus(TypedDict):
    """One of the three legal conditions."""

    label: str
    value: float | None
    limit: float
    unit: str


class EmissionStatus(TypedDict):
    """One pollutant's running averages, in mg/Nm³ at the reference O2."""

    half_hour: float | None
    half_hour_limit: float | None
    day: float | None
    day_limit: float | None


class LoopStatus(TypedDict):
    label: str
    mode: str  # auto, hold on a bad measurement, or tracking while the PLC has the loop
    measurement: float | None
    setpoint: float | None
    unit: str
    output: float | None  # per cent
    terms: dict[str, float]  # p, i, d and feed_forward
    override: str | None  # what is in control instead of the loop's own PID


class ControllerStatus(TypedDict):
    time: str
    state: str
    in_control: bool  # the PLC has granted the loops
    charge_permit: bool
    blocked_by: list[str]
    first_out: str | None
    next_step: str  # what must happen before charging; empty while it is permitted
    permit_in_s: float | None  # what is left of the recovery time
    feed_rate: float
    charging: str  # the step of the charging sequence
    legal: dict[str, LegalStatus]  # by interlock name
    interlocks: dict[str, InterlockStatus]
    emissions: dict[str, EmissionStatus]
    loops: dict[str, LoopStatus]
    signals: dict[str, SignalStatus]


class LinkStatus(TypedDict):
    up: bool
    address: str
    text: str  # why it is down
    failures: int
    round_trip_ms: float | None


class ScanStatus(TypedDict):
    period_ms: float
    count: int
    missed: int
    late_p99_ms: float
    late_max_ms: float
    work_p99_ms: float


class Status(ControllerStatus):
    site: str
    version: str
    pid: int
    service_pid: int | None
    simulated: bool
    unrecorded_s: float
    links: dict[str, LinkStatus]
    scan: ScanStatus
