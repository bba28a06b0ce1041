"""The coamings, low beams and ship's stairs that routes pass."""

import math
from collections import Counter
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....core.arrays import Floats
from ....geometry.navmesh.body import HURDLES, STEEP
from ....geometry.routing.network import Route
from ...site.installation import Installation

_SAME_PLACE_M = 1.5


def _passed(installation: Installation, route: Route) -> list[tuple[str, Floats, float]]:
    """The kind and middle of each hurdle on a route, and the time spent on it."""
    gaits = np.where(route.polygons >= 0, installation.floor.navmesh.gait[route.polygons], 0)
    legs_m = np.linalg.norm(np.diff(route.points, axis=0), axis=1)
    legs_s = legs_m * installation.site.network.pace[route.polygons]
    found = []
    for gait, kind in HURDLES.items():
        legs = np.flatnonzero((gaits & gait > 0) & (legs_m > 0))
        apart_m = np.linalg.norm(route.points[legs[1:]] - route.points[legs[:-1] + 1], axis=1)
        for run in (
            np.split(legs, np.flatnonzero(apart_m > (1.0 if gait == STEEP else 0.3)) + 1) if len(legs) else ()
        ):
            middle = (route.points[run[0]] + route.points[run[-1] + 1]) / 2
            found.append((int(run[0]), kind, middle, float(legs_s[run].sum())))
    return [one[1:] for one in sorted(found, key=lambda one: one[0])]


def hurdles_on(installation: Installation, route: Route) -> str:
    counts = Counter(kind for kind, _, _ in _passed(installation, route))
    return "; ".join(f"{kind} ({count} times)" if count > 1 else kind for kind, count in counts.items())


def hurdle_table(installation: Installation, walked: Sequence[tuple[str, Route]]) -> pd.DataFrame:
    """`walked` holds each route with the area that it starts in."""
    found: list[tuple[str, Floats, float, dict[str, None]]] = []
    for area, route in walked:
        for kind, at, time_s in _passed(installation, route):
            same = next(
                (one for one in found if one[0] == kind and math.dist(one[1], at) < _SAME_PLACE_M), None
            )
            if same is None:
                found.append(same := (kind, at, time_s, {}))
            same[3][area] = None
    rows = [(kind, *at, time_s, ", ".join(areas)) for kind, at, time_s, areas in found]
    return pd.DataFrame(rows, columns=["hurdle", "x", "y", "z", "time_s", "routes_from"]).round(2)
