"""A fire's smoke, and where it goes."""

from ..case import Case
from ..steps import growing_steps
from ..topsides import Topsides
from .fire import Fire
from .kinds import SmokeCloud
from .totals import smoke_hiding_kg_m3

# Smoke is followed until one sees this far in it: in a sampled accident, and in a chosen one.
_FOLLOWED_TO_M, _FINELY_FOLLOWED_TO_M = 20.0, 500.0
# A step is this share of the time since ignition, in a chosen accident.
_FINE_GROWTH = 0.02
# In a sampled one, the first step is this many of the study's. Steps double if the study's is this long.
_FIRST_STEPS, _STEP_OF_DOUBLING_S = 2.5, 2.5


def smoke_of(fire: Fire, topsides: Topsides, case: Case, step_s: float) -> SmokeCloud:
    """From ignition to the end of the accident. The fire must burn at some time."""
    lit_s, soot_yield = case.ignition_s, fire.soot_yield()
    if case.chosen:
        seen_m, first_s, growth = _FINELY_FOLLOWED_TO_M, step_s, _FINE_GROWTH
    else:
        seen_m, first_s = _FOLLOWED_TO_M, _FIRST_STEPS * step_s
        growth = min(1.0, step_s / _STEP_OF_DOUBLING_S)
    smoke = topsides.dispersion.smoke(case.release.drift_m_s, lit_s, smoke_hiding_kg_m3(seen_m, soot_yield))
    for time_s in growing_steps(lit_s, case.end_s, first_s, growth, lit_s):
        smoke.advance(time_s, fire.smoke_sources(smoke.times_s[-1], time_s))
    return SmokeCloud(smoke, soot_yield)
