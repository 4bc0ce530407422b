"""What each of a site's input signals is to the permit."""

from kilnctl.commissioning.own_logic import own_sensors
from kilnctl.config.model import Config
from kilnctl.controller.alarms.listing import AlarmList
from kilnctl.controller.checks import AtLeast, AtMost, Known, Own
from kilnctl.controller.interlocks import interlocks
from kilnctl.controller.temperatures import VOTED_TEMP
from kilnctl.controller.witnesses.listing import partly_witnessed, witnesses
from kilnctl.plant.catalogue import CATALOGUE, EQUIPMENT, O2_PROBES, THERMOCOUPLES

# The signals behind a derived one, each with the way that it moves when the derived one rises.
_BEHIND = {
    VOTED_TEMP: dict.fromkeys(THERMOCOUPLES, 1),
    "afterburner_temp": dict.fromkeys(THERMOCOUPLES, 1),
    "afterburner_o2": dict.fromkeys(O2_PROBES, 1),
    "residence_time": {"flue_flow": -1, "cooling_air_flow": 1},
}
_PROVE_CONTROL = ("plc_counter", "control_granted", "feeder_running", "feed_rate")


class Sensors:
    def __init__(self, config: Config) -> None:
        signals = config.signals
        self.inputs = [name for name, signal in signals.items() if signal.direction == "in"]
        checks = [check for interlock in interlocks(config) for check in interlock.checks]
        self.unsafe_side: dict[str, int] = {}  # 1 if reading too high hides a passed limit, else -1
        for check in checks:
            if isinstance(check, AtLeast | AtMost):
                for name, sign in _BEHIND.get(check.signal, {check.signal: 1}).items():
                    self.unsafe_side.setdefault(name, sign if isinstance(check, AtLeast) else -sign)

        alone: dict[str, tuple[str, ...]] = (
            {"emergency_stop_ok": ()} if "emergency_stop_ok" in signals else {}
        )
        alone |= dict.fromkeys(own_sensors(config), ())
        self.witnesses = alone | witnesses(config)
        self.partly_witnessed = partly_witnessed(config)
        # A witness that the site has and has switched off could have told.
        fitted = alone | witnesses(config.model_copy(update={"cross_checks": {}}))
        self.beyond_check = {name for name, others in fitted.items() if not others}

        # Those without which there is no proof for the permit, or no record.
        self.needed = {*self.unsafe_side, *self.witnesses, *_PROVE_CONTROL, *EQUIPMENT["analyser"]}
        self.needed -= {"stack_flow"}
        self.needed |= {check.signal for check in checks}
        self.needed |= {name for check in checks if isinstance(check, Known | Own) for name in check.needed}
        self.needed |= {others[0] for others in self.witnesses.values() if len(others) == 1}
        for name in self.needed & signals.keys():
            self.needed |= set(filter(None, (signals[name].bad_when, signals[name].calibrating_when)))
        self.needed |= {*config.own_outputs, *config.chamber.conversions_need}
        for peers in (THERMOCOUPLES, O2_PROBES):
            if all(map(config.declares, peers)):  # any one is outvoted
                self.needed -= set(peers)

        measured = map(config.control.measurement, config.control.fitted(config))
        alarms = AlarmList(config).fixed.values()
        alarmed = (each.signals for each in alarms if not each.name.startswith(("bad_signal", "stuck")))
        contacts = (name for name in self.inputs if name in CATALOGUE and CATALOGUE[name].kind == "contact")
        self.in_use = self.needed.union(
            self.unsafe_side, measured, contacts, config.logic.signals(), *alarmed, *self.witnesses.values()
        )

    @property
    def without_witness(self) -> list[str]:
        return [name for name in self.inputs if self.witnesses.get(name) == ()]
