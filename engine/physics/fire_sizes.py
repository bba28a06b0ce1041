"""Sizes of fires from the release rate alone (thesis, equations 10 to 14, after OGP and Spouge)."""

import numpy as np

from ...core.arrays import Value


def _power(rate_kg_s: Value, exponent: float) -> Value:
    """Return the rate raised to a power. The caller's coefficient gives the result its unit.

    rate_kg_s: release rate, in kg/s.
    exponent: the power, without unit.

    Range: rates from zero, and exponents above zero.
    Source: none. This is the identity x^a = exp(a ln x).
    """
    # numpy vectorises log and exp far better than it does a power.
    with np.errstate(divide="ignore"):
        result: Value = np.exp(exponent * np.log(rate_kg_s))
    return result


def jet_length_m(rate_kg_s: Value) -> Value:
    """Return the length of a jet flame, in m.

    rate_kg_s: release rate, in kg/s.

    Range: the thesis states none.
    Source: the thesis, equation 10, after OGP (2010).
    """
    return 18.5 * _power(rate_kg_s, 0.41)


def jet_lethal_reach_m(rate_kg_s: Value) -> Value:
    """Return the distance at which the heat flux of a jet fire falls to 37.5 kW/m2, in m.

    rate_kg_s: release rate, in kg/s.

    Range: the thesis states none.
    Source: the thesis, equation 11, after OGP (2010).
    """
    return 13.37 * _power(rate_kg_s, 0.447)


def jet_lethal_volume_m3(rate_kg_s: Value) -> Value:
    """Return the volume in which a jet fire gives 37.5 kW/m2 or more, in m3.

    rate_kg_s: release rate, in kg/s.

    Range: the thesis states none.
    Source: the thesis, equation 12, after Spouge (1999).
    """
    return 379.0 * _power(rate_kg_s, 1.34)


def flash_volume_m3(rate_kg_s: Value) -> Value:
    """Return the volume of a flash fire, in m3.

    rate_kg_s: release rate, in kg/s.

    Range: the thesis states none. The formula leaves out the build-up of gas in a module.
    Source: the thesis, equation 14, after Spouge (1999).
    """
    return 2.0 * _power(rate_kg_s, 1.53)


def pool_area_m2(rate_kg_s: Value, burning_rate_kg_m2_s: Value, largest_m2: Value) -> Value:
    """Return the area of the pool that burns as fast as it is fed, in m2.

    rate_kg_s: release rate, in kg/s.
    burning_rate_kg_m2_s: mass that burns per area and time, in kg/(m2 s).
    largest_m2: the largest area that the pool can cover, in m2.

    Range: the thesis states none.
    Source: the thesis, equation 13, after Spouge (1999), written for the area and not the diameter.
    """
    area: Value = np.minimum(rate_kg_s / burning_rate_kg_m2_s, largest_m2)
    return area
