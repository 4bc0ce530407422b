"""The unit that a log states for a column, and whatever else in a title changes what its numbers mean."""

import re
from collections.abc import Sequence

from kilnctl.config.model import Config
from kilnctl.importing.headers import Header, key, split_unit, terms, words
from kilnctl.importing.numbers import number
from kilnctl.plant.catalogue import O2_PROBES, Definition
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.units import conversion, is_unit

Line = tuple[float, float]  # the gain and shift to the standard unit
UNIT_WORDS = terms("unit units uom eu engunits jednostka jednotka einheit")
NO_UNIT = ("", "-", "–", "n/a")
_NOT_UNITS = (*NO_UNIT, "avg", "average", "mean", "pv")
_FACTOR = re.compile(r"[x×*]?\s?(\d[\d.,]*(?:[eE]-?\d)?)\s*(\D.*)")
_MULTIPLIED = re.compile(r"(?:(?<![a-z])x|[×*/])\s?(?:10+|0[.,]0*1)(?![\d.,])", re.IGNORECASE)
_UNSCALED = terms("ma mv volts counts")
_CORRECTED = re.compile(
    r"(?<![a-z])(corr(ected)?|ref|skoryg\w*|przelicz\w*)(?![a-z])|\d\s?%\s?(vol\.?\s?)?o[2₂]|@\s?\d",
    re.IGNORECASE,
)
_STATE_OF_GAS = re.compile(
    r"(?i)\d\s?%\s?(vol\.?\s?)?o[2₂]|\bcorrected (to|for)\b|\bwet (gas|basis)|^\W*(wet|corrected)\W*$"
)


def line_of(unit: str, definition: Definition) -> Line:
    """A unit may begin with a factor, as `0.1 °C` does."""
    factor = 1.0
    if (found := _FACTOR.fullmatch(unit)) and is_unit(found[2]) and 0 < number(found[1], ",") < 1e12:
        factor, unit = number(found[1], "," if found[1].startswith("0,") else "."), found[2]
    gain, shift = conversion(unit, definition.unit, definition.molar_mass)
    return gain * factor, shift


def fitting(unit: str, definition: Definition) -> Line | None:
    try:
        return line_of(unit, definition)
    except InputError:
        return None


def stated_units(header: Header, place: int) -> list[str]:
    """What the rows above and below the header have for the column, if it may be a unit."""
    labelled = [
        cells[place]
        for cells in (*header.above, *header.between)
        if 0 < place < len(cells) and key(cells[0]).rstrip(":") in UNIT_WORDS
        if cells in header.between or is_unit(cells[place].strip("[]() "))
    ]
    found = [cell.strip("[]() ") for cell in labelled or [cells[place] for cells in header.notes]]
    # The first row below the header is the one for units, unless another plainly is.
    return [each for each in found if is_unit(each)] or found[:1]


def remarks_on(header: Header, place: int) -> list[str]:
    """What the rows around the header say of the column, or of all columns, about the state of the gas."""
    found = []
    for cells in (*header.above, *header.notes):
        filled = [cell for cell in cells if cell]
        in_columns = len(cells) == len(header.titles) and (
            cells in header.notes or not cells[0] or filled[2:]
        )
        found.append(cells[place] if in_columns else " ".join(filled))
    return [text[:300] for text in found if _STATE_OF_GAS.search(text[:300])]


