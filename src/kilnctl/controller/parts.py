"""The controller's parts for one site, and saving and loading them together."""

from collections.abc import Mapping
from typing import Any

from kilnctl.compliance.running import RunningAverages
from kilnctl.config.model import Config
from kilnctl.controller.alarms.engine import Alarms
from kilnctl.controller.alarms.forecast import Forecast
from kilnctl.controller.alarms.instruments import Instruments
from kilnctl.controller.charging import Charging
from kilnctl.controller.checks import found
from kilnctl.controller.conditioning import Conditioning
from kilnctl.controller.drum import Drum
from kilnctl.controller.emissions import Emissions
from kilnctl.controller.formats import FORMAT, upgraded
from kilnctl.controller.gas_checks import GasChecks
from kilnctl.controller.handover import Handover
from kilnctl.controller.hazards import hazards
from kilnctl.controller.holds import Holds
from kilnctl.controller.journal import Journal
from kilnctl.controller.link import Link
from kilnctl.controller.loops.bank import Loops
from kilnctl.controller.machinery import Machinery
from kilnctl.controller.maintenance import Maintenance
from kilnctl.controller.meters import Meters
from kilnctl.controller.own.logic import OwnLogic
from kilnctl.controller.part import Absence, Part
from kilnctl.controller.permit import Permit
from kilnctl.controller.proof import Proof
from kilnctl.controller.recording import Sampler
from kilnctl.controller.sequence import Sequence
from kilnctl.controller.settings import Settings
from kilnctl.controller.waste import Waste
from kilnctl.controller.witnesses.examination import Witnesses
from kilnctl.vocabulary.messages import joined, say
from kilnctl.vocabulary.readings import Reading

_RESUME_WITHIN_S = 300.0
_DAMAGE = (KeyError, TypeError, ValueError, AttributeError, IndexError, OverflowError)


class Parts:
    def __init__(self, config: Config, shadow: bool) -> None:
        shadow = shadow or bool(config.shadow_only)
        self.config, self.shadow = config, shadow
        self.drives = config.control.mode == "full" and "control_request" in config.signals and not shadow
        self.drum_has_speed = config.declares("drum_speed_demand")
        self.unsafe = found(joined(map(str, hazards(config)), " "))
        self.readings = dict.fromkeys(config.definitions, Reading.stale(say("not read yet")))
        self.journal = journal = Journal()
        self.conditioning = Conditioning(config)
        self.gas_checks = GasChecks(config, journal)
        self.maintenance = Maintenance(config, journal)
        self.witnesses = Witnesses(config)
        self.link = Link(config)
        self.handover = Handover(journal)
        self.permit = Permit(config, journal)
        self.proof = Proof(config, journal)
        self.sequence = Sequence(config, self.drives, journal)
        self.settings = Settings(config)
        self.charging = Charging(config)
        self.drum = Drum(config)
        self.machinery = Machinery(config)
        self.holds = Holds(config, self.drives)
        self.waste = Waste(config, journal)
        self.meters = Meters(config, journal)
        self.alarms = Alarms(config, journal)
        self.instruments = Instruments(config, self.alarms.list)
        self.loops = Loops(config)
        self.logic = OwnLogic(config)
        self.sampler = Sampler(config, self.loops.loops | self.logic.loops, self.meters)
        self.forecast = Forecast(config)
        self._emissions = Emissions(config)
        self.by_key: dict[str, Part[Any]] = {
            "conditioning": self.conditioning,
            "gas_checks": self.gas_checks,
            "maintenance": self.maintenance,
            "witnesses": self.witnesses,
            "link": self.link,
            "handover": self.handover,
            "permit": self.permit,
            "proof": self.proof,
            "sequence": self.sequence,
            "settings": self.settings,
            "charging": self.charging,
            "drum": self.drum,
            "machinery": self.machinery,
            "holds": self.holds,
            "waste": self.waste,
            "meters": self.meters,
            "alarms": self.alarms,
            "forecast": self.forecast,
            "loops": self.loops,
            "sampler": self.sampler,
            "averages": self._emissions,
            "logic": self.logic,
        }
        self.sequence.ask(shadow)  # a shadow has nothing to start, and is there to show the permit

    @property
    def averages(self) -> RunningAverages:
        return self._emissions.averages

    def save(self) -> dict[str, Any]:
        head = {"format": FORMAT, "time": self.journal.time, "shadow": self.shadow}
        return head | {key: part.save() for key, part in self.by_key.items()}

    def load(self, stored: Mapping[str, Any], now: float | None) -> None:
        """After a restart at `now`, or without it exactly. Keeps what can be read; if not all, stops."""
        if (saved := upgraded(stored)) is None:
            return
        whole = True
        for key, part in self.by_key.items():
            try:
                part.load(saved.get(key), restart=now is not None)
            except _DAMAGE:
                whole = False
        self.alarms.retire(self.permit.gone)
        self.proof.keep_only(self.permit.table)
        try:
            self.journal.time = float(saved["time"])
        except _DAMAGE:
            whole = False
        away_s = 0.0 if now is None else now - self.journal.time
        afresh = not whole or not 0 <= away_s <= _RESUME_WITHIN_S or saved.get("shadow") != self.shadow
        if now is not None:
            # A PLC that kilnctl only shadows feeds without it.
            absence = Absence(away_s if away_s > 0 else 0.0, afresh or self.shadow)
            for part in self.by_key.values():
                part.wake(absence)
            self.journal.time = now
        if afresh:
            self.sequence.start_afresh(self.shadow)
