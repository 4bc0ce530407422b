"""Around a report that somebody asked for: what-ifs, and explaining."""

from collections.abc import Sequence
from pathlib import Path

from kilnctl.compliance.settings import Settings
from kilnctl.config.model import Config
from kilnctl.config.site import load_config
from kilnctl.historian.averages import timeline_of
from kilnctl.historian.store import Store
from kilnctl.historian.verifying import doubts
from kilnctl.reports.explain import explain
from kilnctl.reports.periods import parse_moment
from kilnctl.vocabulary.languages import Language

_DAY_S = 86_400


def is_what_if(site: Path, config: Config, overrides: Sequence[str]) -> bool:
    """Whether the `--set` flags that gave `config` touch what the record is judged by."""
    return bool(overrides) and (
        any(each.strip().startswith("compliance") for each in overrides)
        or Settings.of(config) != Settings.of(load_config(site))
    )


def explained(store: Store, config: Config, text: str, what_if: bool, language: Language) -> str:
    timeline = timeline_of(store, config, what_if)
    moment = parse_moment(text, timeline, "--explain")
    warnings = doubts(store, moment - _DAY_S, moment + _DAY_S)  # it tells of the whole day too
    return "\n".join([*map(language, warnings), explain(store, timeline, moment, what_if, language)])
