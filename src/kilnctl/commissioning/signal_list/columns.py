"""What each column of a list means. Every one is understood, plainly harmless, or asked about.

A header alone does not always tell: an "Offset" may be the register's, and a "Gain" may divide. A question
offers only the answers that the cells leave possible, each with the condition under which it is right.
"""

import re
import shlex
from collections.abc import Sequence
from dataclasses import dataclass

from kilnctl.commissioning.signal_list.cells import CHOICES, plain, words
from kilnctl.commissioning.signal_list.options import ListOptions
from kilnctl.config.protocols import addressings
from kilnctl.importing.numbers import number
from kilnctl.vocabulary.errors import InputError
from kilnctl.vocabulary.units import is_unit

MEANINGS = words(
    signal="signal signalname kilnctl",
    tag="tag tagname name symbol variable variablename varname parametername registername pointname "
    "nazwa nazev variablenname symbolname",
    label="label description comment opis popis kommentar beschreibung bezeichnung komentarz documentation",
    note="note notes comments remark remarks bemerkung bemerkungen uwagi poznamka",
    direction="direction",
    device="device devicename connection verbindung",
    **{key: spelt for each in addressings().values() for key, spelt in each.list_headers.items()},
    type="type datatype format typ dataformat datentyp typdanych datovytyp rawdatatype",
    signed="signed sign signedness",
    registers="registers words wordcount registercount numberofregisters noofregisters regs size length len "
    "quantity qty count lange dlugosc",
    bytes="bytes bytecount sizebytes lengthbytes",
    order="order byteorder wordorder endianness",
    unit="unit units eu uom engunit engunits engineeringunit engineeringunits jednostka jednotka einheit",
    low="low min minimum rangelow rangemin minvalue englow",
    high="high max maximum rangehigh rangemax maxvalue enghigh",
    range="range zakres rozsah bereich messbereich wertebereich valuerange measuringrange",
    scale="scale factor multiplier gain scalefactor scalingfactor faktor mnoznik skala skalierung slope",
    divisor="divisor divider divideby teiler dzielnik",
    implied_decimals="implieddecimals",
    exponent="exponent",
    offset="offset valueoffset intercept",
    scaling="scaling scalemode scalingmode scalingtype linearscaling conversion",
    raw_low="rawlow rawmin minraw rawzero rawzeroscale inlo",
    raw_high="rawhigh rawmax maxraw rawfull rawfullscale inhi",
    scaled_low="scaledlow scaledmin mineu eumin engmin engzero engzeroscale outlo",
    scaled_high="scaledhigh scaledmax maxeu eumax engmax engfull engfullscale outhi",
    negate="negate negatevalue",
    raw_4ma="raw4ma",
    raw_20ma="raw20ma",
    invert="invert inverted",
    bad_when="badwhen",
    calibrating_when="calibratingwhen",
    enabled="enabled",
) | words(address="logicaladdress logischeadresse adresse operand ioaddress plcaddress opcitempath")
ADDRESSES = {key for each in addressings().values() for key in each.list_addresses}

# Matched against the whole of a plain header. None of these changes where a value is, or what it means.
_HARMLESS = re.compile(
    r"(client)?access(rights|type|mode|level)?|rw|readwrite|readonly|zugriff|dostep|respectdatatype"
    r"|scan(rate|class|time)|poll(rate|time|interval)|update(rate|time)|acquisition(cycle|mode)|taggroup"
    r"|scaleddatatype|clamp(low|high|mode)|englimitmode|(historical)?deadband(mode)?|formatstring|tooltip"
    r"|(.*from|.*in|.*aus)?hmi.*|retain|remanenz|typeobjectid|versionid|belongstounit|supervision|uberwachung"
    r"|path|pfad|tagtable|variablentabelle|owner|tagtype|expressiontype|opcserver|drivername|.*histor[yi].*"
    r"|(default|initial|start|current)(value)?|startwert|value|alarm.*|setpoint"
    r"|rev|revision|version|firmware|date|datum|author"
    r"|cabinet|panel|szafa|schrank|terminals?|klemme|cable|kabel|drawing|page|sheet|location|group|category"
    r"|manufacturer|model|rack|slot|channel"
)
_NUMBERING = re.compile(r"|n[or]|lp|id|item|itemno|index|pos|row|lfdnr|sn")
_TELLING_HEADER = re.compile(
    r"scal|skal|gain|fa[ck]tor|multipl|divi[sd]|offset|inver|negat|swap|endian|order|signed|logi[ck]|polarit"
    r"|formula|formel|conver|mask|coding|active|slave|station|host|plc|cpu|bank|block"
    r"|source|controller|server|gerat|urzadzenie|^lini?[ae]$"
)
_TELLING_CELL = re.compile(r"[-+−±<>=(]? ?[.,]?\d|[x×*/÷:] ?\d|(raw|value|x) ?[-+*/]|%[a-z]+\d|db\d", re.I)
_TELLING_WORDS = {"nc", "bcd", "littleendian", "swap", "swapped", "inverted", "activelow", "normallyclosed"}
_TELLING_WORDS |= {word for spelt in CHOICES.values() for word in spelt}
_DESCRIBING = ("signal", "tag", "label", "address", "type", "unit")  # to name one settles the others
_SIGNAL_KINDS = {"ai", "ao", "di", "do", "analog", "analogue", "digital"}


