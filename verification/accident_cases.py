"""The physics of simulated accidents, against worked examples and closed forms."""

import math
from collections.abc import Iterator

import numpy as np

from ..engine.physics.blast import overpressure_pa
from ..engine.physics.clouds import cloud_volume_m3, ventilation_m_s
from ..engine.physics.constants import AMBIENT_PA
from ..engine.physics.flames import jet_flame
from ..engine.physics.harm import blast_death_probability, fatal_dose
from ..engine.physics.ingress import inside_concentration
from .checks import Check, near

_CHAMBERLAIN = {
    "jet_m_s": ("jet speed, m/s", 805.9),
    "source_diameter_m": ("source diameter, m", 0.1967),
    "still_air_length_m": ("length in still air, m", 59.76),
    "length_m": ("length, m", 34.42),
    "tilt_deg": ("tilt, degrees", 10.63),
    "lift_off_m": ("lift-off, m", 6.175),
    "base_width_m": ("base width, m", 2.759),
    "tip_width_m": ("tip width, m", 10.04),
}


def accident_checks() -> Iterator[Check]:
    for wind, angle, expected in ((16.4, 0.413, 1.090), (5.0, 2.390, 0.297), (18.8, 2.254, 1.037)):
        speed = ventilation_m_s(wind, angle, 0.1736)
        yield near(f"Ventilation in a wind of {wind:g} m/s (OPHRA Table 2): m/s", expected, speed, by=0.001)
    yield from _cloud_checks()
    flame = jet_flame(30.0, 100.0, 288.0, 0.0186, 1.4166, 5.0, 85.0)
    for key, (name, expected) in _CHAMBERLAIN.items():
        yield near(f"Chamberlain's flame: {name}", expected, getattr(flame, key), share=0.002)
    for dose, chance in ((420, 0.01), (1046, 0.5)):
        fatal = float(fatal_dose(np.array(chance * 0.14), "purple book")) / 1000 ** (4 / 3)
        yield near(f"Dose that kills {chance:.0%} of the unclothed: (kW/m2)^(4/3) s", dose, fatal, share=0.01)
    half_bar = math.exp(-0.13 / 1.37)
    yield near(
        "Death from blast where the probit is 5", 0.5, float(blast_death_probability(half_bar * 1e5)), by=1e-9
    )
    for strength, expected in ((4, 0.1), (6, 0.5), (7, 1.0)):
        peak = float(overpressure_pa(1.0, 1000.0, strength)) / AMBIENT_PA
        yield near(
            f"Multi-energy strength {strength}: peak over ambient pressure", expected, peak, share=0.015
        )


def _cloud_checks() -> Iterator[Check]:
    """1 kg/s for 600 s and then none, above 0.034 kg/m3, in a ventilation of 0.5 m/s."""
    gain, loss = 1 / 0.034, 0.5 * 0.614
    volumes = [0.0]
    for rate in np.repeat([1.0, 0.0], [600, 40]).tolist():
        volumes.append(cloud_volume_m3(volumes[-1], rate, 1.0, 0.034, 0.5, math.inf))
    yield near("Cloud at equilibrium: m3", (gain / loss) ** 1.5, volumes[600], share=0.001)
    side = math.cbrt(volumes[30])
    exact_s = 3 * (math.sqrt(gain / loss**3) * math.atanh(side * math.sqrt(loss / gain)) - side / loss)
    yield near("Cloud after 30 s: the exact solution's time for that volume, s", 30, exact_s, share=0.005)
    expected = (math.cbrt(volumes[600]) - loss * 40 / 3) ** 3
    yield near("Cloud 40 s after the leak stops: m3", expected, volumes[640], share=0.005)

    yield from _ingress()


def _ingress() -> Iterator[Check]:
    times_s = np.arange(0.0, 3601.0, 10.0)
    outside, clean = np.full(len(times_s), 0.1), np.zeros(len(times_s))
    leaked = inside_concentration(times_s, clean, outside, 0.0, 6.0, 0.35)
    yield near(
        "Refuge leaking 0.35 an hour: share of the outside gas after 1 h", 0.2953, leaked[-1] / 0.1, by=5e-5
    )
    minutes = float(np.interp(0.025, leaked, times_s)) / 60
    yield near("The same with 10% outside: minutes to 2.5%", 49.3, minutes, by=0.05)
    late = inside_concentration(times_s, outside, outside, 125.0, 6.0, 0.35)
    yield near(
        "Refuge whose dampers shut after 125 s at 6 an hour: share after 1 h",
        1 - math.exp(-(6 * 125 + 0.35 * 3475) / 3600),
        late[-1] / 0.1,
        by=1e-9,
    )
