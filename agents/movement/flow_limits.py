"""The most persons a second that can pass the bottleneck of a door, walkway or stair.

Steering alone lets about 2 persons a metre and second through a door, as in laboratory crowds. IMO's
design flows are lower. Each bottleneck limits the flow to the one that the study chooses.
"""

import math
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ...core.arrays import Flags, Ints, Records
from ...geometry.routing.cross_sections import CrossSection
from ...geometry.routing.network import Network
from ...geometry.routing.passages import SAME_WIDTH_M, Passage
from ...geometry.zones import Zone

FLOW_LIMIT = np.dtype([("bottleneck", "i8"), ("headway_s", "f8"), ("opening_s", "f8")])
# A headway of zero holds nobody up.
_NO_LIMIT = (0, 0.0, 0.0)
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
    """The greatest flows on the level and on stairs, in persons a metre and second."""

    level: float
    down: float
    up: float
    unused_width_m: float
    doors: Sequence[OwnDoor] = ()

    def headway_s(self, flow: float, width_m: float) -> float:
        """The least time between two persons at an opening of this clear width."""
        return 1 / (flow * (width_m - self.unused_width_m))


FLOWS = {
    # IMO MSC.1/Circ.1533. Some width is taken off, so that an error in the navmesh cannot raise a flow
    # above it.
    "design": Flows(level=1.3, down=1.1, up=0.88, unused_width_m=0.1),
    # Fitted to the doors of Kretz and others (2006) and of Seyfried and others (2009). Stairs keep IMO's
    # flows.
    "observed": Flows(level=1.85, down=1.1, up=0.88, unused_width_m=0.0),
}


def flow_limits_by_edge(
    network: Network, passages: Sequence[Passage], radius_m: float, flows: Flows, at_station: Flags
) -> Records:
    """Return, for each edge, its bottleneck's number and the least time between two persons, in s.

    Passage k has two numbers, each with its own queue: 2k for its bottleneck, and 2k + 1 for its stair.
    The study's own doors come after them.
    """
    edges = network.edges
    flow_limits = np.zeros(len(edges), FLOW_LIMIT)
    on_stair = network.navmesh.stair[edges["polygon"]] | network.navmesh.stair[edges["beyond"]]
    for number, passage in enumerate(passages):
        if not passage.cross_sections:
            continue
        headway_s = flows.headway_s(flows.level, passage.width_m)
        flow_limits[passage.both_ways(network)] = _limit(2 * number, headway_s)
        if not passage.is_stair:
            continue
        width_m, narrowest = _narrowest_on_stair(passage, on_stair)
        forward, backward = (flows.up, flows.down) if passage.rise_m > 0 else (flows.down, flows.up)
        # In each direction, the limit is at the first of the narrowest cross-sections that people reach.
        # The queue then forms before the stair and not on it.
        for crossing, flow in ((narrowest[0], forward), (edges["twin"][narrowest[-1]], backward)):
            on_stair_s = flows.headway_s(flow, width_m + 2 * radius_m)
            headway_s = max(on_stair_s, flow_limits["headway_s"][crossing].max())
            flow_limits[crossing] = _limit(2 * number + 1, headway_s)
    for number, door in enumerate(flows.doors, start=2 * len(passages)):
        within = doorways(passages, door.zone)
        if not within:
            continue
        # The door's own figure replaces the one that its width gives.
        for passage in passages:
            if passage.cross_sections and door.zone.contains(passage.bottleneck_at[None])[0]:
                flow_limits[passage.both_ways(network)] = _NO_LIMIT
        doorway = _doorway_to_limit(within, edges, at_station)
        if math.isinf(door.persons_s):
            headway_s = flows.headway_s(flows.level, doorway.width_m + 2 * radius_m)
        else:
            headway_s = 1 / door.persons_s
        both_ways = np.concatenate([doorway.edges, edges["twin"][list(doorway.edges)]])
        flow_limits[both_ways] = _limit(number, headway_s, door.opening_s)
    return flow_limits


def _limit(bottleneck: int, headway_s: float, opening_s: float = 0.0) -> tuple[int, float, float]:
    """A row of FLOW_LIMIT."""
    return bottleneck, headway_s, opening_s


def _narrowest_on_stair(passage: Passage, on_stair: Flags) -> tuple[float, list[Ints]]:
    """The least width of a stair, and the edges of each cross-section that is so narrow.

    Cross-sections on the landings count only if there is none on the steps.
    """
    widths_m = [cross_section.width_m for cross_section in passage.cross_sections]
    everywhere = list(zip(passage.crossings, widths_m, strict=True))
    on_steps = [(crossing, width_m) for crossing, width_m in everywhere if on_stair[crossing].any()]
    counted = on_steps or everywhere
    least_m = min(width_m for _, width_m in counted)
    return least_m, [crossing for crossing, width_m in counted if width_m <= least_m + SAME_WIDTH_M]


def _doorway_to_limit(within: Sequence[CrossSection], edges: Records, at_station: Flags) -> CrossSection:
    """The narrowest of a door's cross-sections, outside the stations if it has any there.

    People have arrived before they reach a line that lies within their station.
    """

    def is_in_station(doorway: CrossSection) -> bool:
        edge = edges[doorway.edges[0]]
        return bool(at_station[edge["polygon"]] and at_station[edge["beyond"]])

    outside = [doorway for doorway in within if not is_in_station(doorway)]
    return min(outside or within, key=lambda doorway: doorway.width_m)


def doorways(passages: Sequence[Passage], zone: Zone) -> list[CrossSection]:
    """The cross-sections within a door's shape."""
    return [
        cross_section
        for passage in passages
        for cross_section in passage.cross_sections
        if zone.contains(cross_section.middle[None])[0]
    ]


def lanes_by_edge(network: Network, passages: Sequence[Passage]) -> Records:
    """Return a row of LANE for each edge."""
    lanes = np.zeros(len(network.edges), LANE)
    lanes["lane"] = NO_LANE
    for number, passage in enumerate(passages):
        if passage.is_stair and passage.width_m < _PASSING_WIDTH_M:
            back = [network.edges["twin"][crossing] for crossing in passage.crossings[::-1]]
            for lane, crossings in ((2 * number, passage.crossings), (2 * number + 1, back)):
                lanes["lane"][np.concatenate(crossings)] = lane
                lanes["gate"][crossings[0]] = True
    return lanes