@dataclass
class Column:
    header: str
    cells: Sequence[str]  # those that are filled, in the rows that have an address
    key: str | None = None
    told: bool = False  # by an option

    @property
    def word(self) -> str:
        return plain(self.header)

    @property
    def numbers(self) -> list[float]:
        found = (number(cell.lstrip("xX×* "), "," if "," in cell else ".") for cell in self.cells)
        return [each for each in found if each == each]

    def option(self, key: str | None = None) -> str:
        return (
            f"--column {shlex.quote(f'{key}={self.header}')}"
            if key
            else f"--ignore {shlex.quote(self.header)}"
        )


def same(header: str, given: str) -> bool:
    return (plain(header) or header) == (plain(given) or given)


def key_of(header: str, options: ListOptions) -> str | None:
    """By the header alone."""
    if told := next((key for key, given in options.columns.items() if same(header, given)), None):
        return told
    return None if any(same(header, each) for each in options.ignored) else MEANINGS.get(plain(header))


def settle(columns: Sequence[Column], options: ListOptions) -> None:
    """Gives each column its key, or None if it is harmless. Raises an InputError with every open question."""
    for given in (*options.columns.values(), *options.ignored):
        if not any(same(column.header, given) for column in columns):
            raise InputError(f'there is no column "{given[:60]}".')
    headers = {column.word for column in columns}
    for column in columns:
        column.key = key_of(column.header, options)
        column.told = any(same(column.header, each) for each in (*options.columns.values(), *options.ignored))
        if not column.told:
            _look_at_cells(column, headers, options)
    questions = _rivals(columns)
    if not {"signal", "raw4ma", "calibratingwhen"} <= headers:  # the list of `kilnctl map`
        questions += [_scale(each) for each in columns if each.key == "scale" and not each.told]
        questions += [_offset(each, columns) for each in columns if each.key == "offset" and not each.told]
    questions += [_unknown(each) for each in columns if not each.key and not each.told]
    if asked := list(filter(None, questions)):
        raise InputError("\n".join(asked[:20]))
    _size_in_bytes(columns)


def _look_at_cells(column: Column, headers: set[str], options: ListOptions) -> None:
    """Corrects a key that the header suggests and the cells, or the other columns, rule out."""
    key, spelt = column.key, {plain(cell) for cell in column.cells}
    if key in options.columns:
        column.key, column.told = None, key in _DESCRIBING
    elif not spelt and key not in ("signal", "tag", *ADDRESSES):
        column.key = None
    elif column.word == "scalefactor" and "scalemode" in headers:  # Ignition's is for a filter
        column.key, column.told = None, True
    elif column.word in ("scaling", "conversion") and column.numbers:
        column.key = "scale"
    elif key == "type" and spelt <= CHOICES["table"].keys() and not spelt <= CHOICES["type"].keys():
        column.key = "table"
    elif key == "type" and spelt <= _SIGNAL_KINDS and not spelt <= CHOICES["type"].keys():
        column.key, column.told = None, True
    elif column.word in ("function", "quantity") and not any(_TELLING_CELL.match(c) for c in column.cells):
        column.key = key if any(re.match(r"(?i)fc|read |write ", c) for c in column.cells) else None


