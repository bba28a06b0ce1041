"""Where the escape routes break the study's rules."""

import math
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from ....agents.choice.escape_routes import Routes
from ....core.arrays import Floats
from ....geometry.routing.network import Route
from ....geometry.routing.stretcher import stretcher_stops
from ....geometry.sight import Sight, free_shares
from ...site.installation import Installation
from ...storage.results import Results

_COLUMNS = ["rule", "passage", "x", "y", "z", "found_m", "required_m", "routes_from"]
# The navmesh gives widths to about this.
_EXACT_TO_M = 0.02
_SAMPLE_M, _KNEE_M = 0.05, 0.6
_DOORWAY_M = 1.0
_SAME_PLACE_M = 2.0
_Breach = tuple[str, str, float, float, float, float, float, str]


def breach_table(
    installation: Installation,
    routes: Routes,
    names: pd.DataFrame,
    walked: Sequence[tuple[str, Route]],
    results: Results,
) -> pd.DataFrame:
    """`walked` holds each route with the area that it starts in. `results` has the routes and dead ends."""
    rules = installation.study.escape_rules
    rows = [*_too_narrow(installation, routes, names, walked), *_too_low(installation, names, walked)]
    rows += _too_tight(installation, walked)
    for end in results.tables["dead_ends"].to_dict("records"):
        if end["depth_m"] > rules.dead_end_m:
            rows.append(
                (
                    "dead end",
                    end["passage"],
                    end["x"],
                    end["y"],
                    end["z"],
                    end["depth_m"],
                    rules.dead_end_m,
                    "",
                )
            )
    starts = {area: route.points[0] for area, route in reversed(walked)}
    for one in (
        results.tables["routes"].drop_duplicates("area").to_dict("records") if rules.two_ways_out else ()
    ):
        if not one["independent"]:
            x, y, z = starts.get(one["area"], [math.nan] * 3)
            rows.append(("two ways out", one["shared"], x, y, z, math.nan, math.nan, one["area"]))
    return pd.DataFrame(rows, columns=_COLUMNS).round(2)


def _too_narrow(
    installation: Installation, routes: Routes, names: pd.DataFrame, walked: Sequence[tuple[str, Route]]
) -> Iterator[_Breach]:
    rules, users = installation.study.escape_rules, dict[int, dict[str, None]]()
    narrowest: dict[int, int] = {}
    for area, route in walked:
        for one in routes.cross_sections(route):
            (passage,) = routes.passages({one})
            users.setdefault(passage, {})[area] = None
            narrowest[passage] = min(narrowest.get(passage, one), one, key=lambda k: routes.widths_m[k])
    for passage, one in sorted(narrowest.items()):
        least_m = rules.door_width_m if names["kind"][passage] == "door" else rules.width_m
        if routes.widths_m[one] < least_m - _EXACT_TO_M:
            x, y, z = routes.middles[one]
            yield (
                "width",
                names["passage"][passage],
                x,
                y,
                z,
                routes.widths_m[one],
                least_m,
                ", ".join(users[passage]),
            )


def _too_low(
    installation: Installation, names: pd.DataFrame, walked: Sequence[tuple[str, Route]]
) -> Iterator[_Breach]:
    rules, steel = installation.study.escape_rules, Sight(installation.structure.triangles).steel()
    doors = names[names["kind"] == "door"][["x", "y", "z"]].to_numpy(np.float64)
    highest_m = max(rules.headroom_m, rules.door_headroom_m, 2 * _KNEE_M)
    found: list[tuple[Floats, float, float, dict[str, None]]] = []
    for area, route in walked:
        legs = [leg for leg, under in zip(pairwise(route.points), route.polygons, strict=True) if under >= 0]
        feet = np.vstack(
            [route.points[:1], *(np.linspace(a, b, 2 + int(math.dist(a, b) / _SAMPLE_M)) for a, b in legs)]
        )
        rise = np.tile([0.0, 0.0, highest_m - _KNEE_M], (len(feet), 1))
        clear_m = _KNEE_M + free_shares(steel, 0.0, np.add(feet, [0, 0, _KNEE_M]), rise) * rise[:, 2]
        low = np.flatnonzero(clear_m < highest_m - _EXACT_TO_M)
        for row in low[np.argsort(clear_m[low], kind="stable")].tolist():
            in_door = np.linalg.norm(doors - feet[row], axis=1).min(initial=np.inf) < _DOORWAY_M
            least_m = rules.door_headroom_m if in_door else rules.headroom_m
            if clear_m[row] < least_m - _EXACT_TO_M:
                same = next((one for one in found if math.dist(one[0], feet[row]) < _SAME_PLACE_M), None)
                if same is None:
                    found.append(same := (feet[row], float(clear_m[row]), least_m, {}))
                same[3][area] = None
    for (x, y, z), found_m, least_m, areas in found:
        yield "headroom", "", x, y, z, found_m, least_m, ", ".join(areas)


def _too_tight(installation: Installation, walked: Sequence[tuple[str, Route]]) -> Iterator[_Breach]:
    rules, body_m = installation.study.escape_rules, 2 * installation.structure.body.radius_m
    inner_m = max(0.0, rules.stretcher_length_m - body_m), max(0.0, rules.stretcher_width_m - body_m)
    found: list[tuple[Floats, dict[str, None]]] = []
    for area, route in walked if rules.stretcher_length_m else ():
        for at in stretcher_stops(installation.site.network, route, inner_m):
            same = next((one for one in found if math.dist(one[0], at) < _SAME_PLACE_M), None)
            if same is None:
                found.append(same := (at, {}))
            same[1][area] = None
    for (x, y, z), areas in found:
        yield "stretcher", "", x, y, z, math.nan, rules.stretcher_length_m, ", ".join(areas)
