"""The units that a table may use, and how each converts to the unit of a key."""

import re
import unicodedata
from typing import NamedTuple

from ....engine.physics.constants import AMBIENT_PA, ZERO_CELSIUS_K


class Unit(NamedTuple):
    factor: float = 1.0
    offset: float = 0.0

    def convert(self, number: float) -> float:
        if self == (1.0, 0.0):
            return number
        # Rounded so that 2 inch is 50.8 mm exactly, and 288.15 K is 15 degrees.
        return float(f"{number * self.factor + self.offset:.13g}")


def _scaled(spellings: dict[str, float], by: float = 1.0) -> dict[str, Unit]:
    return {name: Unit(factor * by) for names, factor in spellings.items() for name in names.split()}


_BAR = {
    "bar": 1.0,
    "mbar": 1e-3,
    "psi": 0.06894757293168361,
    "kpa": 0.01,
    "mpa": 10.0,
    "pa": 1e-5,
    "kg_cm2": 0.980665,
}
_METRES = {
    "m metre metres meter meters": 1.0,
    "cm": 0.01,
    "mm millimetre millimetres millimeter millimeters dn": 0.001,
    "in inch inches nps": 0.0254,
    "ft foot feet": 0.3048,
}
_SECONDS = {
    "s sec secs second seconds mm_ss m_ss min_sec hh_mm_ss h_mm_ss": 1.0,
    "min mins minute minutes": 60.0,
    "h hr hrs hour hours": 3600.0,
}
_YEAR = " ".join(
    per + year
    for per in ("", "per_", "1_", "leaks_", "events_")
    for year in ("year", "yr", "y", "a", "annum")
)
_FRACTIONS = {
    "fraction frac mol_mol mole_fraction kg_kg": 1.0,
    "pct percent vol_pct pct_vol mol_pct mole_pct wt_pct": 0.01,
}
# A key's kind is the longest of these that its name ends with. The last four are of keys with no unit.
UNITS: dict[str, dict[str, Unit]] = {
    "bara": {
        unit + joint + datum: Unit(bar, AMBIENT_PA / 1e5 if datum[0] == "g" else 0.0)
        for unit, bar in _BAR.items()
        for joint in ("", "_")
        for datum in ("a", "abs", "absolute", "g", "gauge")
    }
    | {"atm": Unit(AMBIENT_PA / 1e5)},
    "bar": {unit + datum: Unit(bar) for unit, bar in _BAR.items() for datum in ("", "g", "_g")},
    "c": {
        prefix + name: unit
        for prefix in ("", "deg", "deg_", "degrees_")
        for names, unit in {
            "c celsius": Unit(),
            "k kelvin": Unit(1.0, -ZERO_CELSIUS_K),
            "f fahrenheit": Unit(5 / 9, -160 / 9),
        }.items()
        for name in names.split()
    },
    "kg_m3": _scaled({"kg_m3": 1.0, "g_cm3 g_cc g_ml kg_l t_m3": 1000.0, "lb_ft3": 16.018463373960138}),
    "g_mol": _scaled(
        {
            "g_mol g_mole g_gmol g_gmole kg_kmol kg_kmole kg_kgmol kg_kgmole lb_lbmol lb_lbmole": 1.0,
            "kg_mol": 1000.0,
        }
    ),
    "mj_kg": _scaled({"mj_kg": 1.0, "kj_kg": 1e-3, "j_kg": 1e-6, "btu_lb": 0.002326}),
    "per_year": _scaled({f"{_YEAR} yr_1 year_1": 1.0}),
    "hours_per_year": _scaled({"hours_per_year h_yr h_year hr_yr hours_year hours_yr h_y": 1.0}),
    "per_hour": _scaled({"per_hour 1_h h hr 1_hr ach": 1.0}),
    "per_m2": _scaled({"per_m2 1_m2 m2": 1.0}),
    "persons_s": _scaled({"persons_s p_s": 1.0, "persons_min p_min": 1 / 60}),
    "kg_s": _scaled(
        {
            "kg_s": 1.0,
            "kg_min": 1 / 60,
            "kg_h kg_hr": 1 / 3600,
            "t_h tonne_h": 1 / 3.6,
            "lb_h lb_hr": 0.45359237 / 3600,
        }
    ),
    "m_s": _scaled(
        {"m_s": 1.0, "km_h": 1 / 3.6, "kn kt knots": 1852 / 3600, "ft_s": 0.3048, "m_min": 1 / 60}
    ),
    "ppm": _scaled(
        {
            "ppm ppmv ppm_v ppm_mol ppm_vol": 1.0,
            "fraction mole_fraction mol_mol": 1e6,
            "pct vol_pct mol_pct mole_pct": 1e4,
        }
    ),
    "deg": _scaled({"deg degrees": 1.0}),
    "mm": _scaled(_METRES, 1000),
    "m": _scaled(_METRES),
    "m2": _scaled({"m2": 1.0, "ft2": 0.3048**2}),
    "m3": _scaled({"m3": 1.0, "ft3": 0.3048**3}),
    "kg": _scaled({"kg": 1.0, "t te tonne tonnes": 1000.0, "lb lbs": 0.45359237}),
    "s": _scaled(_SECONDS),
    "share": _scaled(_FRACTIONS),
    "number": _scaled({"no nos number pcs off each persons person people pers pob": 1.0}),
    "count": _scaled({"no nos number pcs off each m metres meters": 1.0}),
    "": {},
}
ALL_UNITS = {name for units in UNITS.values() for name in units}
_UNITLESS = ("share", "number", "count", "")
_POINTS = ("at", "min", "max", "top", "bottom", "polygon", "z_min", "z_max", "intakes")
_SHARE = re.compile(
    r".*(fraction|share|flammable_limit|failure|probability|blockage_ratio|confinement_factor)"
)
_NUMBERS = ("manning", "day", "night", "capacity", "seats", "crew")


