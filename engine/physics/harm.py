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
    return np.asarray(ndtr(constants[0] + constants[1] * np.log(np.maximum(load, 1e-300)) - 5))


def heat_death_probability(dose: Value) -> Floats:
    """`dose` is the integral of (W/m2)^(4/3) over seconds."""
    return CLOTHING_FACTOR * _probit(_HEAT_PROBIT, dose)


def fatal_dose(frailty: Floats) -> Floats:
    """The dose at which the chance of death reaches `frailty`; infinite if clothing keeps it below."""
    probit = ndtri(np.minimum(frailty / CLOTHING_FACTOR, 1.0)) + 5
    return np.asarray(np.exp((probit - _HEAT_PROBIT[0]) / _HEAT_PROBIT[1]))


def blast_death_probability(overpressure_pa: Value) -> Floats:
    return _probit(_BLAST_PROBIT, overpressure_pa / 1e5)
