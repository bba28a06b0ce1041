"""The reference installation beside the thesis's Pathfinder results, to which it was laid out."""

from collections.abc import Iterator

from ..study.api import load_study
from ..study.examples import init_study
from .checks import Check, near
from .rooms import scratch

_DELAY_S = 120
_MUSTERED_S = {
    **{"AA": 165, "AH": 187, "AB": 229, "BUC": 245, "BUM": 264, "BUU": 291, "BPM": 262},
    **{"BPU": 289, "BR": 308, "BC": 348, "CC": 360, "CW": 373, "CR": 398},
}


def reference_checks() -> Iterator[Check]:
    with scratch() as folder:
        results = load_study(init_study(folder)).muster()
    walking_s = results.area_times.set_index("area")["walking_s"].round(1)
    for area, mustered_s in _MUSTERED_S.items():
        yield near(f"Last walk from {area}: seconds", mustered_s - _DELAY_S, walking_s[area], share=0.1, by=5)
    totals = results.manning.drop(columns=["start_s", "end_s"]).sum(axis=1)
    yield near(
        "The matrix's row that is farthest from 40 persons",
        40,
        max(totals, key=lambda total: abs(total - 40)),
        by=1e-9,
    )