def normalise(text: str) -> str:
    """Lower case, with one underscore between words. Signs that are units become words."""
    plain = re.sub("[\N{MASCULINE ORDINAL INDICATOR}]", " ", text).replace("\u2033", '"')
    plain = unicodedata.normalize("NFKC", plain).casefold().replace("^", "").replace("%", " pct ")
    plain = re.sub("\"|''|[\u2033\u201d]", " in ", plain.replace("\N{PER MILLE SIGN}", " permille "))
    return "_".join(re.findall(r"[^\W_]+", re.sub("['\u2032]", " ft ", plain)))


def kind_of(key: str) -> str:
    ending = max(
        (one for one in UNITS if one not in _UNITLESS and key.endswith(f"_{one}")), key=len, default=""
    )
    if key == "count":
        return key
    if ending or key in _POINTS:
        return ending or "m"
    return "share" if _SHARE.fullmatch(key) else "number" if key in _NUMBERS else ""


def stem_of(key: str) -> str:
    """The key without its unit."""
    return key.removesuffix(f"_{kind_of(key)}") if kind_of(key) not in _UNITLESS else key


def unit_of(kind: str, written: str) -> Unit:
    """Raises ValueError with the reason, if `written` is no unit of that kind."""
    name = normalise(written)
    if name in UNITS[kind]:
        return UNITS[kind][name]
    if kind == "bara" and name in _BAR:
        raise ValueError(f"'{written}' does not say gauge or absolute. Write barg, bara, psig or psia")
    usual = list({unit: name for name, unit in reversed(UNITS[kind].items())}.values())[::-1]
    mend = (
        f"Use one of: {', '.join(usual[:6]).replace('_', '/').replace('pct', '%')}"
        if usual
        else "It takes none"
    )
    raise ValueError(f"the unit '{written}' is not understood here. {mend}")
