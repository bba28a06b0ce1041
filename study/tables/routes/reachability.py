"""Whether everyone has a way to a station, and where the model is broken if not."""

import math
from collections.abc import Sequence

import numpy as np
import pandas as pd

from ....agents.choice.escape_routes import Routes
from ....agents.walker import Walker
from ....core.arrays import Floats
from ....core.text import point_text
from ...site.floor_account import CUT_OFF, REACHABLE, STATES
from ...site.installation import Installation
from ...storage.results import Results
from .hurdles import hurdles_on

# An area's shape may take in a sliver of the room behind its wall.
_SLIVER_M2 = 1.0
_MOST_EXPLAINED = 30
_NOT_EXPLAINED = "not looked for", "Mend the larger parts first, and check again."
_IF_UNUSED = "If nobody goes there, put it in [[ignored_floor]], or name its part in geometry.not_floor."


def _floor_m2(installation: Installation) -> Floats:
    """By place, with floor in no place last, and by state."""
    site = installation.site
    table = np.zeros((len(site.places), len(STATES)))
    np.add.at(
        table, (site.place_of, installation.floor_account.states), installation.floor.navmesh.polygons["area"]
    )
    return table


def cut_off_floor(installation: Installation) -> dict[str, float]:
    """People are placed only where there is a route, which would hide a deck whose stair is missing."""
    return {
        area.tag: float(floor_m2[CUT_OFF])
        for area, floor_m2 in zip(installation.study.areas, _floor_m2(installation), strict=False)
        if floor_m2[REACHABLE] and floor_m2[CUT_OFF] >= _SLIVER_M2
    }


def floor_warnings(installation: Installation) -> list[str]:
    """What `check` calls faults, for the commands that go on in spite of them."""
    return [
        *(
            f"{floor_m2:.0f} m2 of floor in {tag} has no route to a station, and nobody is placed there. "
            "`musterline check` shows where."
            for tag, floor_m2 in cut_off_floor(installation).items()
        ),
        *installation.impassable_doors,
    ]


def doubts_about_floor(installation: Installation) -> list[str]:
    """A room that is drawn as one closed box cannot be told from a tank."""
    inside = STATES.index("inside equipment")
    return [
        f"{floor_m2[inside]:.0f} m2 of floor in {area.tag} is inside a closed solid, and is ignored. That is "
        "more than its reachable floor. If it is a room, give it a doorway."
        for area, floor_m2 in zip(installation.study.areas, _floor_m2(installation), strict=False)
        if floor_m2[inside] > floor_m2[REACHABLE] > 0
    ]


def check_layout(installation: Installation, walkers: Sequence[Walker]) -> Results:
    site, floor_m2 = installation.site, _floor_m2(installation)
    lost = [(number, one) for number, one in enumerate(walkers, start=1) if not site.connected[one.polygon]]
    disconnected, reasons = _disconnected(installation, [walker.polygon for _, walker in lost])
    routes, partly, rows, faults = Routes(site, []), cut_off_floor(installation), [], []

    def why(polygons: Sequence[int]) -> str:
        return " ".join(
            list(dict.fromkeys(reasons[one] for one in sorted(polygons, key=order.__getitem__)))[:3]
        )

    order = {polygon: rank for rank, polygon in enumerate(reasons)}
    for number, area in enumerate(installation.study.areas):
        route, own = installation.workplaces.primary_route(routes, area.tag), floor_m2[number]
        station = site.places[site.place_of[route.goal_polygon]] if route else ""
        lengths = (route.length_m, route.time_s) if route else (math.nan, math.nan)
        hurdles = hurdles_on(installation, route) if route else ""
        rows.append((area.tag, *own[:2], station, *lengths, own[2:].sum(), hurdles))
        causes = why([one for one in reasons if site.place_of[one] == number])
        if route is None:
            faults.append(f"Area {area.tag} has no route to any station. {causes}".strip())
        elif not any(one.tag == station for one in site.choices()[0]) and station != area.station:
            faults.append(
                f"Area {area.tag} has no route to a {site.choices()[0][0].role} station, only to {station}."
            )
        if area.tag in partly:
            faults.append(f"{own[CUT_OFF]:.0f} m2 of floor in {area.tag} has no route. {causes} {_IF_UNUSED}")
    for number, walker in lost[:10]:
        cause = reasons.get(walker.polygon, "")
        faults.append(
            f"Person {number} in {walker.origin} at {point_text(walker.at)} has no route to any station."
            + (f" {cause}" if cause and not any(cause in fault for fault in faults) else "")
        )
    faults += [f"{len(lost) - 10} more persons have no route."] * (len(lost) > 10)
    faults += installation.impassable_doors
    persons, seats = sum(one.weight for one in walkers), sum(one.capacity for one in site.stations)
    if persons > seats + 1e-9:
        faults.append(f"The stations hold {seats:g} persons, and {persons:g} are on board.")
    summary = {
        "faults": faults,
        "partly_cut_off": list(partly),
        "triangles": sum(len(part.triangles) for part in installation.structure.model.parts),
        "polygons": len(installation.floor.navmesh),
        "connected_floor_m2": round(float(floor_m2[:, REACHABLE].sum()), 1),
        "cut_off_floor_m2": round(float(floor_m2[:, CUT_OFF].sum()), 1),
        "ignored_floor_m2": round(float(floor_m2[:, 2:].sum()), 1),
        "persons_on_board": round(persons, 9),
        "warnings": [],
    }
    columns = "area floor_m2 cut_off_m2 station farthest_m farthest_s ignored_m2 hurdles"
    account = [
        (
            site.places[place],
            STATES[state] if state <= CUT_OFF else "ignored",
            STATES[state] * (state > CUT_OFF),
            size,
        )
        for (place, state), size in np.ndenumerate(floor_m2)
        if size >= 0.005
    ]
    tables = {
        "reachability": pd.DataFrame(rows, columns=columns.split()),
        "floor": pd.DataFrame(account, columns=["area", "state", "reason", "floor_m2"]),
        "disconnected": disconnected,
    }
    return Results(summary, {name: table.round(2) for name, table in tables.items()})


def _disconnected(installation: Installation, occupied: list[int]) -> tuple[pd.DataFrame, dict[int, str]]:
    """The table of cut-off floor, and for each of its polygons a text with the cause and the mend."""
    site, account, areas = (
        installation.site,
        installation.floor_account,
        installation.floor.navmesh.polygons["area"],
    )
    listed = installation.floor_account.cut_off.copy()
    listed[occupied] = True
    wanted = listed & (site.place_of < len(installation.study.places))
    wanted[occupied] = True
    islands = [island for island in account.islands if listed[island.polygons].any()]
    rows, reasons = [], dict[int, str]()
    for rank, island in enumerate(sorted(islands, key=lambda one: not wanted[one.polygons].any())):
        cause, mend, at = (
            account.why_cut_off(island) if rank < _MOST_EXPLAINED else (*_NOT_EXPLAINED, island.near)
        )
        if rank < _MOST_EXPLAINED:
            reasons |= dict.fromkeys(island.polygons.tolist(), f"The cause is {cause}. {mend}")
        place = site.places[int(np.bincount(site.place_of[island.polygons], areas[island.polygons]).argmax())]
        gap_m = math.dist(island.near, island.far)
        rows.append((island.area_m2, place, gap_m, *island.near, *island.far, cause, mend, *at))
    columns = "floor_m2 area gap_m x y z to_x to_y to_z cause mend cause_x cause_y cause_z"
    return pd.DataFrame(rows, columns=columns.split()), reasons
