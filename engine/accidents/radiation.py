"""Kernels that put flames in the real geometry and find the heat from them.

A flame radiates from points along its axis. A wall or deck that stops a jet spreads those points sideways in
front of it, and whatever of the mesh lies between a point and a receiver blocks that point's share.
"""

import math

import numpy as np

from ...core.arrays import Floats, Ints, Records
from ...core.kernels import kernel
from ...geometry.sight import STACK_SIZE, Steel, trace
from ..physics.flames import (
    frustum_surface_m2,
    jet_flame,
    pool_emissive_power_w_m2,
    pool_flame_height_m,
    transmissivity,
)

_POINTS = 4
# From (x, y, z) along (ux, uy, uz). `met` is how far it gets before it meets anything, `free` before
# something stops it, and `aside` how far each of its points is then pushed to the side.
FLAME = np.dtype(
    [
        (name, "f8")
        for name in ("x", "y", "z", "ux", "uy", "uz", "length", "free", "base_radius", "tip_radius")
    ]
    + [(name, "f8") for name in ("power_w", "surface_w_m2", "burning_kg_s", "met", "spread")]
    + [("aside", "f8", (_POINTS,))]
)
# Of the length that is stopped. An assumption.
_SPREADING_SHARE = 0.5
_SMALLEST_FIRE_KG_S = 0.005
_STAND_OFF_M = 0.15
# A flame wraps round whatever it can pass by going this far aside.
_WRAPS_M = 2.0
_RESHAPE_BY = 0.03
_LEAST_POOL_DEPTH_M = 0.01
# In a flame a receiver gets the flame's emissive power, and at least this.
ENGULFED_W_M2 = 100_000.0


@kernel
def side(ux: float, uy: float, uz: float, number: int) -> tuple[float, float, float]:
    """One of four unit vectors square to an axis. The last two are level."""
    flat = math.sqrt(ux * ux + uy * uy)
    ax, ay = (-uy / flat, ux / flat) if flat > 1e-6 else (1.0, 0.0)
    sign = 1.0 if number % 2 else -1.0
    if number >= 2:
        return sign * ax, sign * ay, 0.0
    return -sign * uz * ay, sign * uz * ax, sign * (ux * ay - uy * ax)


@kernel
def _spread(boxes: Records, faces: Records, gone_s: Floats, time_s: float, stack: Ints, row: Records) -> None:
    flame = row[0]
    ux, uy, uz, free = flame["ux"], flame["uy"], flame["uz"], flame["free"]
    x, y, z = flame["x"] + ux * free, flame["y"] + uy * free, flame["z"] + uz * free
    for point in range(_POINTS):
        wanted = _SPREADING_SHARE * ((point + 0.5) / _POINTS * flame["length"] - free)
        if wanted > 0:
            sx, sy, sz = side(ux, uy, uz, point)
            dx, dy, dz = sx * wanted, sy * wanted, sz * wanted
            share, _ = trace(Steel(boxes, faces, gone_s, stack), time_s, x, y, z, dx, dy, dz, False)
            flame["aside"][point] = max(0.0, share * wanted - _STAND_OFF_M)
            flame["spread"] = max(flame["spread"], flame["aside"][point])


@kernel
def _reach(boxes: Records, faces: Records, gone_s: Floats, time_s: float, stack: Ints, row: Records) -> None:
    """Follow the flame's axis until it meets something too wide to wrap round."""
    flame = row[0]
    flame["met"] = flame["free"] = flame["length"]
    ux, uy, uz, length = flame["ux"], flame["uy"], flame["uz"], flame["length"]
    reached = 0.0
    while reached < length:
        x, y, z = flame["x"] + ux * reached, flame["y"] + uy * reached, flame["z"] + uz * reached
        left = length - reached
        share, _ = trace(
            Steel(boxes, faces, gone_s, stack), time_s, x, y, z, ux * left, uy * left, uz * left, False
        )
        if share == 1:
            break
        before = max(0.0, share * left - _STAND_OFF_M)
        x, y, z, reached = x + ux * before, y + uy * before, z + uz * before, reached + before
        flame["met"] = min(flame["met"], reached)
        # A way round goes aside, on past the obstacle, and back to the axis.
        wraps = False
        for number in range(4):
            sx, sy, sz = side(ux, uy, uz, number)
            sx, sy, sz = sx * _WRAPS_M, sy * _WRAPS_M, sz * _WRAPS_M
            px, py, pz = x, y, z
            on = (2 * _WRAPS_M * ux, 2 * _WRAPS_M * uy, 2 * _WRAPS_M * uz)
            for dx, dy, dz in ((sx, sy, sz), on, (-sx, -sy, -sz)):
                wraps = (
                    trace(Steel(boxes, faces, gone_s, stack), time_s, px, py, pz, dx, dy, dz, True)[0] == 1
                )
                if not wraps:
                    break
                px, py, pz = px + dx, py + dy, pz + dz
            if wraps:
                break
        if not wraps:
            flame["free"] = reached
            break
        reached += 2 * _WRAPS_M


