"""Minimal cut sets by Rauzy's algorithm, held as a zero-suppressed diagram so that they can be counted.

With NOT or XOR in a tree, these are the smallest sets of events that cause the top when no others occur.
"""

import heapq
import sys
from collections.abc import Sequence
from typing import NamedTuple

from .diagram import Diagram

# A node stands for a family of sets. It is an event, the node of the sets that have that event (`high`), and
# the node of those that have not (`low`). The two terminal nodes are no set at all, and only the empty set.
_NONE, _EMPTY_SET = _TERMINALS = range(2)
_MAX_STEPS = 3_000_000


class TooManyCutSetsError(Exception):
    """Finding the minimal cut sets would take too much time and memory."""


class _PartialSet(NamedTuple):
    """A cut set that the search has begun. The heap orders these by their fields, from the first."""

    minus_bound: float  # minus the probability of the likeliest set that it can become
    node: int  # the events that can follow
    probability: float
    members: tuple[int, ...]


class CutSets:
    """All the minimal cut sets of a fault tree."""

    def __init__(self, diagram: Diagram) -> None:
        self._events = diagram.events
        event_count = len(diagram.events)
        self._nodes = [(event_count, _NONE, _NONE), (event_count, _EMPTY_SET, _EMPTY_SET)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._known: dict[tuple[int, int], int] = {}
        usual_limit = sys.getrecursionlimit()
        sys.setrecursionlimit(usual_limit + 2 * event_count)
        try:
            minimal = [_NONE, _EMPTY_SET]
            for event, high, low in diagram.nodes[len(_TERMINALS) :].tolist():
                minimal.append(self._node(event, self._without(minimal[high], minimal[low]), minimal[low]))
        finally:
            sys.setrecursionlimit(usual_limit)
        self._root = minimal[diagram.root]

    def _node(self, event: int, high: int, low: int) -> int:
        if high == _NONE:
            return low
        if (event, high, low) not in self._numbers:
            self._numbers[event, high, low] = len(self._nodes)
            self._nodes.append((event, high, low))
        return self._numbers[event, high, low]

    def _without(self, sets: int, smaller: int) -> int:
        """Return the members of `sets` that contain none of the sets in `smaller`."""
        if sets in (_NONE, smaller) or smaller == _EMPTY_SET:
            return _NONE
        if smaller == _NONE or sets == _EMPTY_SET:
            return sets
        if (sets, smaller) not in self._known:
            if len(self._known) > _MAX_STEPS:
                raise TooManyCutSetsError
            event, high, low = self._nodes[sets]
            other, other_high, other_low = self._nodes[smaller]
            if event > other:
                result = self._without(sets, other_low)
            elif event < other:
                result = self._node(event, self._without(high, smaller), self._without(low, smaller))
            else:
                high = self._without(self._without(high, other_high), other_low)
                result = self._node(event, high, self._without(low, other_low))
            self._known[sets, smaller] = result
        return self._known[sets, smaller]

    def count(self) -> int:
        counts = [0, 1]
        for _, high, low in self._nodes[len(_TERMINALS) :]:
            counts.append(counts[high] + counts[low])
        return counts[self._root]

    def likeliest(self, probabilities: Sequence[float], most: int) -> list[tuple[float, list[str]]]:
        """Return the probability and the events of up to `most` sets, the likeliest first."""
        best = self._best_by_node(probabilities)
        found: list[tuple[float, list[str]]] = []
        heap = [_PartialSet(minus_bound=0.0, node=self._root, probability=1.0, members=())]

        def push(node: int, probability: float, members: tuple[int, ...]) -> None:
            # Bounds are rounded, and a tie goes to the lowest node. The search then finishes one of many
            # equally likely sets before it starts the next, which keeps the heap small.
            bound = float(f"{probability * best[node]:.9e}")
            heapq.heappush(heap, _PartialSet(-bound, node, probability, members))

        while heap and len(found) < most:
            begun = heapq.heappop(heap)
            if begun.node == _EMPTY_SET:
                found.append((begun.probability, sorted(self._events[event] for event in begun.members)))
            elif begun.node != _NONE:
                event, high, low = self._nodes[begun.node]
                push(high, begun.probability * probabilities[event], (*begun.members, event))
                push(low, begun.probability, begun.members)
        return found

    def _best_by_node(self, probabilities: Sequence[float]) -> list[float]:
        """The probability of the likeliest set under each node."""
        best = [0.0, 1.0]
        for event, high, low in self._nodes[len(_TERMINALS) :]:
            best.append(max(probabilities[event] * best[high], best[low]))
        return best
