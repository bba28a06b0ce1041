"""Who is due when."""

import heapq
import math


class Agenda:
    """One time for each person. Setting another replaces it."""

    def __init__(self, persons: int) -> None:
        self._times_s = [math.inf] * persons
        # Replaced times stay in the heap until they reach its top.
        self._heap: list[tuple[float, int]] = []

    def __getitem__(self, person: int) -> float:
        return self._times_s[person]

    def __setitem__(self, person: int, time_s: float) -> None:
        """An infinite time takes the person off the agenda."""
        if time_s < math.inf and time_s != self._times_s[person]:
            heapq.heappush(self._heap, (time_s, person))
        self._times_s[person] = time_s

    @property
    def next_s(self) -> float:
        while self._heap:
            time_s, person = self._heap[0]
            if time_s == self._times_s[person]:
                return time_s
            heapq.heappop(self._heap)
        return math.inf

    def take_due(self, before_s: float) -> dict[int, float]:
        """Take off those who are due, and return their times, the earliest first."""
        due = {}
        while self.next_s < before_s:
            time_s, person = heapq.heappop(self._heap)
            due[person] = time_s
            self._times_s[person] = math.inf
        return due
