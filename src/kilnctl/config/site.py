"""A site on disk: a folder with plant.yaml and data/."""

from collections.abc import Sequence
from pathlib import Path
from typing import Any

from kilnctl.config.document import parse_document, read_text
from kilnctl.config.model import Config
from kilnctl.config.protocols import addressings
from kilnctl.plant.conditions import LEGAL, SENSORS
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.folders import plant_file
from kilnctl.vocabulary.languages import known_language

_LEGAL_SIGNALS = (*SENSORS, "plc_counter", "heartbeat", "charge_permit")


def load_config(site: Path, overrides: Sequence[str] = ()) -> Config:
    """The site's plant.yaml, with each `key.path=value` of `overrides` applied."""
    path = plant_file(site)
    return parse_config(read_text(path), overrides, str(path))


def parse_config(text: str, overrides: Sequence[str] = (), name: str = "plant.yaml") -> Config:
    document = parse_document(text, name)
    for assignment in overrides:
        document.override(assignment)
    config = document.validate(Config)
    try:
        known_language(config.site.language)  # not in the model: recorded settings must open anywhere
    except InputError as error:
        raise InputError(f"{document.locate(('site', 'language'))}: {error}") from None
    return config


def refuse_legal_overrides(in_file: Config, overridden: Config) -> None:
    """The three legal interlocks rest on plant.yaml alone, never on a command line."""
    before, after = _legal_basis(in_file), _legal_basis(overridden)
    for key in before:
        if before[key] != after.get(key):
            raise InputError(
                f"--set {key}: the temperature, residence time and O2 interlocks rest on this. "
                "Change it in plant.yaml, where the change is recorded."
            )


def _legal_basis(config: Config) -> dict[str, Any]:
    signals = {name: config.signals.get(name) for name in _LEGAL_SIGNALS}
    signals |= {name: config.signals[name] for name in config.chamber.conversions_need}
    gates = {gate for s in signals.values() if s for gate in (s.bad_when, s.calibrating_when) if gate}
    signals |= {gate: config.signals[gate] for gate in sorted(gates)}
    return (
        {"plant.afterburner_volume": config.plant.afterburner_volume}
        | {"interlocks.emissions": config.interlocks.emissions}
        | {f"interlocks.{name}": getattr(config.interlocks, name) for name in LEGAL}
        | {f"signals.{name}": signal and signal.model_dump() for name, signal in signals.items()}
        | {
            f"devices.{signal.device}.{key}": getattr(config.devices[signal.device], key)
            for signal in filter(None, signals.values())
            for key in (*(key for each in addressings().values() for key in each.decisive_keys), "period")
        }
    )
