"""Units that devices and logs use, and the straight line that takes each to another of its kind."""

import unicodedata
from functools import cache

from kilnctl.vocabulary.errors import InputError, suggest

NM3_PER_KMOL = 22.414

# For each kind of quantity: a unit's (gain, shift) to the first unit of that kind.
_KINDS: tuple[dict[str, tuple[float, float]], ...] = (
    {
        "°C": (1, 0),
        "degC": (1, 0),
        "C": (1, 0),
        "K": (1.0, -273.15),
        "°F": (5 / 9, -160 / 9),
        "degF": (5 / 9, -160 / 9),
        "F": (5 / 9, -160 / 9),
    },
    {"Pa": (1.0, 0.0), "hPa": (100, 0), "mbar": (100, 0), "kPa": (1e3, 0), "bar": (1e5, 0), "barg": (1e5, 0)}
    | {"MPa": (1e6, 0.0), "psi": (6894.757, 0.0), "mmH2O": (9.80665, 0.0), "inH2O": (249.0889, 0.0)}
    | {"mmHg": (133.322387, 0.0), "inHg": (3386.389, 0.0), "atm": (101_325.0, 0.0), "daPa": (10.0, 0.0)},
    dict.fromkeys(("%", "% dry", "vol%", "%vol", "percent"), (1.0, 0.0))
    | dict.fromkeys(("Vol-%", "Vol.-%", "Vol.%", "% vol.", "%obj", "% obj."), (1.0, 0.0)),
    {"Nm³/h": (1, 0), "Nm³/h wet": (1, 0), "Nm³/min": (60, 0), "Nm³/s": (3600, 0), "kNm³/h": (1e3, 0)},
    {"mg/Nm³": (1, 0), "mg/Nm³ dry": (1, 0), "mg/m³": (1, 0), "µg/Nm³": (1e-3, 0), "g/Nm³": (1e3, 0)},
    {"kg/h": (1, 0), "kg/min": (60, 0), "kg/s": (3600, 0), "t/h": (1e3, 0), "lb/h": (0.45359237, 0)},
    {"kg": (1, 0), "t": (1e3, 0), "lb": (0.45359237, 0)},
    {"kWh": (1, 0), "Wh": (1e-3, 0), "MWh": (1e3, 0), "MJ": (1 / 3.6, 0), "GJ": (1e3 / 3.6, 0)},
    {"kW": (1, 0), "W": (1e-3, 0), "MW": (1e3, 0)},
    {"m³": (1, 0), "l": (1e-3, 0)},
    {
        "m³/h": (1, 0),
        "m³/min": (60, 0),
        "m³/s": (3600, 0),
        "l/h": (1e-3, 0),
        "l/min": (0.06, 0),
        "l/s": (3.6, 0),
    },
    {"m/s": (1, 0), "ft/s": (0.3048, 0), "ft/min": (0.00508, 0)},
    {"Nm³": (1, 0), "kNm³": (1e3, 0)},
    {"s": (1, 0), "ms": (1e-3, 0), "min": (60, 0), "h": (3600, 0)},
)
# Other spellings, as `_plain` leaves them.
_SPELLINGS = {
    other: unit
    for unit, others in {
        "°c": "oc deg.c degreesc celsius st.c stc gradc",
        "°f": "of deg.f degreesf fahrenheit",
        "k": "kelvin °k degk",
        "mmhg": "torr",
        "mmh2o": "mmwc mmws mmwg",
        "inh2o": "inwc inwg",
        "%": "pct %v/v",
        "ppm": "ppmv ppmvd vpm",
        "mg/nm3": "mg/m3n mg/m3(n) mg/m3u mg/um3 mg/mn3 mg/nm^3 mg/m^3 mgm-3",
        "μg/nm3": "μg/m3 ug/m3 ug/nm3",
        "nm3/h": "m3n/h nm3/hr nm^3/h m3u/h",
        "kg/h": "kg/hr",
        "m3/h": "m3/hr m^3/h am3/h",
        "l": "litre litres liter liters dm3",
        "l/h": "l/hr litres/h liters/h dm3/h",
    }.items()
    for other in others.split()
}


def is_unit(text: str) -> bool:
    """Whether it is a unit of any kind that is known here."""
    return _plain(text) in _every_unit()


@cache
def _every_unit() -> frozenset[str]:
    return frozenset(_plain(name) for kind in (*_KINDS, ("ppm", "ppb")) for name in kind)


def _plain(unit: str) -> str:
    """Spelling aside: m³ and m3, upper and lower case, spaces, and the look-alikes of the degree sign."""
    plain = (
        unicodedata.normalize("NFKC", unit.replace("º", "°").replace("˚", "°")).casefold().replace(" ", "")
    )
    return _SPELLINGS.get(plain, plain)


def conversion(unit: str, to: str, molar_mass: float | None = None) -> tuple[float, float]:
    """The (gain, shift) for which value · gain + shift turns `unit` into `to`.

    With a `molar_mass` in kg/kmol, ppm converts to mg/Nm³.
    """
    if _plain(unit) == _plain(to):
        return 1.0, 0.0
    kind = next((dict(kind) for kind in _KINDS if to in kind), {to: (1.0, 0.0)})
    if molar_mass and "mg/Nm³" in kind:
        kind["ppm"] = (molar_mass / NM3_PER_KMOL, 0.0)
        kind["ppb"] = (molar_mass / NM3_PER_KMOL / 1000, 0.0)
    for name, (gain, shift) in kind.items():
        if _plain(name) == _plain(unit):
            to_gain, to_shift = kind[to]
            return gain / to_gain, (shift - to_shift) / to_gain
    if not to:
        raise InputError(f'the unit "{unit[:40]}" does not fit: this signal has no unit.')
    raise InputError(
        f'the unit "{unit[:40]}" does not fit a signal in {to}.'
        + (suggest(unit, kind) or f" Use one of: {', '.join(kind)}.")
    )
