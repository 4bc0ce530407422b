"""The document that `kilnctl status --json` prints. Plain JSON, never NaN."""

from typing import Any

from typing_extensions import TypedDict  # before Python 3.12, pydantic can describe no other


class SignalStatus(TypedDict):
    value: float | None
    quality: str
    unit: str
    reason: str


class InterlockStatus(TypedDict):
    label: str
    rule: str  # when it stops charging
    tripped: bool
    unknown: str  # what has no reading, if that alone is why it stops charging
    heading: str  # the label, or what has no reading
    text: str  # the cause with its figures, in the past once it has gone; empty unless tripped
    now: str  # what is true at present; empty unless tripped
    remedy: str  # what must happen next; empty unless tripped
    needs_reset: bool
    signals: list[str]  # the recorded signals behind it


class FirstCause(TypedDict):
    """Why charging stopped, for as long as that explains what the plant is doing."""

    name: str  # of the interlock
    heading: str
    since: str | None
    was: str  # when it tripped
    now: str  # empty while that is still so


class LegalStatus(TypedDict):
    """One of the three legal conditions."""

    label: str
    value: float | None
    limit: float
    returns_at: float  # the limit with its margin
    unit: str


class EmissionStatus(TypedDict):
    """One pollutant's running averages, in mg/Nm³ at the reference O2."""

    label: str
    now: float | None  # the level over the last minute or so
    half_hour: float | None
    half_hour_forecast: float | None  # where the half-hour ends if things go on as lately
    half_hour_limit: float | None
    day: float | None
    day_forecast: float | None
    day_limit: float | None


class LoopStatus(TypedDict):
    label: str
    mode: str  # auto, manual, hold on a bad measurement, or tracking while the PLC has the loop
    measurement: float | None
    setpoint: float | None
    unit: str
    output: float | None  # per cent
    terms: dict[str, float]  # p, i, d and feed_forward
    override: str | None  # what is in control instead of the loop's own PID


class SettingStatus(TypedDict):
    """What `set` can change: a number from `low` to `high`, or one of `choices`."""

    label: str
    value: float | str | None
    unit: str
    low: float | None
    high: float | None
    choices: list[str]  # empty for a number
    role: str  # the least role that may change it


class AlarmStatus(TypedDict):
    """An alarm that is active, unacknowledged or shelved."""

    name: str
    label: str
    priority: str  # high, medium or low
    text: str  # the cause with its figures, when it was raised
    now: str  # what is true at present, if that is something else
    action: str  # what to do
    active: bool  # false once it has returned to normal
    acknowledged: bool
    since: str
    shelved_s: float | None  # what is left of its shelving
    shelved_by: str
    shelved_reason: str
    shelvable: bool
    signals: list[str]  # the recorded signals behind it


class SequenceStatus(TypedDict):
    text: str  # what the state is doing or waiting for
    elapsed_s: float
    left_s: float | None  # of the purge, the ramp or the burn-out
    target_temp: float | None  # °C, while warming up
    burn_out_left_s: float
    shutdown_in_s: float | None  # until a lasting violation shuts the plant down
    drum: str  # turning, resting, stopped, or with the PLC


class ProofStatus(TypedDict):
    """An interlock's latest proof test."""

    time: str
    drop_ms: float | None
    passed: bool


class MaintenanceStatus(TypedDict):
    """An analyser whose readings are withheld."""

    label: str
    since: str
    until: str
    who: str
    reason: str


class UnmeasuredStatus(TypedDict):
    """What the site does not measure, and why."""

    label: str
    reason: str  # in the words of plant.yaml


class NextChargeStatus(TypedDict):
    kg: float
    in_s: float | None  # until it is due and fits; 0 while it goes in, None while it waits for a surge
    why: str | None  # it does not go in now
    bed_kg: float | None  # as charged, that has yet to burn; an estimate, as is the next
    heaviest_kg: float | None  # that fits at this feed rate
    warning: str | None  # the charges are too heavy


class ControllerStatus(TypedDict):
    time: str
    state: str  # stopped, purge, warm_up, running, burn_out, cool_down or emergency
    shadow: bool  # nothing is written to the PLC
    in_control: bool  # the PLC has granted the loops
    charge_permit: bool
    blocked_by: list[str]
    permit_state: str  # permitted; tripped, when something is wrong; or waiting, while it does as told
    first_out: str | None
    first_cause: FirstCause | None
    next_step: str  # what must happen before charging; empty while it is permitted
    permit_in_s: float | None  # what is left of the recovery time
    feed_rate: float  # kg/h that the operator asks for
    feed_allowed: float  # kg/h that the governor allows
    feed_limited_by: str | None
    charging: str  # the step of the charging sequence
    next_charge: NextChargeStatus | None  # None unless kilnctl drives a ram, and may charge
    last_charge_kg: float | None
    sequence: SequenceStatus
    legal: dict[str, LegalStatus]  # by interlock name
    not_measured: dict[str, UnmeasuredStatus]  # likewise; these are not in `legal`
    interlocks: dict[str, InterlockStatus]
    proofs: dict[str, ProofStatus]  # by interlock name
    alarms: list[AlarmStatus]  # the most urgent first
    horn: bool
    suspects: list[str]  # signals that others contradict, and that an engineer may trust again
    emissions: dict[str, EmissionStatus]
    maintenance: dict[str, MaintenanceStatus]  # by analyser
    emission_units: dict[str, str]  # of each pollutant's limits; the figures above are in mg/Nm³
    counters: dict[str, float]  # hours of abnormal operation and of analyser outage
    totals: dict[str, float]  # by meter, in its unit, across wraps and replacements; and waste_total
    loops: dict[str, LoopStatus]
    settings: dict[str, SettingStatus]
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
    jobs: dict[str, dict[str, Any]]  # what the service's background jobs publish
