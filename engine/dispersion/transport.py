"""The kernel that carries gas or smoke from cell to cell for one step, with its mass conserved.

For each cell, V dC/dt = inflow - outflow + mixing + source, with upwind flows and an implicit step. Only the
cells that the gas has reached are solved. They are kept in the order in which it reached them.
"""

import math
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Floats, Ints, Records
from ...core.kernels import inner_kernel, kernel
from ...core.triples import Triple
from ...geometry.air.cells import OUTSIDE
from ..physics.constants import GRAVITY_M_S2

# A face as one of its two cells sees it. `outward` is 1 if the face's own direction leads out of the cell.
# `rise` is 1 if the other cell is above, -1 if it is below, and 0 beside.
LINK = np.dtype(
    [("other", "i4"), ("face", "i4")] + [(name, "f4") for name in ("outward", "rise", "area_m2", "length_m")]
)
# A link of a reached cell, in this accident's wind. All are in m3/s but `stirred_m`.
FLOW = np.dtype(
    [("other", "i4")] + [(name, "f4") for name in ("inflow", "outflow", "mixing", "stirred_m", "swap")]
)
# A cell that the gas has reached. Its rows of FLOW run from `first` to `end`. Once it holds more than
# `faintest`, in kg/m3, it `spreads`: its neighbours are reached too.
REACHED = np.dtype(
    [(name, "i4") for name in ("cell", "first", "end", "spreads")]
    + [(name, "f8") for name in ("mass_kg", "volume_m3", "fan_m3_s", "faintest")]
)
# The entries of `Spread.counts`.
CELLS_IN_USE, FLOWS_IN_USE = range(2)
_NOT_REACHED = -1
_NO_CLOUD = -1
_UPWARD_AXIS = 2
_MOST_SWEEPS = 12
# Sweeps end when no cell changes by this share. Changes in cells with less than some times the faintest
# concentration count for less.
_SETTLED_SHARE = 0.015
_FAINT_TIMES = 5
# Air of another density slides past its neighbour at this share of sqrt(g' length). Assumed.
_GRAVITY_CURRENT = 0.25
# Gas or smoke takes at most this share off the air's density. Assumed.
_MOST_LIGHTNESS = 0.6
# Gas builds up where the air is still, so there it is followed down to this share of the usual faintest.
_STILL_SHARE = 0.02
# Air counts as still where it passes through a cell this many times slower than the wind. Assumed.
_STILL_TIMES_SLOWER = 3
# A leak may be at the very middle of a cell.
_LEAST_APART_M2 = 1e-9


class Graph(NamedTuple):
    """The cells of air, and the links from each to its neighbours."""

    cells: Records
    first_link: Ints  # by cell, and the end of the last cell's
    links: Records
    fan_m3_s: Floats  # by cell: clean air from mechanical ventilation


class Winds(NamedTuple):
    """The flow and the mixing by face, as the weighted sum of two solved fields."""

    first_flow: Floats
    second_flow: Floats
    first_mixing: Floats
    second_mixing: Floats
    first_m_s: float
    second_m_s: float


class Spread(NamedTuple):
    """The state of one gas or smoke."""

    kg_m3: Floats  # by cell
    before: Floats  # the same, at the start of the step
    slot: Ints  # by cell: its row of `reached`, or _NOT_REACHED. The last is for OUTSIDE
    reached: Records
    flows: Records
    counts: Ints  # of the rows in use, in `reached` and in `flows`


class Mixing(NamedTuple):
    """What mixes one gas or smoke with the air, besides the wind."""

    faintest_kg_m3: float
    lightness_m3_kg: float  # the air's relative loss of density for each kg/m3; below 0 for a heavy gas
    calm_m2_s: float
    stirring_m2_s: float  # by the jet
    stirred_at: Triple
    stirred_within_m: float


def new_spread(graph: Graph) -> Spread:
    """Clean air."""
    count = len(graph.cells) + 1
    return Spread(
        kg_m3=np.zeros(count),
        before=np.zeros(count),
        slot=np.full(count, _NOT_REACHED, np.int32),
        reached=np.empty(count, REACHED),
        flows=np.empty(len(graph.links), FLOW),
        counts=np.zeros(2, np.int64),
    )


@kernel
def carry(
    graph: Graph, winds: Winds, spread: Spread, mixing: Mixing, into: Ints, each_kg: Floats, step_s: float
) -> float:
    """One step, in which `each_kg` enters the cells `into`. Returns the mass that leaves the plume."""
    for slot in range(spread.counts[CELLS_IN_USE]):
        reached = spread.reached[slot]
        spread.before[reached["cell"]] = spread.kg_m3[reached["cell"]]
        reached["mass_kg"] = spread.kg_m3[reached["cell"]] * reached["volume_m3"]
    for slot in range(spread.counts[CELLS_IN_USE]):
        _set_swaps(graph, spread, mixing, slot)
    for row in range(len(into)):
        if into[row] != OUTSIDE:
            _reach(graph, winds, spread, mixing, into[row])
            spread.reached[spread.slot[into[row]]]["mass_kg"] += each_kg[row]
    lost_kg = 0.0
    for _ in range(_MOST_SWEEPS):
        _sweep_outwards(graph, winds, spread, mixing, step_s)
        lost_kg, change = _sweep_back(spread, mixing, step_s)
        if change < _SETTLED_SHARE:
            break
    return lost_kg


