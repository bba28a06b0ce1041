"""Harm from what people breathe: hydrogen sulphide by probit, and smoke by its fractional effective dose."""

from typing import NamedTuple

import numpy as np
from scipy.special import ndtr

from ...core.arrays import Floats, Value
from .constants import TINY
from .harm import MEDIAN_PROBIT

# In clean air, by volume.
OXYGEN_PCT = 20.9
_LACK_COUNTS_BELOW_PCT = 20.0
_MINUTE_S = 60
_H2S_G_MOL = 34.08
# Of an ideal gas at 20 degrees Celsius.
_MOLAR_VOLUME_L_MOL = 24.055


class Probit(NamedTuple):
    """A toxic probit, Y = a + b ln(C^exponent t), with the time t in minutes."""

    a: float
    b: float
    exponent: float
    units_per_ppm: float  # 1 where the constants take ppm


# The Purple Book's, in mg/m3 at 20 degrees, and Lees's as HSE's SPC/Tech/OSD/30 gives it. Both second-hand.
H2S_PROBITS = (
    Probit(a=-11.5, b=1.0, exponent=1.9, units_per_ppm=_H2S_G_MOL / _MOLAR_VOLUME_L_MOL),
    Probit(a=-31.42, b=3.008, exponent=1.43, units_per_ppm=1.0),
)


def toxic_load(ppm: Value, duration_s: Value, probit: Probit) -> Floats:
    """Return the toxic load of a steady exposure, in the probit's own unit of concentration^n minutes.

    ppm: the concentration, by volume. duration_s: in s. The loads of successive exposures add up.

    Range: that of the probit.
    Source: load = C^n t.
    """
    return np.asarray((ppm * probit.units_per_ppm) ** probit.exponent * duration_s / _MINUTE_S)


def toxic_death_probability(load: Value, probit: Probit) -> Floats:
    """Return the probability that a toxic load kills, from 0 to 1.

    load: from `toxic_load`, with the same probit.

    Range: such probits are fitted to animal tests of minutes to hours. Shorter exposures are extrapolated.
    Source: Phi(a + b ln(load) - 5), with the constants of H2S_PROBITS (second-hand).
    """
    return np.asarray(ndtr(probit.a + probit.b * np.log(np.maximum(load, TINY)) - MEDIAN_PROBIT))


def fed_per_s(co_ppm: Value, co2_pct: Value, oxygen_pct: Value) -> Floats:
    """Return how fast the fractional effective dose grows, in 1/s. At a dose of 1 a person is helpless.

    co_ppm: carbon monoxide, in ppm. co2_pct, oxygen_pct: in percent by volume.

    Range: light work. The oxygen term is left out above 20%, or clean air would add up to a dose.
    Source: Purser's equations, from the FDS+Evac guide, section 3.4. The guide's further 60 under the oxygen
        term is left out, as NIST's own check needs.
    """
    co_per_minute = 2.764e-5 * co_ppm**1.036
    faster_breathing = np.exp(0.1903 * co2_pct + 2.0004) / 7.1
    lack_per_minute = np.where(
        oxygen_pct < _LACK_COUNTS_BELOW_PCT, np.exp(0.54 * (OXYGEN_PCT - oxygen_pct) - 8.13), 0.0
    )
    return np.asarray((co_per_minute * faster_breathing + lack_per_minute) / _MINUTE_S)
