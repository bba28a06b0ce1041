"""The most persons a second that pass the narrowest part of a door, walkway or stair.

Steering alone lets a queue through a door at about 2 persons a metre and second, as laboratory crowds
manage. IMO's design flows are lower, so each neck holds people to them.
"""

from collections.abc import Sequence

import numpy as np

from ..geometry.arrays import Records
from ..geometry.passages import Passage
from ..geometry.routing import Network

# Persons a metre and second (IMO MSC.1/Circ.1533).
LEVEL_FLOW, DOWN_FLOW, UP_FLOW = 1.3, 1.1, 0.88
# Of the clear width, so that the navmesh's error in it cannot take a flow over IMO's.
_UNUSED_WIDTH_M = 0.1
NECK = np.dtype([("neck", "i8"), ("headway_s", "f8")])


def necks_by_edge(network: Network, passages: Sequence[Passage]) -> Records:
    necks = np.zeros(len(network.edges), NECK)
    for number, passage in enumerate(passages):
        if not passage.gates:
            continue
        flows = (LEVEL_FLOW, LEVEL_FLOW)
        if passage.is_stair:
            flows = (UP_FLOW, DOWN_FLOW) if passage.rise_m > 0 else (DOWN_FLOW, UP_FLOW)
        for edges, flow in zip((passage.neck, network.edges["twin"][passage.neck]), flows, strict=True):
            necks[edges] = number, 1 / (flow * (passage.width_m - _UNUSED_WIDTH_M))
    return necks
