"""plant.yaml as a whole."""

from dataclasses import replace
from functools import cache, cached_property
from typing import Annotated, Any, Self
from zoneinfo import ZoneInfo, available_timezones

from pydantic import AfterValidator, Field, model_validator

from kilnctl.config.alarms import Alarms
from kilnctl.config.compliance import Compliance
from kilnctl.config.console import Console
from kilnctl.config.control import Control, Tuning
from kilnctl.config.cross_checks import CrossCheck, check_names
from kilnctl.config.devices import plc_of
from kilnctl.config.engineering import Engineering
from kilnctl.config.equipment import check_equipment, instruments
from kilnctl.config.historian import Historian
from kilnctl.config.interlocks import Interlocks
from kilnctl.config.logic import Logic
from kilnctl.config.logic_checks import check_logic
from kilnctl.config.notifications import Notifications
from kilnctl.config.opcua_server import OpcUaServer
from kilnctl.config.plant import SMALL, Plant
from kilnctl.config.quality import Due, Qal3, check_qal3
from kilnctl.config.scaled_defaults import with_scaled_defaults
from kilnctl.config.section import NAME, Duration, Misfit, Section
from kilnctl.config.sequence import Sequence
from kilnctl.config.signal_map import SiteDevice, SiteSignal, check_map
from kilnctl.config.signals import Signal
from kilnctl.config.simulated import check_simulated
from kilnctl.plant.afterburner import Chamber
from kilnctl.plant.catalogue import (
    CATALOGUE,
    DERIVED,
    EQUIPMENT,
    O2_PROBES,
    VOTED_O2,
    VOTED_O2_DEFINITION,
    Definition,
)
from kilnctl.plant.handshake import WATCHDOG_SIGNALS
from kilnctl.plant.loops import WIRING, Wiring, wired
from kilnctl.vocabulary.errors import InputError, suggest

FORMAT = 1


@cache
def known_zone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        zones = {zone.lower(): zone for zone in available_timezones()}
        hint = suggest(zones.get(name.lower(), name), zones.values()) or " Use a name such as Europe/Warsaw."
        raise InputError(f'"{name[:60]}" is not a time zone.{hint}') from None
    return name


class Site(Section):
    name: Annotated[str, Field(min_length=1, max_length=100)] = "Reference plant"
    """Printed on reports, and the `site` tag in InfluxDB."""
    timezone: Annotated[str, AfterValidator(known_zone)] = "UTC"
    """An IANA zone, such as Europe/Warsaw."""
    operator: str = ""
    """The company that holds the licence."""
    permit: str = ""
    """The licence's number."""
    emission_point: Annotated[str, Field(max_length=100)] = ""
    """The stack, as the licence names it. Printed on reports."""
    language: Annotated[str, Field(max_length=20)] = "en"
    """Of reports, notifications, and the console until a user chooses: en, pl, or a further catalogue's."""

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)


