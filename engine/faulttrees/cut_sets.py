"""Minimal cut sets by Rauzy's algorithm, held as a zero-suppressed diagram so that they can be counted.

With NOT or XOR in a tree, these are the smallest sets of events that cause the top when no others occur.
"""

import heapq
import sys
from collections.abc import Sequence

from .diagram import Diagram

_NONE, _EMPTY_SET = 0, 1
_MAX_STEPS = 3_000_000


class TooManyCutSetsError(Exception):
    pass


class CutSets:
    def __init__(self, diagram: Diagram) -> None:
        self._events = diagram.events
        last = len(diagram.events)
        self._nodes = [(last, _NONE, _NONE), (last, _EMPTY_SET, _EMPTY_SET)]
        self._numbers: dict[tuple[int, int, int], int] = {}
        self._known: dict[tuple[int, int], int] = {}
        usual_limit = sys.getrecursionlimit()
        sys.setrecursionlimit(usual_limit + 2 * last)
        try:
            minimal = [_NONE, _EMPTY_SET]
            for event, high, low in diagram.nodes[2:].tolist():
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
            (event, high, low), (other, other_high, other_low) = self._nodes[sets], self._nodes[smaller]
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
        for _, high, low in self._nodes[2:]:
            counts.append(counts[high] + counts[low])
        return counts[self._root]

    def likeliest(self, probabilities: Sequence[float], most: int) -> list[tuple[float, list[str]]]:
        best = [0.0, 1.0]
        for event, high, low in self._nodes[2:]:
            best.append(max(probabilities[event] * best[high], best[low]))
        found: list[tuple[float, list[str]]] = []
        # Bounds are rounded, and a tie goes to the lowest node. The search then finishes one of many
        # equally likely sets before it starts the next, which keeps the heap small.
        heap: list[tuple[float, int, float, tuple[int, ...]]] = [(0.0, self._root, 1.0, ())]
        while heap and len(found) < most:
            _, node, so_far, members = heapq.heappop(heap)
            if node == _EMPTY_SET:
                found.append((so_far, sorted(self._events[event] for event in members)))
            elif node != _NONE:
                event, high, low = self._nodes[node]
                for child, chance, chosen in (
                    (high, so_far * probabilities[event], (*members, event)),
                    (low, so_far, members),
                ):
                    heapq.heappush(heap, (-float(f"{chance * best[child]:.9e}"), child, chance, chosen))
        return found
