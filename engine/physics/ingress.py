"""How outside air comes into a refuge, and how long people last in the sea."""

import math

import numpy as np

from ...core.arrays import Floats, Value
from ...core.kernels import kernel
from .constants import HOUR_S

# The upper ends of Beaufort 3, 6 and 9.
_BEAUFORT_M_S = (5.5, 13.9, 24.5)
# A range of survival with no width would divide by zero.
_NARROWEST_RANGE_S = 1e-9


@kernel
def inside_concentration(
    times_s: Floats, at_intakes: Floats, at_walls: Floats, shut_s: float, ventilation: float, leakage: float
) -> Floats:
    """Return the concentration in one stirred room at each time, in the unit of the outside ones.

    times_s: rising, in s. at_intakes, at_walls: the outside concentration at each time.
    shut_s: when the dampers shut, in s. Until then the air comes from the intakes, and then through leaks.
    ventilation, leakage: in air changes an hour.

    Range: the outside air is taken as its mean over each step. The room starts clean.
    Source: dC/dt = a (C_out - C), solved exactly over each step.
    """
    inside = np.zeros(len(times_s))
    for step in range(1, len(times_s)):
        step_s = times_s[step] - times_s[step - 1]
        open_s = min(step_s, max(0.0, shut_s - times_s[step - 1]))
        drawn = (at_intakes[step] + at_intakes[step - 1]) / 2
        leaked = (at_walls[step] + at_walls[step - 1]) / 2
        vented = drawn + (inside[step - 1] - drawn) * math.exp(-ventilation * open_s / HOUR_S)
        inside[step] = leaked + (vented - leaked) * math.exp(-leakage * (step_s - open_s) / HOUR_S)
    return inside


def weather_band(wind_m_s: float) -> int:
    """Return 0 for Beaufort 0 to 3, 1 for 4 to 6, 2 for 7 to 9 and 3 above.

    wind_m_s: at 10 m, in m/s.

    Range: the sea is taken to be the one that this wind raises. Swell from elsewhere is ignored.
    Source: the Beaufort scale.
    """
    return int(np.searchsorted(_BEAUFORT_M_S, wind_m_s, side="right"))


def sea_death_probability(afloat_s: Value, drowning: float, shortest_s: float, longest_s: float) -> Floats:
    """Return the probability of death for someone who is picked up after a time, from 0 to 1.

    afloat_s: in s. drowning: the chance of death at once. shortest_s, longest_s: the range of survival, in s.

    Range: the US Coast Guard's ranges (second-hand) are for ordinary clothes.
    Source: assumed: times of survival are spread evenly over the range.
    """
    of_cold = np.clip((afloat_s - shortest_s) / max(longest_s - shortest_s, _NARROWEST_RANGE_S), 0.0, 1.0)
    return np.asarray(1 - (1 - drowning) * (1 - of_cold))
