"""Choosing a way by the time that it will really take.

Whoever sets off books a turn at each bottleneck on their way. Someone who would wait long takes another way
if that is clearly quicker. They choose again only when something changes, so nobody dithers.
"""

from collections import defaultdict

import numpy as np

from ...core.arrays import Record
from ...geometry.routing.network import Closure
from ..site import Goal, Site

# Nobody looks for another way for less than this wait, or takes it for less than this gain. Assumed.
_BEARABLE_WAIT_S, _LEAST_GAIN_S = 8.0, 3.0
_MOST_AVOIDED = 4
_Turn = tuple[int, int]  # a bottleneck, and a place in its order of turns


class QueueChoice:
    def __init__(self, site: Site) -> None:
        self._site = site
        self._booked: dict[_Turn, float] = defaultdict(float)  # in persons
        self._own: dict[int, list[_Turn]] = {}
        self._avoiding: dict[int, Closure] = {}

    def field(
        self, person: int, body: Record, goals: tuple[Goal, ...], closures: frozenset[Closure], now_s: float
    ) -> int:
        """The index of the field to follow. There must be a way to the goals."""
        for turn in self._own.pop(person, ()):
            self._booked[turn] -= body["turn"]
        fields, polygon = self._site.fields, int(body["polygon"])
        least_s, best, turns = np.inf, fields.slot(goals, closures), []
        for _ in range(_MOST_AVOIDED + 1):
            route = self._site.network.route(
                fields.to(goals, closures), polygon, np.array([body[axis] for axis in "xyz"])
            )
            if route is None or route.time_s + _LEAST_GAIN_S >= least_s:
                break
            limits, waits_s, wanted = self._site.flow_limits[route.edges], [0.0], []
            met = limits["headway_s"] > 0
            for (bottleneck, headway_s, opening_s), time_s in zip(
                limits[met].tolist(), route.crossed_s[met].tolist(), strict=True
            ):
                first = place = int((now_s + time_s + sum(waits_s)) / headway_s)
                while self._booked.get((bottleneck, place), 0.0) >= 1 - 1e-9:
                    place += 1
                wanted.append((bottleneck, place))
                waits_s.append((place - first) * headway_s + opening_s)
            if route.time_s + sum(waits_s) + _LEAST_GAIN_S < least_s:
                least_s, best, turns = route.time_s + sum(waits_s), fields.slot(goals, closures), wanted
            if sum(waits_s) < _BEARABLE_WAIT_S:
                break
            closures |= {self._without(wanted[int(np.argmax(waits_s[1:]))][0])}
        self._own[person] = turns
        for turn in turns:
            self._booked[turn] += body["turn"]
        return best

    def _without(self, bottleneck: int) -> Closure:
        if bottleneck not in self._avoiding:
            limits = self._site.flow_limits
            edges = np.flatnonzero((limits["bottleneck"] == bottleneck) & (limits["headway_s"] > 0))
            self._avoiding[bottleneck] = Closure(np.empty(0, np.int64), edges)
        return self._avoiding[bottleneck]
