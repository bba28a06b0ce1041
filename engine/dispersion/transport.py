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
REACHED = np.dtype(
    [(name, "i4") for name in ("cell", "first", "end", "spreads")]
    + [(name, "f8") for name in ("mass_kg", "volume_m3", "fan_m3_s", "faintest")]
)
_MOST_SWEEPS = 12
_SETTLED = 0.015
# Air of another density slides past its neighbour at this share of sqrt(g' length). Assumed.
_GRAVITY_CURRENT = 0.25
_MOST_LIGHTNESS = 0.6
# Gas builds up where the air is still, so there it is followed down to this share of the usual faintest.
_STILL_SHARE = 0.02


class Graph(NamedTuple):
    cells: Records
    first_link: Ints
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
    slot: Ints  # by cell: its row of `reached`, or -1. The last is for OUTSIDE
    reached: Records
    flows: Records
    counts: Ints  # of the rows in use, in `reached` and in `flows`


class Mixing(NamedTuple):
    faintest_kg_m3: float
    lightness_m3_kg: float  # the air's relative loss of density for each kg/m3; below 0 for a heavy gas
    calm_m2_s: float
    stirring_m2_s: float  # by the jet
    stirred_at: Triple
    stirred_within_m: float


def new_spread(graph: Graph) -> Spread:
    count = len(graph.cells) + 1
    return Spread(
        np.zeros(count), np.zeros(count), np.full(count, -1, np.int32),
        np.empty(count, REACHED), np.empty(len(graph.links), FLOW), np.zeros(2, np.int64),
    )  # fmt: skip


@kernel
def carry(
    graph: Graph, winds: Winds, spread: Spread, mixing: Mixing, into: Ints, each_kg: Floats, step_s: float
) -> float:
    """One step, in which `each_kg` enters the cells `into`. Returns the mass that leaves the plume."""
    for slot in range(spread.counts[0]):
        own = spread.reached[slot]
        spread.before[own["cell"]] = spread.kg_m3[own["cell"]]
        own["mass_kg"] = spread.kg_m3[own["cell"]] * own["volume_m3"]
    for slot in range(spread.counts[0]):
        _set_swaps(graph, spread, mixing, slot)
    for row in range(len(into)):
        if into[row] != OUTSIDE:
            _reach(graph, winds, spread, mixing, into[row])
            spread.reached[spread.slot[into[row]]]["mass_kg"] += each_kg[row]
    lost_kg = 0.0
    for _ in range(_MOST_SWEEPS):
        slot, change = 0, 0.0
        while slot < spread.counts[0]:
            own = spread.reached[slot]
            if not own["spreads"] and _relax(spread, slot, step_s)[0] > own["faintest"]:
                own["spreads"] = True
                for link in range(own["first"], own["end"]):
                    _reach(graph, winds, spread, mixing, spread.flows[link]["other"])
            if own["spreads"]:
                _relax(spread, slot, step_s)
            slot += 1
        given_kg = kept_kg = lost_kg = 0.0
        for slot in range(spread.counts[0] - 1, -1, -1):
            own = spread.reached[slot]
            earlier = spread.kg_m3[own["cell"]]
            value, lost_m3_s = _relax(spread, slot, step_s)
            change = max(change, abs(value - earlier) / (value + 5 * mixing.faintest_kg_m3))
            given_kg += own["mass_kg"]
            kept_kg += value * own["volume_m3"]
            lost_kg += value * lost_m3_s * step_s
        # Sweeps find the cloud's shape quickly and its total slowly. The mass balance gives the total.
        scale = given_kg / (kept_kg + lost_kg) if kept_kg > 0 else 1.0
        for slot in range(spread.counts[0]):
            spread.kg_m3[spread.reached[slot]["cell"]] *= scale
        lost_kg *= scale
        if max(change, abs(scale - 1)) < _SETTLED:
            break
    return lost_kg


@inner_kernel
def _relax(spread: Spread, slot: int, step_s: float) -> tuple[float, float]:
    """Solve one cell from its neighbours. Returns its value, and the air in which gas leaves the plume."""
    own = spread.reached[slot]
    gained, swapped, lost = 0.0, 0.0, own["fan_m3_s"]
    for link in range(own["first"], own["end"]):
        flow = spread.flows[link]
        if spread.slot[flow["other"]] >= 0:
            gained += (flow["inflow"] + flow["swap"]) * spread.kg_m3[flow["other"]]
            swapped += flow["outflow"] + flow["swap"]
        else:
            lost += flow["outflow"]
    value = (own["mass_kg"] + step_s * gained) / (own["volume_m3"] + step_s * (swapped + lost))
    spread.kg_m3[own["cell"]] = value
    return value, lost


