"""The chance of death from heat and from blast."""

from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...core.arrays import Floats, Value

LETHAL_FLUX_W_M2 = 35_000.0
# This much can be borne for long, and gives no dose.
BEARABLE_W_M2 = 1600.0
DOSE_EXPONENT = 4 / 3
# One thermal dose unit, (kW/m2)^(4/3) s, in (W/m2)^(4/3) s.
DOSE_UNIT = 1e4
# About where bare skin blisters. Nobody takes more if they have a choice. Assumed.
SCORCHING_DOSE = 290 * DOSE_UNIT
HeatCriterion = Literal["offshore", "purple book"]
_BLAST_PROBIT = (5.13, 1.37)


class _Burns(NamedTuple):
    probit: tuple[float, float]
    unprotected: float  # the share of people whom a dose can kill at all
    certain_from: float


_BURNS = {
    "offshore": _Burns((5 - 2.83 * np.log(2000 * DOSE_UNIT), 2.83), 1.0, 3500 * DOSE_UNIT),
    "purple book": _Burns((-36.38, 2.56), 0.14, np.inf),
}


def _probit(constants: tuple[float, float], load: Value) -> Floats:
    """Return the probability Phi(Y - 5) for the probit Y = a + b ln(load), from 0 to 1.

    constants: a and b, without unit.
    load: the dose or pressure, in the unit that the constants were fitted for.

    Range: that of the constants.
    Source: the definition of a probit.
    """
    return np.asarray(ndtr(constants[0] + constants[1] * np.log(np.maximum(load, 1e-300)) - 5))


def heat_death_probability(dose: Value, criterion: HeatCriterion) -> Floats:
    """Return the probability that a heat dose kills a clothed person.

    dose: the integral of q^(4/3) over time, in (W/m2)^(4/3) s. The heat flux q is in W/m2, not kW/m2.

    Range: outside the flame and below 35 kW/m2. Otherwise death is certain, and the caller must apply
        that. The Purple Book's figure is meant for exposures of up to 20 s.
    Source: offshore: half die at 2000 dose units (HSE, HSL/2004/04, second-hand). The slope is assumed, so
        that 2.5% die at 1000, and so is certain death at 3500. Purple Book: Y = -36.38 + 2.56 ln(dose),
        times 0.14 for clothing, as OPHRA gives it in appendix A 6.1.
    """
    burns = _BURNS[criterion]
    return np.where(dose >= burns.certain_from, 1.0, burns.unprotected * _probit(burns.probit, dose))


def fatal_dose(frailty: Floats, criterion: HeatCriterion) -> Floats:
    """Return the heat dose at which the probability of death reaches `frailty`, in (W/m2)^(4/3) s.

    Range: as for `heat_death_probability`, of which this is the inverse. It may be infinite.
    Source: the same.
    """
    burns = _BURNS[criterion]
    probit = ndtri(np.minimum(frailty / burns.unprotected, 1.0)) + 5
    return np.asarray(np.minimum(np.exp((probit - burns.probit[0]) / burns.probit[1]), burns.certain_from))


def blast_death_probability(overpressure_pa: Value) -> Floats:
    """Return the probability that a blast kills a person, from 0 to 1.

    overpressure_pa: peak overpressure, in Pa.

    Range: none is known, because the original was not read.
    Source: the probit Y = 5.13 + 1.37 ln(overpressure in bar) (second-hand).
    """
    return _probit(_BLAST_PROBIT, overpressure_pa / 1e5)
