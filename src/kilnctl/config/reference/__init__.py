"""An example plant's commented plant.yaml, put together from the templates in this folder.

They are the reference plant's. Another plant replaces some of them, and adds some, in its own folder.
"""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from kilnctl.config.loops import LOOPS
from kilnctl.config.model import Config
from kilnctl.config.protocols import DEFAULT, addressings, family
from kilnctl.config.reference.examples import EXAMPLES, Example, Own
from kilnctl.config.site import parse_config
from kilnctl.plant.catalogue import CATALOGUE, EQUIPMENT, REQUIRED_EQUIPMENT, Definition
from kilnctl.plant.handshake import FIELD, HANDSHAKE, OFF_WITHOUT_PERMIT
from kilnctl.plant.loops import WIRING
from kilnctl.vocabulary.errors import InputError, suggest


@dataclass(frozen=True)
class _Entry:
    name: str
    definition: Definition
    own: Own | None = None

    @property
    def type(self) -> str:
        return {"contact": "bool", "counter": "uint16"}.get(self.definition.kind, "float32")


def reference_text(
    *,
    plant: str = "reference",
    name: str = "",
    host: str = "127.0.0.1",
    port: int | None = None,
    protocol: str = DEFAULT,
    timezone: str = "UTC",
    language: str = "en",
    minimal: bool = False,
    feeder: str | None = None,
    test_rig: bool = False,
) -> str:
    if plant not in EXAMPLES:
        raise InputError(f'"{plant[:40]}" is no example plant.{suggest(plant, EXAMPLES)}')
    if minimal and plant != "reference":
        raise InputError(f"--minimal is a plant of its own. Leave out that, or --plant {plant}.")
    example = EXAMPLES[plant]
    feeder = feeder or example.feeder
    templates = Environment(
        loader=PackageLoader("kilnctl.config", "reference"),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters |= {"quoted": _quoted, "inline": _inline}
    addressing, groups = addressings()[family(protocol)], _groups(example, minimal, feeder)
    if test_rig:
        groups["what the PLC sends to the plant, for the test rig"] = _field_outputs(example, minimal, feeder)
    wired = {each.name: (each.definition.direction, each.type) for group in groups.values() for each in group}
    values = {
        "plc": addressing.reference_device(_quoted(host), port or addressing.reference_port)
        + (["test_rig: true", *addressing.reference_rig_keys] if test_rig else []),
        "addresses": addressing.reference_addresses(wired),
        "language": language,
        "addresses_note": addressing.reference_note,
        "plant": plant,
        "own_signals": bool(example.own),
    }
    paths = {path: path.rpartition("/") for path in templates.list_templates(["j2"])}
    parts = {part: path for path, (folder, _, part) in sorted(paths.items()) if folder in ("", plant)}
    return "\n".join(
        templates.get_template(parts[part]).render(
            values,
            name=name or example.title,
            timezone=timezone,
            minimal=minimal,
            feeder=feeder,
            loops=_loops(),
            groups=groups,
        )
        for part in sorted(parts)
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


def _inline(keys: dict[str, Any]) -> str:
    return f"{{ {', '.join(f'{key}: {value}' for key, value in keys.items())} }}"


def reference_config(overrides: Sequence[str] = (), **choices: Any) -> Config:
    """An example plant without a site on disk. `choices` are those of `reference_text`."""
    return parse_config(reference_text(**choices), overrides)


def _field_outputs(example: Example, minimal: bool, feeder: str) -> list[_Entry]:
    """Where kilnctl drives nothing, those of the PLC's own feeder."""
    return [
        _Entry(FIELD + each.name, replace(each.definition, direction="in"))
        for group in _groups(example, False, feeder).values()
        for each in group
        if each.definition.direction == "out" and each.name not in HANDSHAKE and not each.own
        if each.name in OFF_WITHOUT_PERMIT or not minimal
    ]


def _groups(example: Example, minimal: bool, feeder: str) -> dict[str, list[_Entry]]:
    """The signals by equipment."""
    groups: dict[str, list[_Entry]] = {}
    for equipment, definitions in EQUIPMENT.items():
        if equipment in ("ram", "screw") and equipment != feeder:
            continue
        for name, definition in definitions.items():
            if not example.has(name):
                continue
            if minimal and (definition.optional or equipment not in REQUIRED_EQUIPMENT):
                continue
            groups.setdefault(equipment, []).append(_Entry(name, example.changed.get(name, definition)))
    for equipment, signals in example.own.items():
        groups[equipment] = [_Entry(name, each.definition, each) for name, each in signals.items()]
    return groups
