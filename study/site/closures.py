"""The floor and the ladders that each blockage closes."""

import math
from collections.abc import Sequence

import numpy as np

from ...agents.hazards import Blockages, Impairment
from ...geometry.routing.network import Closure, Network
from ...geometry.zones import Zone
from ..input.schema.muster_keys import Blockage
from ..input.schema.study_file import StudyFile
from .shapes import Shapes, all_blockages

_POINTS_ON_A_LADDER = 50


class Closures:
    """Route fields are kept by the identity of their closures, so each is made once, for every scenario."""

    def __init__(self, study: StudyFile, shapes: Shapes, network: Network, problems: list[str]) -> None:
        self._by_location: dict[str, Closure] = {}
        for blockage in all_blockages(study):
            zone = shapes.obstruction(blockage)
            polygons = np.flatnonzero(zone.contains(network.navmesh.centres))
            ladders = _ladders_through(zone, network)
            if not len(polygons) and not ladders:
                problems.append(shapes.has_no_floor(blockage, network.navmesh))
            edges = network.ladder_edges.reshape(-1, 2)[ladders].ravel()
            self._by_location[blockage.location] = Closure(polygons, edges)

    def hazards(self, blockages: Sequence[Blockage]) -> Blockages:
        """Some of the study's blockages, as people meet them."""
        return Blockages([self._impairment(blockage) for blockage in blockages])

    def _impairment(self, blockage: Blockage) -> Impairment:
        is_announced = blockage.known == "announced"
        return Impairment(
            blockage.tag,
            self._by_location[blockage.location],
            blockage.from_s,
            blockage.until_s or math.inf,
            blockage.from_s + blockage.announced_after_s if is_announced else math.inf,
            blockage.sight_m,
        )


def _ladders_through(zone: Zone, network: Network) -> list[int]:
    return [
        number
        for number, ladder in enumerate(network.ladders)
        if zone.contains(np.linspace(ladder.ends[0], ladder.ends[1], _POINTS_ON_A_LADDER)).any()
    ]
