"""Choosing a way by the time that it will really take.

Whoever sets off books a turn at each bottleneck on their way. Someone who would wait long takes another way
if that is clearly quicker. They choose again only when something changes, so nobody dithers.
"""

from collections import defaultdict

import numpy as np

from ...core.arrays import Record
from ...geometry.routing.network import Closure, Route
from ..site import Goal, Site

# Nobody looks for another way for less than this wait, or takes it for less than this gain. Assumed.
_BEARABLE_WAIT_S, _LEAST_GAIN_S = 8.0, 3.0
_MOST_AVOIDED = 4
_FULLY_BOOKED = 1 - 1e-9
# A bottleneck, and the number of a turn at it. Turns follow each other at the bottleneck's headway, from the
# time of the leak. It is a plain tuple, since a muster makes thousands.
_Turn = tuple[int, int]


class QueueChoice:
    """The turns that the people of one muster have booked, and the choice of a way by them."""

    def __init__(self, site: Site) -> None:
        self._site = site
        self._booked: dict[_Turn, float] = defaultdict(float)  # in persons
        self._turns_of: dict[int, list[_Turn]] = {}
        self._avoiding: dict[int, Closure] = {}

    def field(
        self, person: int, body: Record, goals: tuple[Goal, ...], closures: frozenset[Closure], now_s: float
    ) -> int:
        """The index of the field to follow. There must be a way to the goals."""
        share_of_turn = float(body["turn"])
        for turn in self._turns_of.pop(person, ()):
            self._booked[turn] -= share_of_turn
        fields = self._site.fields
        position = np.array([body[axis] for axis in "xyz"])
        best_s = np.inf
        best_slot = fields.slot(goals, closures)
        best_turns: list[_Turn] = []
        for _ in range(_MOST_AVOIDED + 1):
            route = self._site.network.route(fields.to(goals, closures), int(body["polygon"]), position)
            if route is None or route.time_s + _LEAST_GAIN_S >= best_s:
                break
            turns, waits_s = self._free_turns(route, now_s)
            if route.time_s + sum(waits_s) + _LEAST_GAIN_S < best_s:
                best_s = route.time_s + sum(waits_s)
                best_slot = fields.slot(goals, closures)
                best_turns = turns
            if sum(waits_s) < _BEARABLE_WAIT_S:
                break
            slowest, _ = turns[int(np.argmax(waits_s))]
            closures |= {self._without(slowest)}
        self._turns_of[person] = best_turns
        for turn in best_turns:
            self._booked[turn] += share_of_turn
        return best_slot

    def _free_turns(self, route: Route, now_s: float) -> tuple[list[_Turn], list[float]]:
        """The first free turn at each bottleneck of a route, and the wait for it."""
        limits = self._site.flow_limits[route.edges]
        met = limits["headway_s"] > 0
        turns: list[_Turn] = []
        waits_s: list[float] = []
        for (bottleneck, headway_s, opening_s), walk_s in zip(
            limits[met].tolist(), route.crossed_s[met].tolist(), strict=True
        ):
            on_arrival = number = int((now_s + walk_s + sum(waits_s)) / headway_s)
            while self._booked.get((bottleneck, number), 0.0) >= _FULLY_BOOKED:
                number += 1
            turns.append((bottleneck, number))
            waits_s.append((number - on_arrival) * headway_s + opening_s)
        return turns, waits_s

    def _without(self, bottleneck: int) -> Closure:
        if bottleneck not in self._avoiding:
            limits = self._site.flow_limits
            edges = np.flatnonzero((limits["bottleneck"] == bottleneck) & (limits["headway_s"] > 0))
            self._avoiding[bottleneck] = Closure(np.empty(0, np.int64), edges)
        return self._avoiding[bottleneck]
