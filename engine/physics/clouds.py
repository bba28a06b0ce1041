"""A gas cloud in a ventilated module (OPHRA, appendix A 3.2 and 3.4, and appendix B)."""

import math
from typing import NamedTuple

from ...core.kernels import kernel
from ...core.triples import Triple

# OPHRA's k: the air carries off k V^(2/3) of a cloud for each metre that it moves.
_TRANSPORT = 0.614
_LONGEST_SUBSTEP_S = 1.0
# A cloud within this share of its steady volume has reached it.
_SETTLED_SHARE = 1e-4
# Gives a cloud of no volume a shape.
_LEAST_FOOTPRINT_M2 = 1e-12
# Multiples of the module's volume (OPHRA, appendix A 3.4.1). The first two limit the volumes above the
# lower and the upper flammable limit. The third limits the whole cloud, with its part outside the module.
LOWER_LIMIT_CAP = 0.82
UPPER_LIMIT_CAP = 0.7
REMEMBERED_CAP = 1.8


class CloudBox(NamedTuple):
    """Two opposite corners of a cloud, in m: along the wind, across it, and upwards."""

    low: Triple
    high: Triple


def congestion_factor(blockage_ratio: float, length_m: float, volume_m3: float) -> float:
    """Return the factor f6 by which equipment slows the ventilation, from 0 to 1.

    blockage_ratio: the share of the module's volume that equipment fills, from 0 to 1.
    length_m: length of the module, in m.
    volume_m3: volume of the module, in m3.

    Range: the source states no limit. The experiments that it cites had blockage ratios of 0.06 to 0.14.
    Source: Duijm, Kozin and Markert (OPHRA), appendix A 3.2, the equation for f6:
        1 / sqrt(1 + 29 b L / V^(1/3)).
    """
    return 1 / math.sqrt(1 + 29 * blockage_ratio * length_m / math.cbrt(volume_m3))


def ventilation_m_s(wind_m_s: float, angle_rad: float, openness: float) -> float:
    """Return the speed of the air through a module, in m/s.

    wind_m_s: wind speed in the open, in m/s.
    angle_rad: angle between the wind and the module's axis, in radians.
    openness: the product f0 f5 f6 of the open share, confinement and congestion factors, without unit.

    Range: a module like a duct, with closed sides and open ends. The source states no range of wind speed.
    Source: Duijm, Kozin and Markert (OPHRA), appendix A 3.2, the equations for um and f4, with
        f4 = max(0.1, 0.4 sqrt(|cos(angle)|)).
    """
    return wind_m_s * openness * max(0.1, 0.4 * math.sqrt(abs(math.cos(angle_rad))))


@kernel
def cloud_volume_m3(
    volume_m3: float,
    rate_kg_s: float,
    duration_s: float,
    gas_kg_m3: float,
    ventilation: float,
    largest_m3: float,
) -> float:
    """Return the volume above a concentration after a time at a steady leak rate, in m3.

    volume_m3: that volume at the start, in m3.
    rate_kg_s: gas release rate, in kg/s. duration_s: in s.
    gas_kg_m3: the concentration at the cloud's boundary, in kg/m3.
    ventilation: speed of the air through the module, in m/s. It must be above zero.
    largest_m3: upper limit of the volume, in m3.

    Range: the constant k = 0.614 is for natural gas at its lower flammable limit. The source warns that it
        may be wrong at a tenth of that concentration.
    Source: Duijm, Kozin and Markert (OPHRA), appendix A 3.4 and appendix B: dV/dt = Q / (rho c) - u k
        V^(2/3).
    """
    gain_m3_s = rate_kg_s / gas_kg_m3
    loss_m_s = ventilation * _TRANSPORT
    steady_m3 = min(largest_m3, gain_m3_s / loss_m_s * math.sqrt(gain_m3_s / loss_m_s))
    substeps = math.ceil(duration_s / _LONGEST_SUBSTEP_S)
    step_s = duration_s / substeps
    for _ in range(substeps):
        if abs(volume_m3 - steady_m3) <= _SETTLED_SHARE * steady_m3:
            return steady_m3
        # The midpoint rule. The volume may not pass its equilibrium, so tiny clouds stay stable.
        low_m3, high_m3 = min(volume_m3, steady_m3), max(volume_m3, steady_m3)
        half_change_m3 = step_s / 2 * (gain_m3_s - loss_m_s * volume_m3 ** (2 / 3))
        middle_m3 = min(high_m3, max(low_m3, volume_m3 + half_change_m3))
        change_m3 = step_s * (gain_m3_s - loss_m_s * middle_m3 ** (2 / 3))
        volume_m3 = steady_m3 if middle_m3 == steady_m3 else min(high_m3, max(low_m3, volume_m3 + change_m3))
    return volume_m3


@kernel
def _fitted(start: float, size: float, limit: float) -> tuple[float, float]:
    """Return the two ends of an interval, in m, after moving it to lie between 0 and `limit`.

    start, size, limit: the wanted start, the length and the upper limit, in m.

    Range: any size from zero. An interval that is too long is cut at `limit`.
    Source: none. This is geometry.
    """
    first = max(0.0, min(start, limit - size))
    return first, min(limit, first + size)


@kernel
def cloud_box(volume_m3: float, module: Triple, release: Triple) -> CloudBox:
    """Return the cloud as a box within the module, in m.

    volume_m3: volume of the cloud, in m3.
    module: length, width and height of the module, in m. The wind blows along the length.
    release: position of the leak on the same axes, in m.

    Range: a cloud no larger than the module. The source takes height < width < length.
    Source: Duijm, Kozin and Markert (OPHRA), appendix A 3.4.1. That the box is centred on the leak across
        the wind and in height is assumed.
    """
    module_length_m, module_width_m, module_height_m = module
    leak_x, leak_y, leak_z = release
    # A cube, which spreads when it meets the ceiling, then the sides, and then the ends.
    footprint_m2 = max(volume_m3 ** (2 / 3), volume_m3 / module_height_m, _LEAST_FOOTPRINT_M2)
    length_m = min(footprint_m2 / min(math.sqrt(footprint_m2), module_width_m), module_length_m)
    width_m = footprint_m2 / length_m
    height_m = volume_m3 / footprint_m2
    low_x, high_x = _fitted(leak_x, length_m, module_length_m)
    low_y, high_y = _fitted(leak_y - width_m / 2, width_m, module_width_m)
    low_z, high_z = _fitted(leak_z - height_m / 2, height_m, module_height_m)
    return CloudBox((low_x, low_y, low_z), (high_x, high_y, high_z))
