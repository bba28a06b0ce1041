"""A gas cloud in a ventilated module (OPHRA, appendix A 3.2 and 3.4, and appendix B)."""

import math

import numpy as np

from ...core.arrays import Floats
from ...core.kernels import kernel

_TRANSPORT = 0.614
_LONGEST_SUBSTEP_S = 1.0
_SETTLED = 1e-4
# Shares of the module: the most above each flammable limit, and the most that is remembered outside it.
LOWER_LIMIT_CAP, UPPER_LIMIT_CAP, REMEMBERED_CAP = 0.82, 0.7, 1.8


def congestion_factor(blockage_ratio: float, length_m: float, volume_m3: float) -> float:
    return 1 / math.sqrt(1 + 29 * blockage_ratio * length_m / math.cbrt(volume_m3))


def ventilation_m_s(wind_m_s: float, angle_rad: float, openness: float) -> float:
    """`angle_rad` is from the wind to the module's axis. `openness` is OPHRA's f0 f5 f6."""
    return wind_m_s * openness * max(0.1, 0.4 * math.sqrt(abs(math.cos(angle_rad))))


@kernel
def cloud_volumes_m3(
    rates_kg_s: Floats, step_s: float, gas_kg_m3: float, ventilation: float, largest_m3: float
) -> Floats:
    """The volume that holds more than `gas_kg_m3`, at the start of each step and the end of the last."""
    volumes = np.zeros(len(rates_kg_s) + 1)
    loss = ventilation * _TRANSPORT
    substeps = math.ceil(step_s / _LONGEST_SUBSTEP_S)
    volume, dt = 0.0, step_s / substeps
    for step, rate in enumerate(rates_kg_s):
        gain = rate / gas_kg_m3
        balance = min(largest_m3, gain / loss * math.sqrt(gain / loss))
        for _ in range(substeps):
            if abs(volume - balance) <= _SETTLED * balance:
                volume = balance
                break
            # The midpoint rule, kept from overshooting the balance, which makes it stable for tiny clouds.
            low, high = min(volume, balance), max(volume, balance)
            middle = min(high, max(low, volume + dt / 2 * (gain - loss * volume ** (2 / 3))))
            change = dt * (gain - loss * middle ** (2 / 3))
            volume = balance if middle == balance else min(high, max(low, volume + change))
        volumes[step + 1] = volume
    return volumes


@kernel
def _fitted(start: float, size: float, limit: float) -> tuple[float, float]:
    first = max(0.0, min(start, limit - size))
    return first, min(limit, first + size)


@kernel
def cloud_box(
    volume_m3: float, module: tuple[float, float, float], release: tuple[float, float, float]
) -> tuple[float, float, float, float, float, float]:
    """The cloud's limits downwind, across and up, in a module whose wind blows along its first axis."""
    footprint = max(volume_m3 ** (2 / 3), volume_m3 / module[2], 1e-12)
    width = min(math.sqrt(footprint), module[1])
    length = min(footprint / width, module[0])
    width, height = footprint / length, volume_m3 / footprint
    x0, x1 = _fitted(release[0], length, module[0])
    y0, y1 = _fitted(release[1] - width / 2, width, module[1])
    z0, z1 = _fitted(release[2] - height / 2, height, module[2])
    return x0, x1, y0, y1, z0, z1
