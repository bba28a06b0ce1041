"""The flame of a gas jet or a liquid spray, step by step."""

import math
from typing import NamedTuple

import numpy as np

from ....core.arrays import Floats, Ints
from ....core.kernels import kernel
from ....core.triples import Triple, dot, length_of, plus, scaled, unit
from ....geometry.sight import Steel
from ...physics.flames import frustum_surface_m2, jet_flame, jet_length_m, jet_radiated_share
from .flame_shapes import MOST_TONGUES, SHAPE, Flames, finish
from .tongues import TONGUE, Flame, free_m, grow_jet

# A pipe in the Spadeadam flames got 183 to 252 kW/m2.
_ENGULFED_W_M2 = 250e3
_PIECES = 6
_METHANE_J_KG = 50e6


class Fuel(NamedTuple):
    temperature_k: float
    molar_mass_kg_mol: float
    heat_capacity_ratio: float  # NaN for a liquid
    heat_j_kg: float
    gas_radiated_share: float
    spray_radiated_share: float


@kernel
def open_flame(
    fuel: Fuel, gas_kg_s: float, spray_kg_s: float, pressure_ratio: float, direction: Triple, air_m_s: Triple
) -> Flame:
    """The flame as it would be with no steel in its way."""
    rate_kg_s, speed = gas_kg_s + spray_kg_s, length_of(air_m_s)
    cosine = min(1.0, max(-1.0, dot(direction, unit(air_m_s))))
    angle_deg, heat_w = math.degrees(math.acos(cosine)), rate_kg_s * fuel.heat_j_kg
    if spray_kg_s > 0 or math.isnan(fuel.heat_capacity_ratio):
        # A spray is as long as a jet of natural gas that gives the same heat. Assumed.
        jet = jet_flame(
            heat_w / _METHANE_J_KG, max(pressure_ratio, 2.0), 288.0, 0.016, 1.31, speed, angle_deg
        )
    else:
        jet = jet_flame(rate_kg_s, pressure_ratio, fuel[0], fuel[1], fuel[2], speed, angle_deg)
    length_m = jet_length_m(jet.still_air_length_m, speed, angle_deg)
    scale, tilt = length_m / jet.length_m, math.radians(jet.tilt_deg)
    lift_off_m, tip_m = scale * jet.lift_off_m, scale * jet.tip_width_m
    downwind = unit(plus(unit(air_m_s), direction, -cosine))
    by_fuel = (gas_kg_s * fuel.gas_radiated_share + spray_kg_s * fuel.spray_radiated_share) / rate_kg_s
    power_w = heat_w * jet_radiated_share(heat_w, jet.radiated_share, by_fuel)
    return Flame(
        unit(plus(scaled(direction, math.cos(tilt)), downwind, math.sin(tilt))),
        # The last tongue's round end makes up the rest.
        length_m - tip_m / 2,
        lift_off_m,
        jet.base_width_m / 2,
        tip_m / 2,
        0.0,
        power_w,
        power_w / frustum_surface_m2(length_m - lift_off_m, jet.base_width_m, tip_m),
        (length_m - tip_m / 2 - lift_off_m) / _PIECES,
    )


@kernel
def jet_fire(
    steel: Steel, times_s: Floats, shape_of: Ints, fuel: Fuel, gas_kg_s: Floats, spray_kg_s: Floats,
    pressure_ratios: Floats, at: Triple, direction: Triple, air_m_s: Triple,
) -> Flames:  # fmt: skip
    """`shape_of` is from `shape_numbers`."""
    shapes = np.zeros(shape_of.max() + 1, SHAPE)
    tongues, count, made = np.empty(len(shapes) * MOST_TONGUES, TONGUE), 0, 0
    for step, number in enumerate(shape_of):
        if number < made:
            continue
        free = open_flame(fuel, gas_kg_s[step], spray_kg_s[step], pressure_ratios[step], direction, air_m_s)
        # Steel holds a flame, so it lifts off no farther than the first thing that it strikes.
        lift_off_m = free_m(steel, times_s[step], at, free.axis, free.lift_off_m, 0.0)[0]
        flame = Flame(free.axis, free.length_m, lift_off_m, *free[3:])
        first, count = count, grow_jet(steel, times_s[step], tongues, count, flame, at)
        shape, made = shapes[number], made + 1
        shape["size_m"], shape["engulfed_w_m2"] = (
            flame.length_m + flame.tip_radius_m,
            max(_ENGULFED_W_M2, flame.surface_w_m2),
        )
        shape["burning_kg_s"], shape["smoky_kg_s"] = gas_kg_s[step] + spray_kg_s[step], spray_kg_s[step]
        finish(shape, tongues, first, count)
    return Flames(tongues[:count], shapes, np.empty((0, 3)), shape_of.reshape(1, -1))
