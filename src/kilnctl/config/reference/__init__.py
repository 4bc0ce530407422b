"""The reference plant's commented plant.yaml, put together from the templates in this folder."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from kilnctl.config.loops import LOOPS
from kilnctl.config.model import Config
from kilnctl.config.protocols import DEFAULT, addressings, family
from kilnctl.config.site import parse_config
from kilnctl.plant.catalogue import CATALOGUE, EQUIPMENT, REQUIRED_EQUIPMENT, Definition
from kilnctl.plant.handshake import FIELD, HANDSHAKE, OFF_WITHOUT_PERMIT
from kilnctl.plant.loops import WIRING


@dataclass(frozen=True)
class _Entry:
    name: str
    definition: Definition
    type: str


def reference_text(
    *,
    name: str = "Reference plant",
    host: str = "127.0.0.1",
    port: int | None = None,
    protocol: str = DEFAULT,
    timezone: str = "UTC",
    language: str = "en",
    minimal: bool = False,
    feeder: str = "ram",
    test_rig: bool = False,
) -> str:
    templates = Environment(
        loader=PackageLoader("kilnctl.config", "reference"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters["quoted"] = _quoted
    addressing, groups = addressings()[family(protocol)], _groups(minimal, feeder)
    if test_rig:
        groups["what the PLC sends to the plant, for the test rig"] = _field_outputs(minimal, feeder)
    wired = {each.name: (each.definition.direction, each.type) for group in groups.values() for each in group}
    values = {
        "plc": addressing.reference_device(_quoted(host), port or addressing.reference_port)
        + (["test_rig: true", *addressing.reference_rig_keys] if test_rig else []),
        "addresses": addressing.reference_addresses(wired),
        "language": language,
        "addresses_note": addressing.reference_note,
    }
    return "\n".join(
        templates.get_template(part).render(
            values,
            name=name,
            timezone=timezone,
            minimal=minimal,
            feeder=feeder,
            loops=_loops(),
            groups=groups,
        )
        for part in templates.list_templates(["j2"])
    )


def _loops() -> dict[str, dict[str, Any]]:
    """The reference plant's, without the setpoints that follow the legal temperature."""
    following = ("afterburner_burner", "secondary_air")
    return {
        name: {key: value for key, value in keys.items() if key != "setpoint" or name not in following}
        for name, keys in LOOPS.items()
        if CATALOGUE[WIRING[name].output].reference
    }


def _quoted(text: str) -> str:
    return json.dumps(text, ensure_ascii=False)


def reference_config(overrides: Sequence[str] = (), **choices: Any) -> Config:
    """The reference plant without a site on disk. `choices` are those of `reference_text`."""
    return parse_config(reference_text(**choices), overrides)


def _field_outputs(minimal: bool, feeder: str) -> list[_Entry]:
    """Where kilnctl drives nothing, those of the PLC's own feeder."""
    return [
        _Entry(FIELD + each.name, replace(each.definition, direction="in"), each.type)
        for group in _groups(False, feeder).values()
        for each in group
        if each.definition.direction == "out" and each.name not in HANDSHAKE
        if each.name in OFF_WITHOUT_PERMIT or not minimal
    ]


def _groups(minimal: bool, feeder: str) -> dict[str, list[_Entry]]:
    """The signals by equipment."""
    groups: dict[str, list[_Entry]] = {}
    for equipment, definitions in EQUIPMENT.items():
        if equipment in ("ram", "screw") and equipment != feeder:
            continue
        for name, definition in definitions.items():
            if not definition.reference:
                continue
            if minimal and (definition.optional or equipment not in REQUIRED_EQUIPMENT):
                continue
            wire_type = {"contact": "bool", "counter": "uint16"}.get(definition.kind, "float32")
            groups.setdefault(equipment, []).append(_Entry(name, definition, wire_type))
    return groups