@inner_kernel
def _sweep_outwards(graph: Graph, winds: Winds, spread: Spread, mixing: Mixing, step_s: float) -> None:
    """Solve the cells in the order in which they were reached. The sweep reaches more as it goes."""
    slot = 0
    while slot < spread.counts[CELLS_IN_USE]:
        reached = spread.reached[slot]
        if not reached["spreads"]:
            kg_m3, _ = _relax(spread, slot, step_s)
            if kg_m3 > reached["faintest"]:
                reached["spreads"] = True
                for link in range(reached["first"], reached["end"]):
                    _reach(graph, winds, spread, mixing, spread.flows[link]["other"])
        if reached["spreads"]:
            _relax(spread, slot, step_s)
        slot += 1


@inner_kernel
def _sweep_back(spread: Spread, mixing: Mixing, step_s: float) -> tuple[float, float]:
    """Solve the cells in reverse. Returns the mass that leaves the plume, and the largest relative change."""
    change = 0.0
    given_kg = kept_kg = lost_kg = 0.0
    for slot in range(spread.counts[CELLS_IN_USE] - 1, -1, -1):
        reached = spread.reached[slot]
        earlier_kg_m3 = spread.kg_m3[reached["cell"]]
        kg_m3, lost_m3_s = _relax(spread, slot, step_s)
        change = max(change, abs(kg_m3 - earlier_kg_m3) / (kg_m3 + _FAINT_TIMES * mixing.faintest_kg_m3))
        given_kg += reached["mass_kg"]
        kept_kg += kg_m3 * reached["volume_m3"]
        lost_kg += kg_m3 * lost_m3_s * step_s
    # Sweeps find the cloud's shape quickly and its total slowly. The mass balance gives the total.
    scale = given_kg / (kept_kg + lost_kg) if kept_kg > 0 else 1.0
    for slot in range(spread.counts[CELLS_IN_USE]):
        spread.kg_m3[spread.reached[slot]["cell"]] *= scale
    return lost_kg * scale, max(change, abs(scale - 1))


@inner_kernel
def _relax(spread: Spread, slot: int, step_s: float) -> tuple[float, float]:
    """Solve one cell from its neighbours. Returns its value, and the air in which gas leaves the plume."""
    reached = spread.reached[slot]
    gained_kg_s = 0.0
    swapped_m3_s = 0.0
    lost_m3_s = reached["fan_m3_s"]
    for link in range(reached["first"], reached["end"]):
        flow = spread.flows[link]
        if spread.slot[flow["other"]] != _NOT_REACHED:
            gained_kg_s += (flow["inflow"] + flow["swap"]) * spread.kg_m3[flow["other"]]
            swapped_m3_s += flow["outflow"] + flow["swap"]
        else:
            lost_m3_s += flow["outflow"]
    air_m3 = reached["volume_m3"] + step_s * (swapped_m3_s + lost_m3_s)
    kg_m3 = (reached["mass_kg"] + step_s * gained_kg_s) / air_m3
    spread.kg_m3[reached["cell"]] = kg_m3
    return kg_m3, lost_m3_s


@inner_kernel
def _reach(graph: Graph, winds: Winds, spread: Spread, mixing: Mixing, cell: int) -> None:
    """Give a cell a slot and its flows, unless it has them."""
    if cell == OUTSIDE or spread.slot[cell] != _NOT_REACHED:
        return
    slot = spread.counts[CELLS_IN_USE]
    reached = spread.reached[slot]
    reached["cell"] = cell
    reached["first"] = spread.counts[FLOWS_IN_USE]
    reached["spreads"] = False
    reached["mass_kg"] = 0.0
    reached["volume_m3"] = graph.cells[cell]["volume_m3"]
    reached["fan_m3_s"] = graph.fan_m3_s[cell]
    stirred = _stirred(graph, mixing, cell)
    through_m3_s = 0.0
    for number in range(graph.first_link[cell], graph.first_link[cell + 1]):
        link = graph.links[number]
        face = link["face"]
        opening_m = link["area_m2"] / link["length_m"]
        out_m3_s = link["outward"] * (
            winds.first_m_s * winds.first_flow[face] + winds.second_m_s * winds.second_flow[face]
        )
        by_wind = winds.first_m_s * winds.first_mixing[face] + winds.second_m_s * winds.second_mixing[face]
        stirred_beyond = stirred if link["other"] == OUTSIDE else _stirred(graph, mixing, link["other"])
        flow = spread.flows[spread.counts[FLOWS_IN_USE]]
        flow["other"] = link["other"]
        flow["inflow"], flow["outflow"] = max(-out_m3_s, 0.0), max(out_m3_s, 0.0)
        flow["mixing"] = by_wind + mixing.calm_m2_s * opening_m
        flow["stirred_m"] = opening_m * min(stirred, stirred_beyond)
        through_m3_s += flow["outflow"]
        spread.counts[FLOWS_IN_USE] += 1
    reached["end"] = spread.counts[FLOWS_IN_USE]
    side_m2 = reached["volume_m3"] ** (2 / 3)
    windiness = _STILL_TIMES_SLOWER * through_m3_s / side_m2 / (winds.first_m_s + winds.second_m_s)
    reached["faintest"] = mixing.faintest_kg_m3 * min(1.0, max(_STILL_SHARE, windiness))
    spread.slot[cell] = slot
    spread.counts[CELLS_IN_USE] += 1
    _set_swaps(graph, spread, mixing, slot)


