"""Where a trapped person waits: on the coolest floor that they can reach."""

from collections.abc import Collection

import numpy as np

from ...core.arrays import Flags
from ...geometry.routing.network import Closure
from ..hazards import Impairment
from ..site import Goal, Site

# Nobody walks on for less than this gain.
_AS_COOL = 1.05


class Shade:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._found: dict[frozenset[Closure], list[tuple[Flags, int]]] = {}

    def field(self, believed: Collection[Impairment], polygon: int) -> int | None:
        """The index of the field that leads there; None if nothing burns."""
        heats = [one.heat for one in believed if one.heat]
        if not heats:
            return None
        # People do not walk into a closure, or from there into its core.
        hard = [
            part
            for one in believed
            if not one.closure.soft
            for part in (one.closure, one.closure.core)
            if part
        ]
        barriers = frozenset(closure for closure in hard if polygon not in closure.polygons)
        known = self._found.setdefault(
            barriers | {one.closure for one in believed if one.heat and not barriers}, []
        )
        for region, slot in known:
            if region[polygon]:
                return slot
        network = self._site.network
        edges, barred = network.navmesh.edges, network.inside(barriers)
        free = np.isfinite(network.tolls(barriers)[: len(edges)]) & ~barred[edges["polygon"]]
        parts = network.navmesh.components(free & free[edges["twin"]])
        region = parts == parts[polygon]
        polygons = np.flatnonzero(region)
        heat = np.maximum(1.0, np.max([heat(polygons) for heat in heats], axis=0))
        coolest = np.zeros(len(region), np.bool_)
        coolest[polygons] = heat <= _AS_COOL * heat.min()
        closures = barriers | {Closure(polygons, soft=True, harm=heat), self._site.ladders}
        known.append((region, self._site.fields.passing(Goal("shade", coolest), closures)))
        return known[-1][1]