class Config(Section):
    format: int = FORMAT
    """The version of this file's format."""
    site: Site = Field(default_factory=Site)
    scan: Duration = 0.1
    """The control period, from 10ms to 500ms."""
    plant: Plant = Field(default_factory=Plant)
    engineering: Engineering = Field(default_factory=Engineering)
    interlocks: Interlocks = Field(default_factory=Interlocks)
    cross_checks: dict[str, CrossCheck] = Field(default_factory=dict)
    """The cross-checks that are switched off, by name."""
    sequence: Sequence = Field(default_factory=Sequence)
    control: Control = Field(default_factory=Control)
    logic: Logic = Field(default_factory=Logic)
    alarms: Alarms = Field(default_factory=Alarms)
    compliance: Compliance = Field(default_factory=Compliance)
    qal3: dict[str, Qal3] = Field(default_factory=dict)
    """Zero and span checks, by pollutant, and `o2`."""
    due: Due = Field(default_factory=Due)
    historian: Historian = Field(default_factory=Historian)
    console: Console = Field(default_factory=Console)
    notifications: Notifications = Field(default_factory=Notifications)
    opcua_server: OpcUaServer | None = None
    devices: dict[str, SiteDevice]
    signals: dict[str, SiteSignal]

    def has(self, equipment: str) -> bool:
        """Whether the site declares any signal of this entry of the catalogue's EQUIPMENT."""
        return any(map(self.declares, EQUIPMENT[equipment]))

    def declares(self, name: str) -> bool:
        """Whether the site has this signal of the catalogue, and not just one of its own by that name."""
        return name in self.signals and self.signals[name].catalogued

    @cached_property
    def wiring(self) -> dict[str, Wiring]:
        return wired(set(filter(self.declares, self.signals)))

    @property
    def votes_on_o2(self) -> bool:
        """Whether the O2 that is judged is other than one probe's reading."""
        probes = [self.signals[name] for name in filter(self.declares, O2_PROBES)]
        return len(probes) > 1 or any(each.wet for each in probes)

    @property
    def plc(self) -> str:
        """The device that has the watchdog, or would have it."""
        return plc_of(self.signals)

    @property
    def shadow_only(self) -> list[str]:
        """The watchdog's signals that the site lacks. With any, kilnctl may only watch."""
        return [name for name in WATCHDOG_SIGNALS if name not in self.signals]

    def require_watchdog(self, what: str, remedy: str = "") -> None:
        if missing := self.shadow_only:
            raise InputError(
                f"plant.yaml does not declare {', '.join(missing)}, so the PLC could not tell that kilnctl "
                f"had died, and this site can only be shadowed. {remedy}{what} needs plc_counter, heartbeat "
                "and charge_permit under `signals`, and in the PLC the block of `kilnctl map --format st`."
            )

    def with_watchdog(self) -> Self:
        """The site as it will be once its PLC has the watchdog. The signals added have no address."""
        if not self.shadow_only:
            return self
        signals = dict(self.signals)
        for name in self.shadow_only:
            kind = "bool" if name == "charge_permit" else "uint16"
            keys = {"device": self.plc, "direction": CATALOGUE[name].direction, "type": kind}
            signals[name] = SiteSignal.model_validate(keys)
            signals[name]._name = name
        copy = self.model_copy(update={"signals": signals})
        copy.__dict__.pop("definitions", None)
        return copy

    def used_signals(self) -> frozenset[str]:
        """Those that the controller looks at. The rest are only shown and recorded."""
        names = {name for name, signal in self.signals.items() if signal.catalogued}
        names.update(alarm.signal for alarm in self.alarms.process.values())
        names.update(self.logic.signals())
        for signal in self.signals.values():
            names.update(filter(None, (signal.bad_when, signal.calibrating_when)))
        names.update(self.chamber.conversions_need)
        return frozenset(names)

    def on_the_plc(self) -> list[str]:
        plc = self.plc
        return [name for name, signal in self.signals.items() if signal.device == plc]

    def outputs_on_the_plc(self) -> list[str]:
        return [name for name in self.on_the_plc() if self.signals[name].direction == "out"]

    def loops(self) -> list[str]:
        """Those that the site has: kilnctl's, and then its own."""
        return [*self.control.fitted(self), *self.logic.loops]

    def wiring_of(self, loop: str) -> Wiring:
        if own := self.logic.loops.get(loop):
            return own.wiring(loop)
        return replace(self.wiring.get(loop, WIRING[loop]), measurement=self.control.measurement(loop))

    def tuning(self, loop: str) -> Tuning:
        own = self.logic.loops.get(loop)
        return own.tuning(self.definitions[own.output]) if own else self.control.loops[loop]

    @property
    def own_outputs(self) -> dict[str, float]:
        """The outputs that are the site's own, each with its fallback. One that nothing drives is off."""
        driven = self.logic.driven
        return {
            name: driven[name].fallback if name in driven else signal.definition.off
            for name, signal in self.signals.items()
            if signal.direction == "out" and not signal.catalogued
        }

    @property
    def chamber(self) -> Chamber:
        rule = self.interlocks.short_residence
        return Chamber(
            self.plant.afterburner_volume,
            rule.least_flow,
            rule.most_cooling_air,
            *instruments(self.signals),
        )

    @property
    def rated_flow(self) -> float:
        """Nm³/h that just keep the residence time at the least temperature: the measure of a plant's size."""
        return float(
            self.chamber.flow_for(
                self.interlocks.short_residence.limit, self.interlocks.low_temperature.limit
            )
        )

    @cached_property
    def definitions(self) -> dict[str, Definition]:
        """The meaning of each declared signal, and of those that the controller works out."""
        declared = {name: signal.definition for name, signal in self.signals.items()}
        return self.logic.beside(declared | self.derived)

    @property
    def derived(self) -> dict[str, Definition]:
        found = DERIVED | ({VOTED_O2: VOTED_O2_DEFINITION} if self.votes_on_o2 else {})
        if self.plant.size < SMALL:
            found["waste_total"] = replace(found["waste_total"], decimals=2)
        return found

    @model_validator(mode="before")
    @classmethod
    def _scale_defaults(cls, data: Any) -> Any:
        return with_scaled_defaults(data) if isinstance(data, dict) else data

    @model_validator(mode="after")
    def _parts_agree(self) -> Self:
        if self.format != FORMAT:
            raise Misfit(
                "format", f"this kilnctl reads format {FORMAT}. A later format needs a later kilnctl."
            )
        if not 0.01 <= self.scan <= 0.5:
            raise Misfit("scan", "should be from 10ms to 500ms: the PLC's watchdog waits one second.")
        for name, signal in self.signals.items():
            self._check_signal(name, signal)
        check_equipment(self)
        check_map(self.devices, self.signals, self.scan)
        check_logic(self)
        check_simulated(self)
        check_names(self.cross_checks, self.chamber.conversions)
        check_qal3(self)
        self.interlocks.check_against(self.signals)
        for _, section in self:
            if isinstance(section, Section):
                section.check_site(self)
        return self

    def _check_signal(self, name: str, signal: Signal) -> None:
        key = f"signals.{name}"
        if not NAME.fullmatch(name):
            raise Misfit(key, "a name is lower-case letters, digits and _, and starts with a letter.")
        if name in DERIVED or name in ("time", VOTED_O2):
            raise Misfit(key, "kilnctl works this signal out itself. Choose another name.")
        signal._name = name
        try:
            definition = signal.definition
        except InputError as error:
            raise Misfit(f"{key}.unit", str(error)) from None
        if signal.range is None and definition.kind not in ("contact", "counter"):
            raise Misfit(key, "has no range. Add the sensor's own, as range: [low, high].")
        if signal.catalogued and signal.direction != (wanted := CATALOGUE[name].direction):
            raise Misfit(f"{key}.direction", f'this signal\'s direction is "{wanted}".')
        if not signal.catalogued and signal.direction == "out" and "logic" not in self.model_fields_set:
            raise Misfit(
                f"{key}.direction",
                'kilnctl has no such output; it can only be "in", unless `logic` drives it. '
                "To keep it when the last of the logic goes, leave `logic: {}`.",
            )
        for field in ("bad_when", "calibrating_when"):
            if (contact := getattr(signal, field)) and contact not in self.signals:
                raise Misfit(
                    f"{key}.{field}", f'there is no signal "{contact}".{suggest(contact, self.signals)}'
                )
