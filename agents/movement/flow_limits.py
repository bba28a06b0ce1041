"""The most persons a second that can pass the bottleneck of a door, walkway or stair.

Steering alone lets about 2 persons a metre and second through a door, as in laboratory crowds. IMO's
design flows are lower. Each bottleneck limits the flow to the one that the study chooses.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Records
from ...geometry.routing.cross_sections import CrossSection
from ...geometry.routing.network import Network
from ...geometry.routing.passages import SAME_WIDTH_M, Passage
from ...geometry.zones import Zone

FLOW_LIMIT = np.dtype([("bottleneck", "i8"), ("headway_s", "f8"), ("opening_s", "f8")])
# On a stair that is too narrow to pass on, lane 2k goes one way and 2k + 1 the other. Its `gate` is its
# first edge.
LANE = np.dtype([("lane", "i8"), ("gate", "?")], align=True)
NO_LANE = -1
# Two sets of shoulders. Assumed.
_PASSING_WIDTH_M = 1.0


class OwnDoor(NamedTuple):
    """A door for which the study gives figures."""

    zone: Zone
    persons_s: float  # infinite if it follows the width
    opening_s: float


class Flows(NamedTuple):
    """In persons a metre and second."""

    level: float
    down: float
    up: float
    unused_width_m: float
    doors: Sequence[OwnDoor] = ()

    def headway_s(self, flow: float, width_m: float) -> float:
        return 1 / (flow * (width_m - self.unused_width_m))


FLOWS = {
    # IMO MSC.1/Circ.1533. Some width is taken off, so that an error in the navmesh cannot raise a flow
    # above it.
    "design": Flows(1.3, 1.1, 0.88, 0.1),
    # Fitted to the doors of Kretz and others (2006) and of Seyfried and others (2009). Stairs keep IMO's
    # flows.
    "observed": Flows(1.85, 1.1, 0.88, 0.0),
}


def flow_limits_by_edge(
    network: Network, passages: Sequence[Passage], radius_m: float, flows: Flows, at_station: Flags
) -> Records:
    """Return, for each edge, its bottleneck's number and the least time between two persons, in s.

    Passage k has two numbers, each with its own queue: 2k for its bottleneck, and 2k + 1 for its stair.
    The study's own doors come after them.
    """
    flow_limits, edges = np.zeros(len(network.edges), FLOW_LIMIT), network.edges
    on_stair = network.navmesh.stair[edges["polygon"]] | network.navmesh.stair[edges["beyond"]]
    for number, passage in enumerate(passages):
        if not passage.cross_sections:
            continue
        flow_limits[passage.both_ways(network)] = (
            2 * number,
            flows.headway_s(flows.level, passage.width_m),
            0.0,
        )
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
        each_way = (flows.up, flows.down) if passage.rise_m > 0 else (flows.down, flows.up)
        # In each direction, the limit is at the first of the narrowest cross-sections that people reach.
        # The queue then forms before the stair and not on it.
        for crossing, flow in zip((narrowest[0], edges["twin"][narrowest[-1]]), each_way, strict=True):
            headway_s = max(
                flows.headway_s(flow, width_m + 2 * radius_m), flow_limits["headway_s"][crossing].max()
            )
            flow_limits[crossing] = 2 * number + 1, headway_s, 0.0
    for number, door in enumerate(flows.doors, start=2 * len(passages)):
        if within := doorways(passages, door.zone):
            # People have arrived before they reach a line that lies within their station.
            own = min(
                within,
                key=lambda one: (
                    all(at_station[edges[side][one.edges[0]]] for side in ("polygon", "beyond")),
                    one.width_m,
                ),
            )
            both = np.concatenate([own.edges, edges["twin"][list(own.edges)]])
            by_width_s = flows.headway_s(flows.level, own.width_m + 2 * radius_m)
            # The door's own figure replaces the one that its width gives.
            for passage in passages:
                if passage.cross_sections and door.zone.contains(passage.bottleneck_at[None])[0]:
                    flow_limits[passage.both_ways(network)] = 0, 0.0, 0.0
            flow_limits[both] = number, 1 / door.persons_s or by_width_s, door.opening_s
    return flow_limits


def doorways(passages: Sequence[Passage], zone: Zone) -> list[CrossSection]:
    """The cross-sections within a door's shape."""
    return [
        one for passage in passages for one in passage.cross_sections if zone.contains(one.middle[None])[0]
    ]


def lanes_by_edge(network: Network, passages: Sequence[Passage]) -> Records:
    lanes = np.zeros(len(network.edges), LANE)
    lanes["lane"] = NO_LANE
    for number, passage in enumerate(passages):
        if passage.is_stair and passage.width_m < _PASSING_WIDTH_M:
            back = [network.edges["twin"][crossing] for crossing in passage.crossings[::-1]]
            for lane, crossings in enumerate((passage.crossings, back), start=2 * number):
                lanes["lane"][np.concatenate(crossings)], lanes["gate"][crossings[0]] = lane, True
    return lanes