@kernel
def jet_flames(
    flames: Records,
    times_s: Floats,
    rates_kg_s: Floats,
    pressure_ratios: Floats,
    at: Floats,
    direction: Floats,
    wind: Floats,
    temperature_k: float,
    molar_mass: float,
    heat_capacity_ratio: float,
    heat_j_kg: float,
    boxes: Records,
    faces: Records,
    gone_s: Floats,
) -> None:
    stack = np.empty(STACK_SIZE, np.int64)
    speed = math.hypot(wind[0], wind[1])
    cosine = min(1.0, max(-1.0, (direction[0] * wind[0] + direction[1] * wind[1]) / speed))
    towards = np.array([wind[0] / speed, wind[1] / speed, 0.0]) - cosine * direction
    towards /= max(math.sqrt((towards**2).sum()), 1e-9)
    shaped_kg_s, standing = 0.0, -1
    for step, rate in enumerate(rates_kg_s):
        flame = flames[step]
        if rate < _SMALLEST_FIRE_KG_S:
            shaped_kg_s = 0.0
            continue
        walls = _standing(gone_s, times_s[step])
        if abs(rate - shaped_kg_s) <= _RESHAPE_BY * shaped_kg_s and walls == standing:
            flames[step] = flames[step - 1]
            continue
        shaped_kg_s, standing = rate, walls
        jet = jet_flame(
            rate,
            pressure_ratios[step],
            temperature_k,
            molar_mass,
            heat_capacity_ratio,
            speed,
            math.degrees(math.acos(cosine)),
        )
        dx, dy, dz = (
            direction[0] * jet.lift_off_m,
            direction[1] * jet.lift_off_m,
            direction[2] * jet.lift_off_m,
        )
        share, _ = trace(
            Steel(boxes, faces, gone_s, stack), times_s[step], at[0], at[1], at[2], dx, dy, dz, False
        )
        share = share if share == 1 else max(0.0, share - _STAND_OFF_M / jet.lift_off_m)
        flame["x"], flame["y"], flame["z"] = at[0] + share * dx, at[1] + share * dy, at[2] + share * dz
        cos, sin = math.cos(math.radians(jet.tilt_deg)), math.sin(math.radians(jet.tilt_deg))
        flame["ux"], flame["uy"] = (
            cos * direction[0] + sin * towards[0],
            cos * direction[1] + sin * towards[1],
        )
        flame["uz"] = cos * direction[2] + sin * towards[2]
        flame["length"], flame["base_radius"], flame["tip_radius"] = (
            jet.frustum_m,
            jet.base_width_m / 2,
            jet.tip_width_m / 2,
        )
        flame["power_w"], flame["burning_kg_s"] = jet.radiated_share * rate * heat_j_kg, rate
        flame["surface_w_m2"] = flame["power_w"] / frustum_surface_m2(
            jet.frustum_m, jet.base_width_m, jet.tip_width_m
        )
        _reach(boxes, faces, gone_s, times_s[step], stack, flames[step : step + 1])
        _spread(boxes, faces, gone_s, times_s[step], stack, flames[step : step + 1])


@kernel
def _standing(gone_s: Floats, time_s: float) -> int:
    count = 0
    for gone in gone_s:
        count += gone > time_s
    return count


@kernel
def pool_flames(
    flames: Records, times_s: Floats, step_s: float, rates_kg_s: Floats, spilt_kg: float, at: Floats,
    density: float, burning_rate: float, largest_m2: float, boxes: Records, faces: Records, gone_s: Floats,
) -> None:  # fmt: skip
    """The spill spreads to a least depth or to its bund, and burns off from there."""
    stack = np.empty(STACK_SIZE, np.int64)
    shaped_m2 = 0.0
    for step, rate in enumerate(rates_kg_s):
        area = min(largest_m2, (spilt_kg + rate * step_s / 2) / (density * _LEAST_POOL_DEPTH_M))
        spilt_kg = max(0.0, spilt_kg + (rate - burning_rate * area) * step_s)
        if area * burning_rate < _SMALLEST_FIRE_KG_S:
            shaped_m2 = 0.0
            continue
        if abs(area - shaped_m2) <= _RESHAPE_BY * shaped_m2:
            flames[step] = flames[step - 1]
            continue
        flame, shaped_m2, diameter = flames[step], area, math.sqrt(4 * area / math.pi)
        flame["x"], flame["y"], flame["z"], flame["uz"] = at[0], at[1], at[2] + _STAND_OFF_M, 1.0
        flame["length"], flame["burning_kg_s"] = (
            pool_flame_height_m(diameter, burning_rate),
            area * burning_rate,
        )
        flame["base_radius"] = flame["tip_radius"] = diameter / 2
        flame["surface_w_m2"] = pool_emissive_power_w_m2(diameter)
        flame["power_w"] = flame["surface_w_m2"] * (math.pi * diameter * flame["length"] + area)
        _reach(boxes, faces, gone_s, times_s[step], stack, flames[step : step + 1])


