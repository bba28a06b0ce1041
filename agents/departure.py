"""When one person leaves their work: by the usual rule, or by a decision of their own."""

import math

from .decisions import WAIT, Decider, Wait, ask_when
from .walker import Walker

REACTION_S = 3.0
_ASKED_EVERY_S = 1.0


class Departure:
    """Usually people secure their work after the alarm, but drop it if danger reaches them first."""

    def __init__(self, walker: Walker) -> None:
        self._cues = walker.cues
        self._secured_s = walker.cues.alerted_s + walker.start_s
        self.danger_s = walker.cues.endangered_s
        self._asked_s = -math.inf
        # The last answer, unless it was the usual one.
        self._chosen: float | Wait | None = None

    def endanger(self, now_s: float) -> None:
        self.danger_s = min(self.danger_s, now_s)

    def decide(self, decider: Decider, now_s: float) -> None:
        self._asked_s = now_s
        answer = ask_when(decider)
        if answer is WAIT:
            self._chosen = WAIT
        elif answer == self.usual_s and (self.is_usual or answer >= now_s):
            self._chosen = None
        else:
            self._chosen = max(answer, now_s)

    @property
    def usual_s(self) -> float:
        """The usual answer. It uses only the cues that had come when the person was last asked."""
        alerted = self._cues.alerted_s <= self._asked_s
        endangered = self.danger_s <= self._asked_s
        return min(
            self._secured_s if alerted else math.inf, self.danger_s + REACTION_S if endangered else math.inf
        )

    @property
    def is_usual(self) -> bool:
        return self._chosen is None

    @property
    def start_s(self) -> float:
        """When they will set off, unless they decide otherwise before then."""
        if self._chosen is None:
            return min(self._secured_s, self.danger_s + REACTION_S)
        return math.inf if self._chosen is WAIT else self._chosen

    @property
    def next_question_s(self) -> float:
        times_s = [self._cues.alerted_s, self.danger_s]
        if self._chosen is WAIT:
            times_s.append(self._asked_s + _ASKED_EVERY_S)
        return min((time_s for time_s in times_s if time_s > self._asked_s), default=math.inf)

    @property
    def drops_work(self) -> bool:
        if self.is_usual:
            return self.start_s < self._secured_s
        return self.danger_s <= self.start_s <= self.danger_s + REACTION_S

    @property
    def drops_tasks(self) -> bool:
        """Gas, smoke, heat or blast ends a person's tasks. A blockage on their floor does not."""
        if self.is_usual:
            return self._cues.endangered_s + REACTION_S < self._secured_s
        return self._cues.endangered_s <= self.start_s
