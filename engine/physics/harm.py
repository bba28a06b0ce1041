"""The chance of death from heat and from blast."""

from typing import Literal, NamedTuple

import numpy as np
from scipy.special import ndtr, ndtri

from ...core.arrays import Floats, Value
from .constants import PA_PER_BAR, TINY

# From this flux on, death is immediate.
LETHAL_FLUX_W_M2 = 35_000.0
# This much can be borne for long, and gives no dose.
BEARABLE_W_M2 = 1600.0
DOSE_EXPONENT = 4 / 3
# One thermal dose unit, (kW/m2)^(4/3) s, in (W/m2)^(4/3) s.
DOSE_UNIT = 1e4
# About where bare skin blisters. Nobody takes more if they have a choice. Assumed.
SCORCHING_DOSE = 290 * DOSE_UNIT
HeatCriterion = Literal["offshore", "purple book"]
# The probit at which half die.
MEDIAN_PROBIT = 5


class _Probit(NamedTuple):
    """The probit Y = intercept + slope ln(load)."""

    intercept: float
    slope: float


class _Burns(NamedTuple):
    probit: _Probit
    unprotected: float  # the share of people whom a dose can kill at all
    certain_from: float  # the dose that kills everyone


# The functions below give the sources of these figures.
_BLAST_PROBIT = _Probit(intercept=5.13, slope=1.37)
_OFFSHORE_MEDIAN_DOSE = 2000 * DOSE_UNIT
_OFFSHORE_SLOPE = 2.83
_BURNS = {
    "offshore": _Burns(
        _Probit(MEDIAN_PROBIT - _OFFSHORE_SLOPE * np.log(_OFFSHORE_MEDIAN_DOSE), _OFFSHORE_SLOPE),
        unprotected=1.0,
        certain_from=3500 * DOSE_UNIT,
    ),
    "purple book": _Burns(_Probit(intercept=-36.38, slope=2.56), unprotected=0.14, certain_from=np.inf),
}


def _probability(probit: _Probit, load: Value) -> Floats:
    """Return the probability Phi(Y - 5) for the probit Y, from 0 to 1.

    load: the dose or pressure, in the unit that the probit was fitted for.

    Range: that of the probit.
    Source: the definition of a probit.
    """
    return np.asarray(ndtr(probit.intercept + probit.slope * np.log(np.maximum(load, TINY)) - MEDIAN_PROBIT))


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
    return np.where(dose >= burns.certain_from, 1.0, burns.unprotected * _probability(burns.probit, dose))


def fatal_dose(frailty: Floats, criterion: HeatCriterion) -> Floats:
    """Return the heat dose at which the probability of death reaches `frailty`, in (W/m2)^(4/3) s.

    Range: as for `heat_death_probability`, of which this is the inverse. It may be infinite.
    Source: the same.
    """
    burns = _BURNS[criterion]
    probit = ndtri(np.minimum(frailty / burns.unprotected, 1.0)) + MEDIAN_PROBIT
    dose = np.exp((probit - burns.probit.intercept) / burns.probit.slope)
    return np.asarray(np.minimum(dose, burns.certain_from))


def blast_death_probability(overpressure_pa: Value) -> Floats:
    """Return the probability that a blast kills a person, from 0 to 1.

    overpressure_pa: peak overpressure, in Pa.

    Range: none is known, because the original was not read.
    Source: the probit Y = 5.13 + 1.37 ln(overpressure in bar) (second-hand).
    """
    return _probability(_BLAST_PROBIT, overpressure_pa / PA_PER_BAR)
