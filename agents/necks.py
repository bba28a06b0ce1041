"""The most persons a second that pass the narrowest part of a door, walkway or stair.

Steering alone lets a queue through a door at about 2 persons a metre and second, as laboratory crowds
manage. IMO's design flows are lower, so each neck holds people to them.
"""

from collections.abc import Sequence

import numpy as np

from ..geometry.arrays import Records
from ..geometry.passages import SAME_WIDTH_M, Passage
from ..geometry.routing import Network

# Persons a metre and second (IMO MSC.1/Circ.1533).
LEVEL_FLOW, DOWN_FLOW, UP_FLOW = 1.3, 1.1, 0.88
# Of the clear width, so that the navmesh's error in it cannot take a flow over IMO's.
_UNUSED_WIDTH_M = 0.1
NECK = np.dtype([("neck", "i8"), ("headway_s", "f8")])


def necks_by_edge(network: Network, passages: Sequence[Passage], radius_m: float) -> Records:
    """Passage k has two clocks: 2k for its narrowest gate, and 2k + 1 for its stair."""
    necks, edges = np.zeros(len(network.edges), NECK), network.edges
    on_stair = network.navmesh.stair[edges["polygon"]] | network.navmesh.stair[edges["beyond"]]
    for number, passage in enumerate(passages):
        if not passage.gates:
            continue
        necks[passage.both_ways(network)] = 2 * number, _headway_s(LEVEL_FLOW, passage.width_m)
        if not passage.is_stair:
            continue
        gates = list(zip(passage.crossings, (gate.width_m for gate in passage.gates), strict=True))
        gates = [(crossing, width) for crossing, width in gates if on_stair[crossing].any()] or gates
        width_m = min(width for _, width in gates)
        narrowest = [crossing for crossing, width in gates if width <= width_m + SAME_WIDTH_M]
        flows = (UP_FLOW, DOWN_FLOW) if passage.rise_m > 0 else (DOWN_FLOW, UP_FLOW)
        # Each way is held at the first that it meets, so that the queue stands before the stair.
        for crossing, flow in zip((narrowest[0], edges["twin"][narrowest[-1]]), flows, strict=True):
            headway_s = max(_headway_s(flow, width_m + 2 * radius_m), necks["headway_s"][crossing].max())
            necks[crossing] = 2 * number + 1, headway_s
    return necks


def _headway_s(flow: float, width_m: float) -> float:
    return 1 / (flow * (width_m - _UNUSED_WIDTH_M))
