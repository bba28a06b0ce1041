"""The chance of death from heat and from blast. The heat model is the Purple Book's, as OPHRA gives it."""

import numpy as np
from scipy.special import ndtr, ndtri

from ...core.arrays import Floats, Value

LETHAL_FLUX_W_M2 = 35_000.0
CLOTHING_FACTOR = 0.14
DOSE_EXPONENT = 4 / 3
_HEAT_PROBIT = (-36.38, 2.56)
_BLAST_PROBIT = (5.13, 1.37)


def _probit(constants: tuple[float, float], load: Value) -> Floats:
    """Return the probability Phi(Y - 5) for the probit Y = a + b ln(load), from 0 to 1.

    constants: a and b, without unit.
    load: the dose or pressure, in the unit that the constants were fitted for.

    Range: that of the constants.
    Source: the definition of a probit.
    """
    return np.asarray(ndtr(constants[0] + constants[1] * np.log(np.maximum(load, 1e-300)) - 5))


def heat_death_probability(dose: Value) -> Floats:
    """Return the probability that a heat dose kills a clothed person, from 0 to 0.14.

    dose: the integral of q^(4/3) over time, in (W/m2)^(4/3) s. The heat flux q is in W/m2, not kW/m2.

    Range: outside the flame and below 35 kW/m2. Otherwise death is certain, and the caller must apply
        that.
    Source: the Purple Book's probit, Y = -36.38 + 2.56 ln(dose), as OPHRA gives it in appendix A 6.1
        (second-hand). The factor 0.14 for clothing is from the same section.
    """
    return CLOTHING_FACTOR * _probit(_HEAT_PROBIT, dose)


def fatal_dose(frailty: Floats) -> Floats:
    """Return the heat dose at which the probability of death reaches `frailty`, in (W/m2)^(4/3) s.

    frailty: a probability, from 0 to 1. From 0.14 upwards the dose is infinite, because clothing protects.

    Range: as for `heat_death_probability`, of which this is the inverse.
    Source: the Purple Book's probit, Y = -36.38 + 2.56 ln(dose), as OPHRA gives it in appendix A 6.1
        (second-hand).
    """
    probit = ndtri(np.minimum(frailty / CLOTHING_FACTOR, 1.0)) + 5
    return np.asarray(np.exp((probit - _HEAT_PROBIT[0]) / _HEAT_PROBIT[1]))


def blast_death_probability(overpressure_pa: Value) -> Floats:
    """Return the probability that a blast kills a person, from 0 to 1.

    overpressure_pa: peak overpressure, in Pa.

    Range: none is known, because the original was not read.
    Source: the probit Y = 5.13 + 1.37 ln(overpressure in bar) (second-hand).
    """
    return _probit(_BLAST_PROBIT, overpressure_pa / 1e5)
