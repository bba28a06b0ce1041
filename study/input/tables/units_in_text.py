"""Find a unit or a factor in a title or note that disagrees with the columns of its table."""

import re
from collections.abc import Sequence

from .headers import Column
from .units import UNITS, normalise

_SCALE = re.compile(
    r"(?:[x\u00d7*]\s*|per |in )(?:1e[-+]?\d|10{2,}\b|1,000|thousand|million)"
    r"|\b10\s*(?:\^\s*-?\d|[-\u207b]\s*\S\b(?![-./]))"
    r"|(?<![\w.-])1?e-0?\d\b|\bin\s*%|[\[(]%[\])]",
    re.IGNORECASE,
)
_OTHER_TIME = re.compile(
    r"(?:\bper\s+|/\s*)(?:h|hrs?|hours?|days?|weeks?|months?)\b|\b(?:over|per|in) \d+ years|return period",
    re.IGNORECASE,
)
_SPELLINGS = {
    r"\b(?:sq\.?|square) ?(?:ft|feet)": "ft2",
    r"\b(?:cu\.?|cubic) ?(?:ft|feet)": "ft3",
    r"\b(T|temp\w*) in ([FK])\b": r"[\2]",
}


def clash_in(text: str, columns: Sequence[Column]) -> str:
    """What is wrong and how to mend it, or nothing."""
    fixed = [one for one in columns if one.unit is not None]
    for name in _units_named(text):
        units = [(one, UNITS[one.kind][name]) for one in fixed if name in UNITS[one.kind]]
        # A pressure that says neither gauge nor absolute can still have the wrong size.
        sizes = [(one, UNITS["bar"][name]) for one in fixed if one.kind == "bara" and name in UNITS["bar"]]
        if (units and all(unit != one.unit for one, unit in units)) or any(
            one.unit and unit.factor != one.unit.factor for one, unit in sizes
        ):
            key = (units or sizes)[0][0].key
            return (
                f"names the unit '{name}', but {key} is read in another. Put the unit in that column's header"
            )
    datum = re.search(r"(?i)\b(absolute|gauge)\b", text) if "press" in text.lower() else None
    for one in fixed if datum else ():
        if (
            datum
            and one.kind == "bara"
            and one.unit
            and bool(one.unit.offset) != (datum[1].lower() == "gauge")
        ):
            return f"says {datum[1]}, but the pressure's header does not. Mend the header"
    if any(one.kind == "per_year" for one in columns) and (_SCALE.search(text) or _OTHER_TIME.search(text)):
        return "seems to scale the frequencies. Write them in full and for one year, such as 5e-3"
    return ""


def _units_named(text: str) -> list[str]:
    """Those in brackets, those after "in" or "unit", and a text that is nothing but a unit."""
    for spelling, unit in _SPELLINGS.items():
        text = re.sub(spelling, unit, text, flags=re.IGNORECASE)
    after = re.findall(r"(?i)\b(?:in|units?|are)\b[\s:=]+(?:in )?((?:deg(?:rees)? )?[^\s,;.]+)", text)
    bracketed = re.findall(r"[\[(]([^\[\]()]+)[\])]", text)
    # One letter after "in" is more often the name of a place.
    names = [one for one in (*after, text) if len(normalise(one)) > 1 or one[:1] in '°%"']
    return [normalise(one) for one in (*names, *(one for one in bracketed if one.lower() not in ("a", "y")))]
