"""The pieces that the sentences of the findings are made of."""

import json
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any, Literal

import pandas as pd

from ...study.inputs import INPUTS
from ...study.storage.results import Results, attachment
from ..tables import number

Tone = Literal["", "good", "unsure", "bad"]
Row = dict[Any, Any]


@dataclass(frozen=True)
class Line:
    text: str
    tone: Tone = ""
    detail: bool = False  # left out of the terminal, to keep it to a screenful


@dataclass(frozen=True)
class Finding:
    topic: str
    title: str
    lines: list[Line] = field(default_factory=list)


def record_of(results: Results) -> dict[str, Any]:
    record: dict[str, Any] = json.loads(attachment(results, INPUTS) or "{}")
    return record


def rows_of(results: Results, name: str) -> list[Row]:
    return results.tables.get(name, pd.DataFrame()).to_dict("records")


def listed(items: Iterable[object], most: int = 4) -> str:
    names = list(map(str, items))
    if len(names) > most + 1:
        names = [*names[:most], f"{len(names) - most} more"]
    return all_listed(names)


def all_listed(items: Iterable[str], last_joint: str = "and") -> str:
    names = list(items)
    return f" {last_joint} ".join(filter(None, (", ".join(names[:-1]), *names[-1:])))


def counted(count: float, one: str, many: str = "") -> str:
    text = f"{round(count, 2):,g}"
    return f"{text} {one if text == '1' else many or one + 's'}"


def persons(count: float) -> str:
    return counted(count, "person")


def rate(value: float) -> str:
    """Two digits, which is more than a risk is known to."""
    return f"{value:.1e}" if 0 < abs(value) < 0.1 else number(float(value))


def percent(share: float) -> str:
    return "under 1%" if 0 < share < 0.005 else "over 99%" if 0.995 <= share < 1 - 1e-9 else f"{share:.0%}"


def exact_percent(share: float) -> str:
    """For an input, which is not rounded."""
    return f"{100 * share:g}%"


def seconds(time_s: float) -> str:
    return f"{time_s:,.0f} s"


def named(study: dict[str, Any], tag: str) -> str:
    """An area's tag, after its name if it has one."""
    places = (*study.get("areas", ()), *study.get("muster_stations", ()))
    name = next((one.get("name") for one in places if one["tag"] == tag), "")
    return f"{name} ({tag})" if name and name != tag else tag


def shares(table: pd.DataFrame, by: str) -> dict[Any, float]:
    """Each group's share of the PLL, the largest first. Groups with none are left out."""
    sums = table.groupby(by, sort=False)["pll_per_year"].sum()
    return dict((sums[sums > 0] / sums.sum()).sort_values(ascending=False, kind="stable").items())


def leading(parts: dict[Any, float], most: int = 3) -> str:
    return all_listed(
        f"{name} with {percent(share)}" if str(name).endswith(")") else f"{name} ({percent(share)})"
        for name, share in list(parts.items())[:most]
    )
