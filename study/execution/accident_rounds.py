"""Many accidents, in rounds, until a count or an error is reached."""

import math
from collections.abc import Callable

from ...core.arrays import Floats
from ...engine.accidents.sampling.statistics import Sample
from .workers import Workers, batches

_BATCH = 100
_FIRST_ROUND = 2000
# With fewer fatal accidents than this, an interval is itself too uncertain to stop on.
FEWEST_FATAL = 100
# How much a round can multiply the count, and by how much it does while the error is not to be trusted.
_LEAST_GROWTH, _MOST_GROWTH, _BLIND_GROWTH = 1.15, 3.0, 2.0


def sample_accidents(
    workers: Workers, most: int, target_error: float | None, on_progress: Callable[[int, int], None]
) -> Sample:
    """Rounds depend only on earlier results, so the count does not depend on the workers."""
    done: list[dict[str, Floats]] = []
    count = 0
    goal = most if target_error is None else min(most, _FIRST_ROUND)

    def progress(finished: int, _: int) -> None:
        on_progress(count + finished, goal)

    while True:
        done += workers.run(batches(goal + 1, _BATCH, count + 1), progress)
        sample, count = Sample.join(done), goal
        error = relative_error(sample)
        fatal = int((sample.accidents["fatalities"] > 0).sum())
        if target_error is None or count == most or (error <= target_error and fatal >= FEWEST_FATAL):
            return sample
        growth = _BLIND_GROWTH
        if fatal >= FEWEST_FATAL:
            growth = min(_MOST_GROWTH, max(_LEAST_GROWTH, (error / target_error) ** 2))
        goal = min(most, math.ceil(count * growth / _BATCH) * _BATCH)


def relative_error(sample: Sample) -> float:
    """The half-width of the PLL's 95% interval, over the PLL."""
    pll, _, high = sample.pll()
    return (high - pll) / pll if pll > 0 and not math.isnan(high) else math.inf
