"""Words and units for the keys of a study. Those of result columns are in study/tables/columns/."""

import re

ABBREVIATIONS = {
    "PLL": "potential loss of life: the expected number of deaths a year",
    "IRPA": "individual risk per annum: one person's chance of death in a year",
    "LSHIR": "location-specific hydrocarbon individual risk: that chance for someone stationed in an area",
    "FAR": "fatal accident rate: deaths per 100 million hours on board",
    "ICAF": "implied cost of averting a fatality: a measure's cost for each death that it averts",
    "F-N": "the frequency F of accidents with N deaths or more",
    "T1, T2, T3": "the periods before, during and after the muster",
}
# The longer ending comes before any that it ends with.
_UNITS = {
    "_kg_m2_s": "kg/m²/s", "_kw_m2": "kW/m²", "_kg_m3": "kg/m³", "_per_m2": "per m²", "_mj_kg": "MJ/kg",
    "_g_mol": "g/mol", "_per_year": "per year", "_kg_s": "kg/s", "_m_s": "m/s", "_m2": "m²", "_m3": "m³",
    "_mm": "mm", "_bara": "bar absolute", "_bar": "bar", "_kg": "kg", "_ppm": "ppm", "_pct": "%",
    "_deg": "degrees", "_c": "°C", "_m": "m", "_s": "s",
}  # fmt: skip
_WORDS = {"h2s": "H₂S", "co2": "CO₂", "co": "CO", "fed": "smoke dose", "sd": "standard deviation"}
_WORDS |= {name.lower(): name for name in ABBREVIATIONS}
_LABELS = {"manning": "Manning, persons"}


def _split(name: str) -> tuple[str, str]:
    ending = next((ending for ending in _UNITS if name.endswith(ending)), "")
    words = " ".join(_WORDS.get(word, word) for word in name.removesuffix(ending).split("_"))
    return words, _UNITS.get(ending, "")


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]


def label(name: str) -> str:
    """For one key of the study."""
    if name in _LABELS:
        return _LABELS[name]
    return capital(", ".join(filter(None, _split(name))))


def input_label(name: str) -> str:
    """For an uncertain input such as `streams.HP.pressure_bara`. The user's tag is kept as it is."""
    if "." not in name:
        return label(name)
    table, _, rest = name.partition(".")
    if shares := re.fullmatch(r"(gas|liquid)_shares\.(\w+)", rest):
        return f"Share of {shares[2]} fires in {shares[1]} leaks"
    found = re.fullmatch(r"(?:(.*)\.)?(\w+)(?:\[(\d+)\])?", rest)
    if not found:
        return name
    owner, key, index = found.groups()
    words, unit = _split(key)
    words = {"hole sizes": "hole size", "frequencies": "leak frequency"}.get(words, words)
    if index:
        words += f" of band {index}" if key.startswith(("hole_", "frequencies_")) else f" {index}"
    if owner:
        words += f" of {_split(owner)[0]}" if table == "risk" else f" of {owner}"
    return capital(", ".join(filter(None, (words, unit))))