@inner_kernel
def _reach(graph: Graph, winds: Winds, spread: Spread, mixing: Mixing, cell: int) -> None:
    if cell == OUTSIDE or spread.slot[cell] >= 0:
        return
    slot, through_m3_s = spread.counts[0], 0.0
    own, stirred = spread.reached[slot], _stirred(graph, mixing, cell)
    own["cell"], own["first"], own["spreads"], own["mass_kg"] = cell, spread.counts[1], False, 0.0
    own["volume_m3"], own["fan_m3_s"] = graph.cells[cell]["volume_m3"], graph.fan_m3_s[cell]
    for number in range(graph.first_link[cell], graph.first_link[cell + 1]):
        link, flow = graph.links[number], spread.flows[spread.counts[1]]
        face, opening_m = link["face"], link["area_m2"] / link["length_m"]
        out = link["outward"] * (
            winds.first_m_s * winds.first_flow[face] + winds.second_m_s * winds.second_flow[face]
        )
        flow["other"], flow["inflow"], flow["outflow"] = link["other"], max(-out, 0.0), max(out, 0.0)
        by_wind = winds.first_m_s * winds.first_mixing[face] + winds.second_m_s * winds.second_mixing[face]
        flow["mixing"] = by_wind + mixing.calm_m2_s * opening_m
        beyond = stirred if link["other"] == OUTSIDE else _stirred(graph, mixing, link["other"])
        flow["stirred_m"] = opening_m * min(stirred, beyond)
        through_m3_s += flow["outflow"]
        spread.counts[1] += 1
    windiness = 3 * through_m3_s / own["volume_m3"] ** (2 / 3) / (winds.first_m_s + winds.second_m_s)
    own["end"], own["faintest"] = (
        spread.counts[1],
        mixing.faintest_kg_m3 * min(1.0, max(_STILL_SHARE, windiness)),
    )
    spread.slot[cell] = slot
    spread.counts[0] += 1
    _set_swaps(graph, spread, mixing, slot)


@inner_kernel
def _stirred(graph: Graph, mixing: Mixing, cell: int) -> float:
    """How much of the jet's stirring reaches a cell, from 0 to 1."""
    (x, y, z), own = mixing.stirred_at, graph.cells[cell]
    squared = (own["x"] - x) ** 2 + (own["y"] - y) ** 2 + (own["z"] - z) ** 2
    return float(min(1.0, mixing.stirred_within_m**2 / max(squared, 1e-9)) ** 2)


@inner_kernel
def _set_swaps(graph: Graph, spread: Spread, mixing: Mixing, slot: int) -> None:
    """The air that a cell swaps with each neighbour in this step. Both sides find the same figure."""
    own = spread.reached[slot]
    here = min(_MOST_LIGHTNESS, mixing.lightness_m3_kg * spread.before[own["cell"]])
    for number in range(own["end"] - own["first"]):
        flow, link = spread.flows[own["first"] + number], graph.links[graph.first_link[own["cell"]] + number]
        lighter = here - min(_MOST_LIGHTNESS, mixing.lightness_m3_kg * spread.before[flow["other"]])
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
    labels, waiting = np.full(len(cells), -1), np.empty(len(cells), np.int64)
    best, most_m3 = -2, 0.0
    for seed in range(len(cells)):
        if not burns[seed] or labels[seed] >= 0:
            continue
        labels[seed], waiting[0], size, total_m3 = seed, seed, 1, 0.0
        while size:
            size -= 1
            row = waiting[size]
            total_m3 += flammable_m3[row]
            for link in range(graph.first_link[cells[row]], graph.first_link[cells[row] + 1]):
                other = slot[graph.links[link]["other"]]
                if other >= 0 and burns[other] and labels[other] < 0:
                    labels[other], waiting[size] = seed, other
                    size += 1
        if total_m3 > most_m3:
            best, most_m3 = seed, total_m3
    return np.asarray(labels == best)


def graph_of(cells: Records, faces: Records, fan_m3_s: Floats) -> Graph:
    own = np.concatenate([faces["low"], faces["high"]])
    links = np.empty(len(own), LINK)
    links["other"], links["face"] = (
        np.concatenate([faces["high"], faces["low"]]),
        np.tile(np.arange(len(faces)), 2),
    )
    links["outward"] = np.repeat([1, -1], len(faces))
    links["rise"] = links["outward"] * np.tile(faces["axis"] == 2, 2)
    links["area_m2"] = np.tile(faces["area_m2"], 2)
    links["length_m"] = np.tile(faces["from_low_m"] + faces["to_high_m"], 2)
    order = np.argsort(own, kind="stable")
    return Graph(cells, own[order].searchsorted(np.arange(len(cells) + 1)), links[order], fan_m3_s)
