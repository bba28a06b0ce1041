"""Whom each scenario delays, diverts or traps."""

import math
from collections.abc import Iterator
from typing import Any

import pandas as pd

from ...storage.results import Results

TRAPPED, TO_SEA, DIVERTED, DELAYED = "trapped", "to sea", "diverted", "delayed"
HARMS = (TRAPPED, TO_SEA, DIVERTED, DELAYED)  # the worst first
# In a crowd, a change to one person shifts the others by a step or two.
NOTICED_S = 1.0
# With another manning, people also start on other spots.
NOTICED_BY_AREA_S = 5.0
_COLUMNS = (
    "scenario person origin persons effect matched_by person_before station_before station_after "
    "muster_before_s muster_after_s delay_s distance_added_m start_moved_m"
)


def scenario_effects(base: Results) -> pd.DataFrame:
    """A row for each person of each scenario. It needs only `people`, so older folders can have it too."""
    rows = [(tag, *row) for tag, one in base.scenarios.items() for row in _compared(base.people, one.people)]
    table = pd.DataFrame(rows, columns=_COLUMNS.split())
    return table.round({"delay_s": 6, "distance_added_m": 6, "start_moved_m": 6})


def _compared(before: pd.DataFrame, after: pd.DataFrame) -> Iterator[tuple[object, ...]]:
    same_people = all(before[name].tolist() == after[name].tolist() for name in ("origin", "weight"))
    earlier, later = (table.fillna({"station": ""}).to_dict("records") for table in (before, after))
    # With another manning, each is compared with the last from their area to reach the same station.
    last: dict[tuple[str, str | None], dict[Any, Any]] = {}
    for one in sorted(earlier, key=lambda one: one["muster_s"] if _arrives(one) else -1.0):
        last[one["origin"], one["station"]] = last[one["origin"], None] = one
    for row, now in enumerate(later):
        origin = now["origin"]
        was = earlier[row] if same_people else last.get((origin, now["station"]), last.get((origin, None)))
        known = was or {"person": math.nan, "station": "", "muster_s": math.nan, "distance_m": math.nan}
        effect = _effect(was, now, same_people=same_people)
        # A walk to another station, or one that never ends, is no saving of time.
        alike = was is not None and _arrives(was) and _arrives(now) and was["station"] == now["station"]
        yield (
            now["person"],
            origin,
            now["weight"],
            effect,
            "person" if same_people else "area",
            known["person"],
            known["station"],
            now["station"] if _arrives(now) else "",
            known["muster_s"],
            now["muster_s"],
            now["muster_s"] - known["muster_s"] if alike else math.nan,
            now["distance_m"] - known["distance_m"] if alike else math.nan,
            # An area's farthest spot, where its people start, can move with a blockage.
            math.dist(_start(was), _start(now)) if was else math.nan,
        )


def _start(person: dict[Any, Any]) -> list[float]:
    return [person[f"start_{axis}"] for axis in "xyz"]


def _arrives(person: dict[Any, Any]) -> bool:
    return person["outcome"] in ("mustered", "sea")


def _effect(was: dict[Any, Any] | None, now: dict[Any, Any], *, same_people: bool) -> str:
    if not _arrives(now):
        return TRAPPED
    if now["outcome"] == "sea" and (was is None or was["outcome"] != "sea"):
        return TO_SEA
    if was is None:
        return "not in the base"
    if not _arrives(was):
        return "freed"
    if was["station"] != now["station"]:
        return DIVERTED
    delay_s = now["muster_s"] - was["muster_s"]
    if delay_s > (NOTICED_S if same_people else NOTICED_BY_AREA_S):
        return DELAYED
    return "not later" if not same_people else "earlier" if delay_s < -NOTICED_S else "unchanged"
