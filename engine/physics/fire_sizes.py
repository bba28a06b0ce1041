"""Sizes of fires from the release rate alone (thesis, equations 10 to 14, after OGP and Spouge)."""

import numpy as np

from ...core.arrays import Value


def _power(rate_kg_s: Value, exponent: float) -> Value:
    # numpy vectorises log and exp far better than it does a power.
    with np.errstate(divide="ignore"):
        result: Value = np.exp(exponent * np.log(rate_kg_s))
    return result


def jet_length_m(rate_kg_s: Value) -> Value:
    return 18.5 * _power(rate_kg_s, 0.41)


def jet_lethal_reach_m(rate_kg_s: Value) -> Value:
    """The distance to 37.5 kW/m2."""
    return 13.37 * _power(rate_kg_s, 0.447)


def jet_lethal_volume_m3(rate_kg_s: Value) -> Value:
    return 379.0 * _power(rate_kg_s, 1.34)


def flash_volume_m3(rate_kg_s: Value) -> Value:
    return 2.0 * _power(rate_kg_s, 1.53)


def pool_area_m2(rate_kg_s: Value, burning_rate_kg_m2_s: Value, largest_m2: Value) -> Value:
    """The pool that burns as fast as it is fed."""
    area: Value = np.minimum(rate_kg_s / burning_rate_kg_m2_s, largest_m2)
    return area
