"""The most persons a second that can pass the bottleneck of a door, walkway or stair.

Steering alone lets about 2 persons a metre and second through a door, as in laboratory crowds. IMO's
design flows are lower, so each bottleneck limits the flow to them.
"""

from collections.abc import Sequence

import numpy as np

from ...core.arrays import Records
from ...geometry.routing.network import Network
from ...geometry.routing.passages import SAME_WIDTH_M, Passage

# Persons a metre and second (IMO MSC.1/Circ.1533).
LEVEL_FLOW, DOWN_FLOW, UP_FLOW = 1.3, 1.1, 0.88
# This is taken off the clear width, so that an error in the navmesh cannot raise a flow above IMO's.
_UNUSED_WIDTH_M = 0.1
FLOW_LIMIT = np.dtype([("bottleneck", "i8"), ("headway_s", "f8")])


def flow_limits_by_edge(network: Network, passages: Sequence[Passage], radius_m: float) -> Records:
    """Return, for each edge, its bottleneck's number and the least time between two persons, in s.

    Passage k has two numbers, each with its own queue: 2k for its bottleneck, and 2k + 1 for its stair.
    """
    flow_limits, edges = np.zeros(len(network.edges), FLOW_LIMIT), network.edges
    on_stair = network.navmesh.stair[edges["polygon"]] | network.navmesh.stair[edges["beyond"]]
    for number, passage in enumerate(passages):
        if not passage.cross_sections:
            continue
        flow_limits[passage.both_ways(network)] = 2 * number, _headway_s(LEVEL_FLOW, passage.width_m)
        if not passage.is_stair:
            continue
        cross_sections = list(
            zip(
                passage.crossings,
                (cross_section.width_m for cross_section in passage.cross_sections),
                strict=True,
            )
        )
        cross_sections = [
            (crossing, width) for crossing, width in cross_sections if on_stair[crossing].any()
        ] or cross_sections
        width_m = min(width for _, width in cross_sections)
        narrowest = [crossing for crossing, width in cross_sections if width <= width_m + SAME_WIDTH_M]
        flows = (UP_FLOW, DOWN_FLOW) if passage.rise_m > 0 else (DOWN_FLOW, UP_FLOW)
        # In each direction, the limit is at the first of the narrowest cross-sections that people reach.
        # The queue then forms before the stair and not on it.
        for crossing, flow in zip((narrowest[0], edges["twin"][narrowest[-1]]), flows, strict=True):
            headway_s = max(
                _headway_s(flow, width_m + 2 * radius_m), flow_limits["headway_s"][crossing].max()
            )
            flow_limits[crossing] = 2 * number + 1, headway_s
    return flow_limits


def _headway_s(flow: float, width_m: float) -> float:
    return 1 / (flow * (width_m - _UNUSED_WIDTH_M))
