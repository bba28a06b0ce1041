"""A fire's smoke: how much there is, where it goes, and what it does to the air."""

import numpy as np

from ....core.arrays import Floats
from ...physics.smoke import visibility_m
from ..plant import Plant
from ..sampling.sampler import Release
from ..sources.leak_course import growing_steps
from .fire import Fire

# People notice smoke in which they see less than this.
NOTICED_VISIBILITY_M = 10.0
# Smoke is followed until one sees this far in it: in a sampled accident, and in a chosen one.
_FOLLOWED_TO_M = {False: 20.0, True: 500.0}


class FireSmoke:
    def __init__(self, plant: Plant, release: Release, fire: Fire, end_s: float, *, finely: bool) -> None:
        self.soot_yield, step_s, lit_s = fire.soot_yield(), plant.settings.step_s, float(fire.times_s[0])
        # The product of smoke and visibility is the same at any thickness.
        self._kg_m2 = float(visibility_m(1.0, self.soot_yield))
        self.field = plant.dispersion.smoke(
            release.drift_m_s, lit_s, self.thickness_kg_m3(_FOLLOWED_TO_M[finely])
        )
        steps = (step_s, 0.02) if finely else (2.5 * step_s, min(1.0, step_s / 2.5))
        for time_s in growing_steps(lit_s, end_s, *steps, lit_s):
            self.field.advance(time_s, fire.smoke_sources(self.field.times_s[-1], time_s))

    def thickness_kg_m3(self, seen_m: float) -> float:
        """The smoke in which one sees this far."""
        return self._kg_m2 / seen_m

    def visibility_m(self, smoke_kg_m3: Floats) -> Floats:
        return visibility_m(smoke_kg_m3, self.soot_yield)

    def first_thicker_s(self, history_kg_m3: Floats, seen_m: float) -> Floats:
        """For a history with a row for each of the field's times: the middle of the step in which each column
        first hides what is `seen_m` away. Infinite if it never does."""
        thick = history_kg_m3 >= self.thickness_kg_m3(seen_m)
        times_s = np.array(self.field.times_s)
        first = thick.argmax(axis=0)
        return np.where(thick.any(axis=0), (times_s[first] + times_s[np.maximum(first - 1, 0)]) / 2, np.inf)
