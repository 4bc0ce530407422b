"""Labels for the names in a text. `feed_rate` is what one types, so commands, logs and programs get that."""

from collections.abc import Mapping
from typing import Any

from kilnctl.config.model import Config
from kilnctl.controller.alarms.listing import AlarmList
from kilnctl.vocabulary.messages import Message, with_values

# The places in templates that hold names. No other value is touched, since it may be a user's own words.
_NAMING = frozenset(
    (
        *("name", "names", "signal", "signals", "contact", "request", "running", "other", "label"),
        *("interlock", "first_out", "emergencies", "meter", "outputs"),
    )
)


def labels(config: Config) -> dict[str, str]:
    """Of the site's alarms, interlocks and signals, by name. An own interlock is `logic.NAME` too."""
    return (
        {name: alarm.label for name, alarm in AlarmList(config).fixed.items()}
        | {name: definition.label for name, definition in config.definitions.items()}
        | {f"logic.{name}": config.logic.interlock_label(name) for name in config.logic.interlocks}
    )


def labelled(tree: Any, known: Mapping[str, str], naming: bool = False) -> Any:
    """A text, or dicts and lists with texts in them. What has no name in it is returned as it is."""
    if isinstance(tree, Message):
        inherits = naming and tree.id.startswith("@")
        values = {key: labelled(it, known, inherits or key in _NAMING) for key, it in tree.values.items()}
        return tree if values == tree.values else with_values(tree, values)
    if isinstance(tree, dict):
        return {key: labelled(each, known) for key, each in tree.items()}
    if isinstance(tree, list):
        return [labelled(each, known, naming) for each in tree]
    return known.get(tree, tree) if naming and isinstance(tree, str) else tree
