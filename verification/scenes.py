"""Small studies with one design accident, for the cases that are read through probes."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from ..core.arrays import Floats
from ..geometry.solids import box
from ..study.storage.results import Results
from .rooms import region, study_of

METHANE = {
    "tag": "fuel",
    "pressure_bara": 50,
    "temperature_c": 14.85,
    "molar_mass_g_mol": 16.043,
    "heat_capacity_ratio": 1.31,
}
DECK = box((0, 0, -0.2), (40, 20, 0))


def hollow(low: Sequence[float], high: Sequence[float], wall_m: float = 0.05) -> Floats:
    """A closed room whose inside runs from `low` to `high`."""
    walls = []
    for axis in range(3):
        for side in (low[axis] - wall_m, high[axis]):
            start, end = np.subtract(low, wall_m), np.add(high, wall_m)
            start[axis], end[axis] = side, side + wall_m
            walls.append(box(start, end))
    return np.concatenate(walls)


def accident_keys(
    leak: Mapping[str, Any],
    probes: Mapping[str, Sequence[float]] | None = None,
    stream: Mapping[str, Any] = METHANE,
    **keys: Any,
) -> dict[str, Any]:
    """A study on DECK, with a station at its east end and one design accident, which is tagged "it"."""
    phase = "liquid" if "liquid_density_kg_m3" in stream else "gas"
    section = {"tag": "leak", "area": "deck", "stream": "fuel", "phase": phase, "inventory": "vessel"}
    return {
        "areas": [{"tag": "deck", "min": [0, 0, 0], "max": [40, 20, 6]}],
        "muster_stations": [region((38, 0, 40, 20), tag="station")],
        "streams": [stream],
        "sections": [{**section, "frequencies_per_year": [5e-3, 6e-4, 1e-4]}],
        "inventories": [{"tag": "vessel", f"{phase}_kg": 2000}],
        "design_accidents": [{"tag": "it", "section": "leak", "duration_s": 120, **leak}],
        "probes": [{"tag": tag, "at": list(at)} for tag, at in (probes or {}).items()],
        **keys,
    }


def play(triangles: Floats, *arguments: Any, **keys: Any) -> Results:
    """Play the accident that `accident_keys` describes."""
    with study_of(triangles, **accident_keys(*arguments, **keys)) as study:
        return study.design_accident("it")


def readings(results: Results, column: str) -> Any:
    """A row for each second, and a column for each probe."""
    return results.probes.pivot_table(values=column, index="time_s", columns="probe", sort=False)
