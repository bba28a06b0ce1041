"""Speed against density in a 1.8 m corridor, and IMO's test 12."""

from collections.abc import Iterator
from functools import cache

from .checks import Check, near, within
from .rooms import region, study_of, walled

# Forschungszentrum Juelich's pedestrian data archive, evaluated with PedPy (second-hand).
_MEASURED_M_S = {0.50: 1.34, 0.67: 1.34, 1.14: 1.20, 1.56: 0.99, 2.06: 0.66, 2.46: 0.43, 3.06: 0.34}
_WIDTH_M, _FILLED_M = 1.8, 80.0
# The crowd has settled by then, and neither of its ends has yet reached the measured stretch.
_MEASURED_X_M, _MEASURED_S = (25.0, 55.0), (6.0, 16.0)


@cache
def _walk(density: float) -> tuple[float, float]:
    """The density and the mean speed along the corridor, in the measured stretch."""
    with study_of(
        walled((0, 0, _FILLED_M + 22, _WIDTH_M)),
        people=[region((0, 0, _FILLED_M, _WIDTH_M), count=round(density * _WIDTH_M * _FILLED_M))],
        muster_stations=[region((_FILLED_M + 20, 0, _FILLED_M + 22, _WIDTH_M), tag="end")],
        muster={"time_limit_s": _MEASURED_S[1] + 1},
    ) as study:
        track = study.muster().trajectories
    moved = track.groupby("person")[["x", "time_s"]].diff()
    seen = track["x"].between(*_MEASURED_X_M) & track["time_s"].between(*_MEASURED_S)
    area_m2 = _WIDTH_M * (_MEASURED_X_M[1] - _MEASURED_X_M[0])
    speeds = (moved["x"] / moved["time_s"])[seen]
    return float(seen.sum() / track["frame"][seen].nunique() / area_m2), float(speeds.mean())


def falling_flow_check() -> Check:
    flows = [density * speed for density, speed in map(_walk, _MEASURED_M_S)]
    return within("12. Corridor flow at 3.06 persons/m2, over its peak", 0, 0.9, flows[-1] / max(flows))


def corridor_checks() -> Iterator[Check]:
    for density, measured in _MEASURED_M_S.items():
        yield near(f"Speed at {density:.2f} persons/m2: m/s", measured, round(_walk(density)[1], 3), by=0.2)