@inner_kernel
def _stirred(graph: Graph, mixing: Mixing, cell: int) -> float:
    """How much of the jet's stirring reaches a cell, from 0 to 1."""
    x, y, z = mixing.stirred_at
    middle = graph.cells[cell]
    apart_m2 = (middle["x"] - x) ** 2 + (middle["y"] - y) ** 2 + (middle["z"] - z) ** 2
    return float(min(1.0, mixing.stirred_within_m**2 / max(apart_m2, _LEAST_APART_M2)) ** 2)


@inner_kernel
def _set_swaps(graph: Graph, spread: Spread, mixing: Mixing, slot: int) -> None:
    """The air that a cell swaps with each neighbour in this step. Both sides find the same figure."""
    reached = spread.reached[slot]
    lightness = min(_MOST_LIGHTNESS, mixing.lightness_m3_kg * spread.before[reached["cell"]])
    for number in range(reached["end"] - reached["first"]):
        flow = spread.flows[reached["first"] + number]
        link = graph.links[graph.first_link[reached["cell"]] + number]
        lighter = lightness - min(_MOST_LIGHTNESS, mixing.lightness_m3_kg * spread.before[flow["other"]])
        # Side by side, light and heavy air slide past each other. Stacked, they do only if the light is
        # below.
        unstable = abs(lighter) if link["rise"] == 0 else max(0.0, lighter * link["rise"])
        sliding_m_s = _GRAVITY_CURRENT * math.sqrt(GRAVITY_M_S2 * min(unstable, 1.0) * link["length_m"])
        flow["swap"] = (
            flow["mixing"] + mixing.stirring_m2_s * flow["stirred_m"] + sliding_m_s * link["area_m2"]
        )


@kernel
def largest_cloud(graph: Graph, slot: Ints, cells: Ints, burns: Flags, flammable_m3: Floats) -> Flags:
    """Of the connected sets of `cells` that burn, the one with the most flammable gas.

    `slot` indexes them.
    """
    # A cloud is known by the first of its cells.
    cloud_of = np.full(len(cells), _NO_CLOUD)
    waiting = np.empty(len(cells), np.int64)
    largest = _NO_CLOUD
    most_m3 = 0.0
    for seed in range(len(cells)):
        if not burns[seed] or cloud_of[seed] != _NO_CLOUD:
            continue
        cloud_of[seed] = seed
        waiting[0] = seed
        waiting_count = 1
        cloud_m3 = 0.0
        while waiting_count:
            waiting_count -= 1
            row = waiting[waiting_count]
            cloud_m3 += flammable_m3[row]
            for link in range(graph.first_link[cells[row]], graph.first_link[cells[row] + 1]):
                other = slot[graph.links[link]["other"]]
                if other != _NOT_REACHED and burns[other] and cloud_of[other] == _NO_CLOUD:
                    cloud_of[other] = seed
                    waiting[waiting_count] = other
                    waiting_count += 1
        if cloud_m3 > most_m3:
            largest = seed
            most_m3 = cloud_m3
    if largest == _NO_CLOUD:
        return np.zeros(len(cells), np.bool_)
    return np.asarray(cloud_of == largest)


def graph_of(cells: Records, faces: Records, fan_m3_s: Floats) -> Graph:
    """Each face gives two links: one from its low cell, and one from its high cell."""
    from_cells = np.concatenate([faces["low"], faces["high"]])
    links = np.empty(len(from_cells), LINK)
    links["other"] = np.concatenate([faces["high"], faces["low"]])
    links["face"] = np.tile(np.arange(len(faces)), 2)
    links["outward"] = np.repeat([1, -1], len(faces))
    links["rise"] = links["outward"] * np.tile(faces["axis"] == _UPWARD_AXIS, 2)
    links["area_m2"] = np.tile(faces["area_m2"], 2)
    links["length_m"] = np.tile(faces["from_low_m"] + faces["to_high_m"], 2)
    order = np.argsort(from_cells, kind="stable")
    first_link = from_cells[order].searchsorted(np.arange(len(cells) + 1))
    return Graph(cells, first_link, links[order], fan_m3_s)
