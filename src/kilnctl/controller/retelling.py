"""Telling a cause again later: as what it was, and as unknown where it was only that.

A cause is a message, which keeps its template and its values. So none of this needs a memory of its own.
"""

from kilnctl.vocabulary.messages import Message, joined, say

GONE = say("The cause has gone")

_FIGURES = {
    "{label} is {value:g} {unit}, below {limit:g} {unit}": "below",
    "{label} is {value:g} {unit}, above {limit:g} {unit}": "above",
    "{label} is {value}, below {limit:g}": "below",
    "{label} is {value}, above {limit:g}": "above",
}
_UNKNOWN = "{label} is unknown ({reason})"
_OWN = "{label}: {figures}"


def _faults(cause: str) -> list[str]:
    return list(cause.values["parts"]) if isinstance(cause, Message) and cause.id == "@joined" else [cause]


def unmeasured(cause: str) -> str:
    """What has no reading, if that is all that is wrong. Otherwise empty."""
    faults = _faults(cause)
    labels = [it.values["label"] for it in faults if isinstance(it, Message) and it.id == _UNKNOWN]
    return joined(labels) if faults and len(labels) == len(faults) else ""


def pollutant_of(cause: str) -> str:
    """The label of the pollutant that it names, or empty."""
    return str(cause.values.get("pollutant", "")) if isinstance(cause, Message) else ""


def below_its_label(cause: str) -> str:
    """An own interlock's cause begins with its label, which need not be read twice."""
    return str(cause.values["figures"]) if isinstance(cause, Message) and cause.id == _OWN else cause


def heading(label: str, cause: str) -> str:
    """A probe that is broken does not show low oxygen."""
    missing = unmeasured(cause)
    return say("No reading: {label}", label=missing) if missing else label


def as_it_was(cause: str) -> str:
    """A figure that is no longer true is put in the past."""
    if not isinstance(cause, Message):
        return cause
    of = cause.values
    if cause.id == "@joined":
        return joined(map(as_it_was, of["parts"]), of["between"])
    if cause.id == _UNKNOWN:
        return say("{label} was unknown ({reason})", label=of["label"], reason=of["reason"])
    if cause.id not in _FIGURES:
        return cause
    label, value, limit = of["label"], of["value"], of["limit"]
    if "unit" in of:
        value = say("{value:g} {unit}", value=value, unit=of["unit"])
    if _FIGURES[cause.id] == "below":
        return say("{label} was {value}, below {limit:g}", label=label, value=value, limit=limit)
    return say("{label} was {value}, above {limit:g}", label=label, value=value, limit=limit)