def _rivals(columns: Sequence[Column]) -> list[str | None]:
    questions: list[str | None] = []
    first: dict[str, Column] = {}
    for column in columns:
        if not column.key or (other := first.setdefault(column.key, column)) is column:
            continue
        if column.key in ("label", "note"):
            column.key = "note"
        elif column.cells == other.cells:
            column.key, column.told = None, True
        elif same(column.header, other.header):
            questions.append(f'two columns are called "{column.header}". Rename or remove one.')
        else:
            questions.append(
                f'"{other.header}" and "{column.header}" could both be the {column.key}. '
                f"Choose with --column {column.key}=HEADER."
            )
    return questions


def _scale(column: Column) -> str | None:
    numbers = set(column.numbers)
    if numbers <= {1}:
        return None
    if all(each.is_integer() and abs(each) < 10 for each in numbers) and min(numbers) <= 0:
        return (
            f'"{column.header}" holds {min(numbers):g}, so it may be a power of ten. If -1 means tenths: '
            f"{column.option('exponent')}. If 1 means tenths: {column.option('implied_decimals')}. "
            f"If value = raw × {column.header}: {column.option('scale')}."
        )
    tens = numbers & {10**power for power in range(1, 10)}
    if column.word == "gain" or (tens and column.word != "slope"):
        return (
            f'"{column.header}" multiplies in some lists and divides in others. Look in the manual. '
            f"If value = raw × {column.header}: {column.option('scale')}. "
            f"If value = raw ÷ {column.header}: {column.option('divisor')}."
        )
    return None


def _offset(column: Column, columns: Sequence[Column]) -> str | None:
    numbers = column.numbers
    if column.word != "offset" or (not any(numbers) and len(numbers) == len(column.cells)):
        return None
    at = next(at for at, each in enumerate(columns) if each is column)
    after_scale = at and columns[at - 1].key in ("scale", "divisor")
    if after_scale and numbers and (min(numbers) < 0 or numbers.count(0) > len(numbers) / 2 + 1):
        return None
    if len(numbers) > 2 and any(_in_step(numbers, each.numbers) for each in columns if each.key in ADDRESSES):
        return (
            f'"{column.header}" rises with the addresses, so it seems to be the place of the register, '
            f"and nothing to add to the value. If so: {column.option()}."
        )
    return (
        f'"{column.header}" may be the place of the register, or a number to add to the value. '
        f"If it only repeats the address: {column.option()}. "
        f"If value = raw × scale + {column.header}: {column.option('offset')}."
    )


def _in_step(offsets: Sequence[float], addresses: Sequence[float]) -> bool:
    """Whether the first three rise alike, in registers or in bytes."""
    steps = [(offsets[n + 1] - offsets[n], addresses[n + 1] - addresses[n]) for n in (0, 1) if addresses[2:]]
    return bool(steps) and all(step > 0 and step in (apart, 2 * apart) for step, apart in steps)


def _unknown(column: Column) -> str | None:
    word, cells = column.word, column.cells
    if not cells or _HARMLESS.fullmatch(word):
        return None
    if _NUMBERING.fullmatch(word) and len(set(cells)) == len(cells):
        return None
    telling = next(
        (c for c in cells if _TELLING_CELL.match(c) or plain(c) in _TELLING_WORDS or is_unit(c)), ""
    )
    if not telling and not _TELLING_HEADER.search(word):
        return None
    if re.search(r"decimal|^dp$|precision|komma", word) and column.numbers:
        meant = f"If 1 means that a raw 45 is 4.5: {column.option('implied_decimals')}."
    elif word in ("resolution", "auflosung", "lsb"):
        meant = f"If it is the value of one raw count: {column.option('scale')}."
    else:
        meant = f"If it is one of the keys in docs/how-to/signal-lists.md: {column.option('KEY')}."
    return (
        f'the column "{column.header}" is not understood, and "{(telling or cells[0])[:40]}" in it may '
        f"change how a value is read. {meant} "
        f"If it has no bearing on addresses and values: {column.option()}."
    )


def _size_in_bytes(columns: Sequence[Column]) -> None:
    """A bare "Size" counts bytes if it is sometimes 4, where no type has 64 bits."""
    types = {CHOICES["type"].get(plain(c), "") for each in columns if each.key == "type" for c in each.cells}
    if any(each.endswith("64") for each in types) or any(each.key == "bytes" for each in columns):
        return
    for column in columns:
        if column.word in ("size", "length", "lange") and not column.told and 4 in column.numbers:
            column.key = "bytes" if "float32" in types else column.key
