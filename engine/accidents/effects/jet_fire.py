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
# A flame in the open is cut into this many tongues.
_PIECES = 6
# A spray is as long as a jet of natural gas that gives the same heat, at this pressure or more. Assumed.
_METHANE_J_KG = 50e6
_METHANE_K = 288.0
_METHANE_KG_MOL = 0.016
_METHANE_HEAT_CAPACITY_RATIO = 1.31
_LEAST_SPRAY_PRESSURE_RATIO = 2.0


class Fuel(NamedTuple):
    """What a section's fluid is like as it burns."""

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
    rate_kg_s = gas_kg_s + spray_kg_s
    heat_w = rate_kg_s * fuel.heat_j_kg
    wind_m_s = length_of(air_m_s)
    cosine = min(1.0, max(-1.0, dot(direction, unit(air_m_s))))
    angle_deg = math.degrees(math.acos(cosine))
    if spray_kg_s > 0 or math.isnan(fuel.heat_capacity_ratio):
        jet = jet_flame(
            heat_w / _METHANE_J_KG, max(pressure_ratio, _LEAST_SPRAY_PRESSURE_RATIO),
            _METHANE_K, _METHANE_KG_MOL, _METHANE_HEAT_CAPACITY_RATIO, wind_m_s, angle_deg,
        )  # fmt: skip
    else:
        jet = jet_flame(
            rate_kg_s, pressure_ratio,
            fuel.temperature_k, fuel.molar_mass_kg_mol, fuel.heat_capacity_ratio, wind_m_s, angle_deg,
        )  # fmt: skip
    length_m = jet_length_m(jet.still_air_length_m, wind_m_s, angle_deg)
    scale = length_m / jet.length_m
    lift_off_m = scale * jet.lift_off_m
    tip_width_m = scale * jet.tip_width_m
    # The last tongue's round end makes up the rest.
    tongues_m = length_m - tip_width_m / 2
    tilt_rad = math.radians(jet.tilt_deg)
    downwind = unit(plus(unit(air_m_s), direction, -cosine))
    by_fuel = (gas_kg_s * fuel.gas_radiated_share + spray_kg_s * fuel.spray_radiated_share) / rate_kg_s
    power_w = heat_w * jet_radiated_share(heat_w, jet.radiated_share, by_fuel)
    return Flame(
        axis=unit(plus(scaled(direction, math.cos(tilt_rad)), downwind, math.sin(tilt_rad))),
        length_m=tongues_m,
        lift_off_m=lift_off_m,
        base_radius_m=jet.base_width_m / 2,
        tip_radius_m=tip_width_m / 2,
        bulk_m=0.0,
        power_w=power_w,
        surface_w_m2=power_w / frustum_surface_m2(length_m - lift_off_m, jet.base_width_m, tip_width_m),
        piece_m=(tongues_m - lift_off_m) / _PIECES,
    )


@kernel
def _held_by_steel(steel: Steel, now_s: float, flame: Flame, at: Triple) -> Flame:
    """Steel holds a flame, so it lifts off no farther than the first thing that it strikes."""
    lift_off_m, _ = free_m(steel, now_s, at, flame.axis, flame.lift_off_m, 0.0)
    # numba has no `_replace`.
    return Flame(
        flame.axis, flame.length_m, lift_off_m, flame.base_radius_m, flame.tip_radius_m, flame.bulk_m,
        flame.power_w, flame.surface_w_m2, flame.piece_m,
    )  # fmt: skip


@kernel
def jet_fire(
    steel: Steel, times_s: Floats, shape_of: Ints, fuel: Fuel, gas_kg_s: Floats, spray_kg_s: Floats,
    pressure_ratios: Floats, at: Triple, direction: Triple, air_m_s: Triple,
) -> Flames:  # fmt: skip
    """The shapes of one jet fire. `shape_of` is from `shape_numbers`."""
    shapes = np.zeros(shape_of.max() + 1, SHAPE)
    tongues = np.empty(len(shapes) * MOST_TONGUES, TONGUE)
    count = 0
    shapes_made = 0
    for step, number in enumerate(shape_of):
        if number < shapes_made:
            continue
        shapes_made += 1
        free = open_flame(fuel, gas_kg_s[step], spray_kg_s[step], pressure_ratios[step], direction, air_m_s)
        flame = _held_by_steel(steel, times_s[step], free, at)
        first = count
        count = grow_jet(steel, times_s[step], tongues, count, flame, at)
        shape = shapes[number]
        shape["size_m"] = flame.length_m + flame.tip_radius_m
        shape["engulfed_w_m2"] = max(_ENGULFED_W_M2, flame.surface_w_m2)
        shape["burning_kg_s"] = gas_kg_s[step] + spray_kg_s[step]
        shape["smoky_kg_s"] = spray_kg_s[step]
        finish(shape, tongues, first, count)
    return Flames(tongues[:count], shapes, np.empty((0, 3)), shape_of.reshape(1, -1))