def unit_of(
    where: str,
    name: str,
    title: str,
    definition: Definition,
    given: str,
    stated: Sequence[str],
    remarks: Sequence[str] = (),
) -> str:
    """The unit given, or else the one that the log states. Empty if it states none."""
    if given:
        try:
            line_of(given, definition)
        except InputError as error:
            raise InputError(f"--column {name}: {error}") from None
        return given
    if not definition.unit:
        return ""
    option = f'--column "{name}={title}:UNIT"'
    said = " ".join([title, *stated, *remarks])
    quoted = "".join(f' ("{text[:80]}")' for text in remarks[:1])
    if definition.kind == "pollutant" and _CORRECTED.search(said):
        raise InputError(
            f'{where}: "{title}" seems to be corrected to reference conditions{quoted}, '
            "which reports would do a "
            "second time. Import the measured values. Only if these are the analyser's own readings, as "
            f"plant.yaml describes them, name their unit with {option}."
        )
    if (definition.kind == "pollutant" or name == "stack_o2") and "wet" in words(said):
        raise InputError(
            f'{where}: "{title}" is of wet gas{quoted}. Only if plant.yaml says so of this analyser too, '
            f"name its unit with {option}. If not, convert it first."
        )
    if name in O2_PROBES and (basis := "dry" if definition.wet else "wet") in words(said):
        raise InputError(
            f'{where}: "{title}" is of {basis} gas{quoted}, and plant.yaml says otherwise of this probe. '
            f"Correct signals.{name}.wet, or convert it first. If the title is wrong, use {option}."
        )
    if _MULTIPLIED.search(split_unit(title)[0]):
        raise InputError(
            f'{where}: "{title}" seems to be scaled. Say what 1 stands for with {option}, in which UNIT may '
            f'have a factor, as "0.1 {definition.unit}" has.'
        )
    short = split_unit(title)[0]
    units = [each for each in (*stated, *units_in(title, name, definition)) if each.lower() not in _NOT_UNITS]
    units = [each for each in units if _unit_like(each)] or units
    if name == "stack_pressure" and any(each.lower() in ("barg", "psig") for each in units):
        raise InputError(f'{where}: "{title}" is a gauge pressure, and {name} is absolute. Convert it first.')
    advice = (
        f"If the values are in one of the signal's units, name it with {option}. If not, convert them first."
    )
    try:
        lines = {line_of(each, definition) for each in units}
    except InputError as error:
        raise InputError(
            f'{where}: column "{title}": {str(error).split(" Did you mean")[0]} {advice}'
        ) from None
    if len(lines) > 1 or (not units and re.search(r"[ _,][FK]$", short) and definition.unit == "°C"):
        said = " and ".join(f'"{each}"' for each in units) or f'perhaps "{short[-1]}"'
        raise InputError(f'{where}: the unit of "{title}" is in doubt: it has {said}. {advice}')
    return units[0] if units else ""


def unit_question(where: str, name: str, title: str, config: Config) -> str:
    """What to ask of a number without a unit, if plant.yaml has this added pollutant in one of its own."""
    signal, definition = config.signals.get(name), config.definitions[name]
    if signal is None or signal.catalogued or definition.kind != "pollutant":
        return ""
    limits = config.compliance.limits.get(name.removeprefix("stack_"))
    for unit in (signal.unit, limits.unit if limits else definition.unit):
        if fitting(unit, definition) != (1, 0):
            return (
                f'{where}: "{title}" has numbers without a unit. plant.yaml has {name} in {unit}, while the '
                f"record and kilnctl export have it in {definition.unit}. Say which with "
                f'--column "{name}={title}:{unit}" or --column "{name}={title}:{definition.unit}".'
            )
    return ""


def units_in(title: str, name: str, definition: Definition) -> list[str]:
    short, bracketed = split_unit(title)
    bracketed = "" if "S/N" in bracketed else bracketed  # a logger's serial number
    return [bracketed, *_within(short, name, definition)]


def _unit_like(text: str) -> bool:
    return is_unit(text) or "/" in text or text.lower() in _UNSCALED or bool(_FACTOR.fullmatch(text))


def _within(title: str, name: str, definition: Definition) -> list[str]:
    """Units among the words of a title, as in `ppm SO2`. Letters alone and `min` may well be names."""
    if key(title) == name:
        return []
    text = re.sub(r"(?i)(deg\.?|°|st\.)[ _]([CF])\b", r"\1\2", title[:300]).replace("%", " % ")
    found = []
    for word in re.split(r"[\s_,;:\[\]()]+", text):
        tried = (word, *re.split(r"[-./]", word)[-1:])
        unit = next((it for it in tried if is_unit(it) or it.lower() in _UNSCALED), "")
        if re.fullmatch(r"(?i)[mkµμun]?(g|lb|n?m[3³]|l)/\w{1,5}", word):
            found.append(word)
        elif unit and not re.fullmatch(r"(?i)[a-z]|min|of|oc|ms", unit) and unit.lower() not in words(name):
            sure = fitting(unit, definition) or unit.lower() in ("%", "ppm", "ppb", *_UNSCALED)
            found += [unit] if sure else []
    return found
