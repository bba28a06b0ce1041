"""Give a number with the unit or the time that its cell's format shows."""

import math
import operator
import re
from datetime import datetime, timedelta
from functools import lru_cache

# The formats that Excel knows by number alone, where they show more than the number (ECMA-376, 18.8.30).
BUILT_IN = (
    dict.fromkeys((*range(14, 18), 22, *range(27, 37), *range(50, 59)), "yyyy-mm-dd")
    | dict.fromkeys((9, 10), "0%")
    | dict.fromkeys((18, 20, 32), "h:mm")
    | dict.fromkeys((19, 21, 33), "h:mm:ss")
    | {45: "mm:ss", 46: "[h]:mm:ss", 47: "mm:ss.0"}
)
_TOKEN = re.compile(r'"[^"]*"|[\\_*].|\[[^\]]*\]|General|AM/PM|A/P|E[-+]|.', re.IGNORECASE | re.DOTALL)
_CONDITION = re.compile(r"\[(<=|>=|<>|<|>|=)\s*(-?\d+\.?\d*)\]")
_HOLDS = {
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
    "=": operator.eq,
    "<>": operator.ne,
}
_DIGITS = ("0", "#", "?", "general")
_UNIT = re.compile("[^\\W_]|[%°\"'\u2030\u2032\u2033\u201d]")
DAY_0 = datetime(1899, 12, 30)


def as_shown(number: float, code: str) -> tuple[float | str, str]:
    """The cell with all its digits, and a doubt if the user may have meant something else."""
    if not math.isfinite(number):
        return number, ""
    # A currency's brackets can hold any unit.
    tokens = _section(number, re.sub(r"\[\$([^\]-]+)(-\w+)?\]", r'"\1"', code))
    bare = "".join(one for one in tokens if len(one) == 1 or re.fullmatch(r"(?i)\[[hms]+\]", one)).lower()
    digits = [k for k, one in enumerate(tokens) if one.lower() in _DIGITS]
    if not digits or re.search(r"s\]?[.,]0", bare):
        if re.search("[hs]|\\[m", bare) and not re.search("[dy]", bare):
            return _time(number, bare)
        return _date(number) if re.search("[dmy]", bare) else (number, "")
    first, last = digits[0], digits[-1]
    thousands = len(re.findall(r",(?=,*(?:\.|$))", "".join(tokens[first:last]))) * ("." in tokens[first:last])
    after = tokens[last + 1 :]
    while after and after[0] in (",", "."):
        thousands, after = thousands + (after[0] == ","), after[1:]
    before, unit = _literal(tokens[:first]).lstrip(), _literal(after).strip()
    value = number * 100 ** tokens.count("%") / 1000**thousands
    doubt = f"holds {number:.15g}, but its format shows {value:.15g}" * bool(thousands)
    if any(one[0] in '"\\' and re.search(r"[\d.]", one) for one in tokens[first:last]):
        doubt = f"holds {number:.15g}, but its format shows other digits"
    if before or unit:
        text = f"{value:.15g}"
        if before and not unit and text.isdigit():
            text = text.zfill(tokens[first : last + 1].count("0"))
        # In text, 1.234 could be over a thousand.
        text += "0" * bool(re.fullmatch(r"-?[1-9]\d{0,2}\.\d{3}", text))
        text = f"{text}%" if "%" in (before, unit) and not (before and unit) else f"{before}{text} {unit}"
        return text.strip(), doubt and f"{doubt}. It is read as {text.strip()}. Use a plain format"
    return number, doubt and f"{doubt}. It is read as {number:.15g}. Use a plain format"


@lru_cache(maxsize=256)
def _sections(code: str) -> list[list[str]]:
    sections: list[list[str]] = [[]]
    for token in _TOKEN.findall(code):
        if token == ";":
            sections.append([])
        else:
            sections[-1].append(token)
    return sections[:3]


def _section(number: float, code: str) -> list[str]:
    """A format has parts for positive numbers, negative ones and zero, or for conditions of its own."""
    sections = _sections(code)
    conditions = [next(filter(None, map(_CONDITION.fullmatch, one)), None) for one in sections]
    if any(conditions):
        for section, condition in zip(sections, conditions, strict=True):
            if not condition or _HOLDS[condition[1]](number, float(condition[2])):
                return section
        return []
    index = 1 if number < 0 else 2 if number == 0 else 0
    return sections[index if index < len(sections) else 0]


def _literal(tokens: list[str]) -> str:
    """The text beside the digits. Padding, brackets, signs and currency symbols are no unit."""
    text = "".join(
        one[1:-1] if one[0] == '"' else one[-1] for one in tokens if one[0] not in "_*[" and one != "@"
    )
    return text if _UNIT.search(text) else ""


def _time(days: float, bare: str) -> tuple[str, str]:
    minutes, microseconds = divmod(round(abs(days) * 86_400e6), 60_000_000)
    hours, minutes = divmod(minutes, 60)
    seconds = f"{microseconds / 1e6:09.6f}".rstrip("0").rstrip(".")
    text = f"{'-' * (days < 0)}{hours}:{minutes:02}:{seconds}"
    hides_hours = hours >= 1 and not re.search(r"h|\[", bare)
    # Excel shows a typed 25:30 as 25:30:00.
    if (days and "s" not in bare) or hides_hours or (hours >= 24 and (not microseconds or "[" not in bare)):
        return text, (
            f"holds {hours} h {minutes} min {float(seconds):g} s, and is read so. A spreadsheet takes a "
            "typed 2:30 for hours and minutes. Type minutes and seconds as 0:02:30, or give seconds"
        )
    return text, ""


def _date(days: float) -> tuple[str, str]:
    day = (DAY_0 + timedelta(days=min(max(days, 0), 2_900_000))).date().isoformat()
    return day, (
        "is a date. A spreadsheet turns a typed 1-3 or 1.5 into one. "
        "Format the cell as text or as a number, and type it again"
    )
