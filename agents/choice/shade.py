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
    """Finds the way to the coolest floor, once for each piece of floor that closures cut off."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._found: dict[frozenset[Closure], list[tuple[Flags, int]]] = {}

    def field(self, believed: Collection[Impairment], polygon: int) -> int | None:
        """The index of the field that leads there; None if nothing burns."""
        fires = [impairment for impairment in believed if impairment.heat]
        if not fires:
            return None
        # People do not walk into a closure, or from there into its core.
        hard = [impairment.closure for impairment in believed if not impairment.closure.soft]
        cores = [closure.core for closure in hard if closure.core]
        barriers = frozenset(closure for closure in (*hard, *cores) if polygon not in closure.polygons)
        known = self._found.setdefault(barriers or frozenset(fire.closure for fire in fires), [])
        for region, slot in known:
            if region[polygon]:
                return slot
        network = self._site.network
        edges = network.navmesh.edges
        barred = network.inside(barriers)
        free = np.isfinite(network.tolls(barriers)[: len(edges)]) & ~barred[edges["polygon"]]
        parts = network.navmesh.components(free & free[edges["twin"]])
        region = parts == parts[polygon]
        polygons = np.flatnonzero(region)
        heat = np.maximum(1.0, np.max([fire.heat(polygons) for fire in fires if fire.heat], axis=0))
        coolest = np.zeros(len(region), np.bool_)
        coolest[polygons] = heat <= _AS_COOL * heat.min()
        closures = barriers | {Closure(polygons, soft=True, harm=heat), self._site.ladders}
        slot = self._site.fields.passing(Goal("shade", coolest), closures)
        known.append((region, slot))
        return slot