@kernel
def heat_flux(
    flames: Records, step: int, x: float, y: float, z: float, least_w_m2: float,
    boxes: Records, faces: Records, gone_s: Floats, time_s: float, stack: Ints,
) -> float:  # fmt: skip
    """In W/m2, facing every flame. A flame that could not give `least_w_m2` even in the open is skipped."""
    total = 0.0
    for fire in range(flames.shape[0]):
        flame = flames[fire, step]
        if flame["power_w"] == 0:
            continue
        dx, dy, dz = x - flame["x"], y - flame["y"], z - flame["z"]
        ux, uy, uz = flame["ux"], flame["uy"], flame["uz"]
        along = dx * ux + dy * uy + dz * uz
        nearest = min(flame["free"], max(0.0, along))
        squared = dx * dx + dy * dy + dz * dz
        gap = math.sqrt(max(0.0, squared - 2 * along * nearest + nearest * nearest)) - flame["spread"]
        if flame["power_w"] < 4 * math.pi * least_w_m2 * gap * gap and gap > flame["tip_radius"]:
            continue
        widening = (flame["tip_radius"] - flame["base_radius"]) / flame["length"]
        if (
            0 <= along <= flame["length"]
            and squared - along * along <= (flame["base_radius"] + widening * along) ** 2
        ):
            px, py, pz = ux * nearest - dx, uy * nearest - dy, uz * nearest - dz
            if trace(Steel(boxes, faces, gone_s, stack), time_s, x, y, z, px, py, pz, True)[0] == 1:
                total += max(flame["surface_w_m2"], ENGULFED_W_M2)
                continue
        flux = 0.0
        last, clear = -1.0, False
        for point in range(_POINTS):
            position = (point + 0.5) / _POINTS * flame["length"]
            # Each stretch radiates by its surface.
            share = (
                2
                * (flame["base_radius"] + widening * position)
                / (flame["base_radius"] + flame["tip_radius"])
                / _POINTS
            )
            position, aside = min(position, flame["free"]), flame["aside"][point]
            px, py, pz = ux * position - dx, uy * position - dy, uz * position - dz
            if aside > 0:
                sx, sy, sz = side(ux, uy, uz, point)
                px, py, pz, position = px + aside * sx, py + aside * sy, pz + aside * sz, -2.0 - point
            if position != last:
                last = position
                clear = trace(Steel(boxes, faces, gone_s, stack), time_s, x, y, z, px, py, pz, True)[0] == 1
            # A flame that wraps round something burns in front of it too.
            if not clear and point == 0 and flame["met"] < min(flame["free"], flame["length"] / 2 / _POINTS):
                last = flame["met"]
                px, py, pz = ux * last - dx, uy * last - dy, uz * last - dz
                clear = trace(Steel(boxes, faces, gone_s, stack), time_s, x, y, z, px, py, pz, True)[0] == 1
            if clear:
                distance = max(1e-3, math.sqrt(px * px + py * py + pz * pz))
                flux += share * flame["power_w"] * transmissivity(distance) / (4 * math.pi * distance**2)
        total += min(flux, flame["surface_w_m2"])
    return total


@kernel
def heat_fluxes(
    flames: Records,
    step: int,
    points: Floats,
    least_w_m2: float,
    boxes: Records,
    faces: Records,
    gone_s: Floats,
    time_s: float,
) -> Floats:
    stack = np.empty(STACK_SIZE, np.int64)
    fluxes = np.empty(len(points))
    for index in range(len(points)):
        x, y, z = points[index, 0], points[index, 1], points[index, 2]
        fluxes[index] = heat_flux(flames, step, x, y, z, least_w_m2, boxes, faces, gone_s, time_s, stack)
    return fluxes


@kernel
def changes(flames: Records, times_s: Floats, gone_s: Floats, step: int) -> bool:
    """Whether the heat anywhere can differ from the step before."""
    for fire in range(flames.shape[0]):
        if step == 0 or flames[fire, step]["power_w"] != flames[fire, step - 1]["power_w"]:
            return True
    return _standing(gone_s, times_s[step]) != _standing(gone_s, times_s[step - 1])
