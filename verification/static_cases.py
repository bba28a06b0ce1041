"""Release rates, ignition, and the sampling of the static model."""

from collections.abc import Iterator

import numpy as np

from ..assets import reference_table
from ..core.arrays import Floats
from ..engine.accidents.sampling.paired import icaf
from ..engine.frequencies.ignition import Timing, two_phase_probability, ukooa_curves
from ..engine.physics.release import gas_density, gas_flux, hole_area
from ..engine.uncertainty.sampling import sobol_indices
from .checks import Check, near, within

_METHANE_KG_MOL, _METHANE_RATIO = 0.016043, 1.31


def _methane_kg_s(bara: float, kelvin: float, hole_mm: float, coefficient: float) -> float:
    density = gas_density(bara * 1e5, kelvin, _METHANE_KG_MOL)
    return float(coefficient * hole_area(hole_mm / 1000) * gas_flux(bara * 1e5, density, _METHANE_RATIO))


def static_checks() -> Iterator[Check]:
    yield near("Methane at 50 bar through 25 mm: kg/s", 2.6353, _methane_kg_s(50, 288, 25, 0.62), by=5e-5)
    ratios = [
        _methane_kg_s(*(float(row[key]) for key in ("p_bara", "T_K", "d_mm", "Cd"))) / float(row["mdot_kg_s"])
        for row in reference_table("hyram_mass_flow")
        if float(row["p_bara"]) == 10
    ]
    yield within(f"{len(ratios)} gas rates at 10 bar, over HyRAM+'s", 0.98, 1.02, *ratios)
    yield near("Share of ignitions by 120 s", 0.65455, float(Timing().cumulative(120.0)), by=5e-6)
    yield near(
        "ICAF of 500,000 for 1e-3 a year over 20 years: millions", 25, icaf(5e5, 1e-3, 20) / 1e6, by=1e-9
    )
    yield from _ignition_checks()
    yield from _ishigami_checks()


def _ignition_checks() -> Iterator[Check]:
    curves = dict(enumerate(ukooa_curves().values(), start=1))
    ratios = [
        float(curves[int(row["curve"])](float(row["rate_kg_s"]))) / float(row["probability"])
        for row in reference_table("ignition_points")
    ]
    yield within(f"{len(ratios)} points of 30 curves, over Bain's Table 2", 0.99, 1.01, *ratios)
    for rule, percent in zip(("independent", "interpolated", "maximum"), (1.73, 1.04, 2.40), strict=True):
        probability = float(two_phase_probability(curves[20], curves[17], rule, 10.0, 0.2))  # type: ignore[arg-type]
        yield near(f"Two-phase, {rule}: percent", percent, 100 * probability, by=0.005)
    yield near("Curve 20 at 3 kg/s with 2000 h of hot work", 0.0888, float(curves[20](3.0, 2000.0)), by=5e-5)


def _ishigami_checks() -> Iterator[Check]:
    def ishigami(points: Floats) -> Floats:
        x, y, z = np.pi * (2 * points - 1)
        return np.asarray(np.sin(x) + 7 * np.sin(y) ** 2 + 0.1 * z**4 * np.sin(x))

    alone, paired = [(1 + 0.1 * np.pi**4 / 5) ** 2 / 2, 49 / 8, 0], 0.01 * np.pi**8 * (1 / 18 - 1 / 50)
    variance = sum(alone) + paired
    first, total = sobol_indices(ishigami, 3, 8192, np.random.default_rng(1))
    for k in range(3):
        yield near(f"Ishigami function, first-order index {k + 1}", alone[k] / variance, first[k], by=0.01)
        expected = (alone[k] + paired * (k != 1)) / variance
        yield near(f"Ishigami function, total index {k + 1}", expected, total[k], by=0.01)
