"""A gas cloud in a ventilated module (OPHRA, appendix A 3.2 and 3.4, and appendix B)."""

import math

from ...core.kernels import kernel

_TRANSPORT = 0.614
_LONGEST_SUBSTEP_S = 1.0
_SETTLED = 1e-4
# Multiples of the module's volume (OPHRA, appendix A 3.4.1). The first two limit the volumes above the
# lower and the upper flammable limit. The third limits the whole cloud, with its part outside the module.
LOWER_LIMIT_CAP, UPPER_LIMIT_CAP, REMEMBERED_CAP = 0.82, 0.7, 1.8


def congestion_factor(blockage_ratio: float, length_m: float, volume_m3: float) -> float:
    """Return the factor f6 by which equipment slows the ventilation, from 0 to 1.

    blockage_ratio: the share of the module's volume that equipment fills, from 0 to 1.
    length_m: length of the module, in m.
    volume_m3: volume of the module, in m3.

    Range: the source states no limit. The experiments that it cites had blockage ratios of 0.06 to 0.14.
    Source: Duijm, Kozin and Markert (OPHRA), appendix A 3.2, the equation for f6.
    """
    return 1 / math.sqrt(1 + 29 * blockage_ratio * length_m / math.cbrt(volume_m3))


def ventilation_m_s(wind_m_s: float, angle_rad: float, openness: float) -> float:
    """Return the speed of the air through a module, in m/s.

    wind_m_s: wind speed in the open, in m/s.
    angle_rad: angle between the wind and the module's axis, in radians.
    openness: the product f0 f5 f6 of the open share, confinement and congestion factors, without unit.

    Range: a module like a duct, with closed sides and open ends. The source states no range of wind speed.
    Source: Duijm, Kozin and Markert (OPHRA), appendix A 3.2, the equations for um and f4.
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
    gain, loss = rate_kg_s / gas_kg_m3, ventilation * _TRANSPORT
    balance = min(largest_m3, gain / loss * math.sqrt(gain / loss))
    substeps = math.ceil(duration_s / _LONGEST_SUBSTEP_S)
    volume, dt = volume_m3, duration_s / substeps
    for _ in range(substeps):
        if abs(volume - balance) <= _SETTLED * balance:
            return balance
        # The midpoint rule. The volume may not pass its equilibrium, so tiny clouds stay stable.
        low, high = min(volume, balance), max(volume, balance)
        middle = min(high, max(low, volume + dt / 2 * (gain - loss * volume ** (2 / 3))))
        change = dt * (gain - loss * middle ** (2 / 3))
        volume = balance if middle == balance else min(high, max(low, volume + change))
    return volume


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
def cloud_box(
    volume_m3: float, module: tuple[float, float, float], release: tuple[float, float, float]
) -> tuple[float, float, float, float, float, float]:
    """Return the cloud as a box, in m: its low and high limit along the wind, across it, and upwards.

    volume_m3: volume of the cloud, in m3.
    module: length, width and height of the module, in m. The wind blows along the length.
    release: position of the leak on the same axes, in m.

    Range: a cloud no larger than the module. The source takes height < width < length.
    Source: Duijm, Kozin and Markert (OPHRA), appendix A 3.4.1. That the box is centred on the leak across
        the wind and in height is assumed.
    """
    footprint = max(volume_m3 ** (2 / 3), volume_m3 / module[2], 1e-12)
    width = min(math.sqrt(footprint), module[1])
    length = min(footprint / width, module[0])
    width, height = footprint / length, volume_m3 / footprint
    x0, x1 = _fitted(release[0], length, module[0])
    y0, y1 = _fitted(release[1] - width / 2, width, module[1])
    z0, z1 = _fitted(release[2] - height / 2, height, module[2])
    return x0, x1, y0, y1, z0, z1
