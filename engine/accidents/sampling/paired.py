"""The same accidents in two studies: playing them together, and the difference between the two."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ....core.arrays import Batch, Flags, Floats
from .records import Recorder, joined
from .statistics import by_replicate, with_interval

# With fewer accidents that differ, their scatter says too little about those that were not sampled.
FEW = 10
# If none of a sample shows something, 95% of the time it is no more common than three of that sample.
_UNSEEN_ACCIDENTS = 3


@dataclass(frozen=True)
class Together:
    """Plays each accident once, and again from the stations on for studies that differ only there."""

    base: Recorder
    others: Sequence[Recorder]

    def __call__(self, numbers: range) -> Batch:
        records: list[list[Batch]] = [[] for _ in range(1 + len(self.others))]
        for number in numbers:
            sampled = self.base.sample(number)
            accident = self.base.simulator.play(sampled.case)
            records[0].append(self.base.record(number, sampled, accident))
            for batches, other in zip(records[1:], self.others, strict=True):
                batches.append(other.record(number, sampled, other.simulator.replay(accident)))
        return {
            f"{study}.{name}": rows
            for study, batches in enumerate(records)
            for name, rows in joined(batches).items()
        }

    @staticmethod
    def part(batch: Batch, number: int) -> Batch:
        """The records of one study. The base is number 0."""
        prefix = f"{number}."
        return {name.removeprefix(prefix): rows for name, rows in batch.items() if name.startswith(prefix)}


@dataclass(frozen=True)
class Tally:
    """For each accident from the first: its yearly frequency, its loss, and whether it could have one."""

    weights: Floats
    losses: Floats
    able: Flags

    @property
    def per_year(self) -> float:
        return float(self.weights @ self.losses)


@dataclass(frozen=True)
class Difference:
    """A yearly loss in one study less that in another, with its 95% interval."""

    per_year: float
    low: float
    high: float
    differing: int  # the accidents that add to it

    @property
    def within_noise(self) -> bool:
        return not (self.low > 0 or self.high < 0)


def difference(first: Tally, second: Tally) -> Difference:
    """`first` less `second`, with its 95% interval. What the two share cancels in each replicate.

    If few accidents differ, the interval also covers three more that were not sampled (the rule of three).
    """
    each = first.weights * first.losses - second.weights * second.losses
    shares = by_replicate(np.arange(1, len(each) + 1), each)
    total, low, high = map(float, with_interval(shares, len(each), "total", signed=True).iloc[0])
    differing = int(np.count_nonzero(each))
    if differing < FEW:
        unseen = max(_unseen(first), _unseen(second))
        low, high = float(np.fmin(low, total - unseen)), float(np.fmax(high, total + unseen))
    return Difference(total, low, high, differing)


def _unseen(tally: Tally) -> float:
    hit = tally.losses > 0
    weights = tally.weights[tally.able | hit]
    size = max(1.0, float(tally.losses[hit].mean())) if hit.any() else 1.0
    return _UNSEEN_ACCIDENTS * size * float((weights if weights.any() else tally.weights).max())


def icaf(net_cost: float, pll_saved_per_year: float, years: float) -> float:
    """The implied cost of averting a fatality. It is NaN if none is averted."""
    return net_cost / (pll_saved_per_year * years) if pll_saved_per_year > 0 else math.nan
